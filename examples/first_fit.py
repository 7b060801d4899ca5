"""
What alpha means, and a first fit
=================================

The lower alpha is, the higher the peak and the heavier the tails.
"""

import matplotlib.pyplot as plt
import numpy as np

from skstable import MaximumLikelihood, Stable, plotting

x, far = np.linspace(-5, 5, 400), np.geomspace(1, 1000, 200)
_, (body, tail) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
styles = {2: ("k", ":"), 1.7: ("#0072B2", "-"), 1.2: ("#D55E00", "--"), 0.8: ("#009E73", "-.")}
for alpha, (colour, line) in styles.items():
    body.plot(x, Stable(alpha).pdf(x), line, color=colour, label=f"alpha = {alpha}")
    tail.loglog(far, Stable(alpha).sf(far), line, color=colour)
body.set(xlabel="x", ylabel="density")
body.legend(frameon=False)
tail.set(xlabel="x", ylabel="chance of a value above x", ylim=(1e-7, 1))
plt.show()

# %%
# Draw from a known law, and recover it.

sample = Stable(1.5, beta=0.3, scale=2, loc=10).rvs(3000, random_state=0)
fit = MaximumLikelihood().fit(sample)
print(fit.summary())

# %%
# This is what a good fit looks like: the points follow the lines.

displays = plotting.DensityDisplay, plotting.TailDisplay, plotting.QQDisplay, plotting.PPDisplay
_, axes = plt.subplots(2, 2, figsize=(9, 7), layout="constrained")
for display, ax in zip(displays, axes.flat, strict=True):
    display.from_estimator(fit, sample, ax=ax)
    ax.set_title(display.__name__)
plt.show()
