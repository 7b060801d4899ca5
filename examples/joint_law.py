"""
Two indices together
====================

Fit one joint law to the S&P 500 and the NASDAQ, ask it about portfolios, and find the days that it
finds most unusual.
"""

import matplotlib.pyplot as plt
import numpy as np

from skstable import MaximumLikelihood, StableEnvelope
from skstable.datasets import load_index_returns
from skstable.plotting import DistanceDisplay

returns = 100 * load_index_returns(as_frame=True).data
detector = StableEnvelope(contamination=0.01).fit(returns)
fit = detector.estimator_
print(fit.summary(), f"correlation {fit.correlation_[0, 1]:.2f}", sep="\n")

# %%
# Every portfolio has a stable law. Separate fits know nothing of the dependence, so they make a
# long position look too safe, and a hedged one far too risky. Sampling from them also warns that
# their far tails are too heavy, which matters little at the 5% level that is used here.

separate = MaximumLikelihood().fit(returns).sample(100_000, random_state=0)
print("5% value at risk    data  joint  separate")
for name, weights in {"half of each": [0.5, 0.5], "long and short": [1, -1]}.items():
    observed, apart = (-np.quantile(rows @ weights, 0.05) for rows in (returns, separate))
    joint = fit.distribution_.project(weights).value_at_risk(0.05)
    print(f"{name:18}{observed:6.2f}{joint:7.2f}{apart:10.2f}")

# %%
# The unusual days are the crashes, and those on which the two indices parted. The law follows the
# distances far better than a normal law does, but overstates the very largest.

flagged = detector.predict(returns) == -1
print(f"{flagged.sum()} rows flagged")
_, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
left.plot(*returns[~flagged].to_numpy().T, ".", color="0.6", markersize=2)
left.plot(*returns[flagged].to_numpy().T, ".", color="#D55E00", label="flagged")
left.set(xlabel="S&P 500, percent", ylabel="NASDAQ, percent")
left.locator_params(axis="x", nbins=5)
left.legend(loc="upper left")
DistanceDisplay.from_estimator(detector, returns, ax=right)
plt.show()
