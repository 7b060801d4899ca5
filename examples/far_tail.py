"""
The 1-in-1,000 loss
===================

How large is the daily loss of the S&P 500 that is exceeded once in 1,000 days, or about once in
four years? `~skstable.GeneralizedPareto` answers from the largest losses alone.
"""

import matplotlib.pyplot as plt

from skstable import GeneralizedPareto, MaximumLikelihood
from skstable.datasets import load_index_returns
from skstable.plotting import TailDisplay
from skstable.stats import bootstrap

losses = -100 * load_index_returns().data[:, 0]  # in percent
fit = GeneralizedPareto().fit(losses)
print(fit.summary())

# %%
# That interval assumes independent days, but large losses come in clusters. A bootstrap that
# resamples runs of days allows for this.

blocks = bootstrap(
    fit,
    losses,
    method="block",
    statistic=lambda refit: refit.tail_isf(0.001),
    n_resamples=99,
    random_state=0,
)
low, high = blocks.confidence_interval
print(f"allowing for clusters, the 1-in-1,000 loss is from {low:.1f}% to {high:.1f}%")

# %%
# A stable law fits the ordinary days well, but its tail runs far above the losses that happened.
# It knows this: asking for its ``distribution_`` gives a warning that both tails are far heavier
# than the data.

stable = MaximumLikelihood().fit(losses)
print(f"the stable law puts it at {stable.distribution_.isf(0.001):.1f}%")
display = TailDisplay.from_estimator(fit, losses, name="generalised Pareto")
TailDisplay.from_estimator(stable, losses, name="stable", ax=display.ax_)
display.ax_.set(xlabel="loss (right) or gain (left) in percent, from the median")
plt.show()
