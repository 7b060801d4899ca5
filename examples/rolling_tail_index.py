"""
A rolling tail index through 2008
=================================

Each day gets the fit of the 250 trading days that end with it. Alpha falls when the crash of
autumn 2008 enters a window of calmer days, and recovers once the whole window is turbulent: a
change of volatility looks like a heavy tail.
"""

import matplotlib.pyplot as plt
import numpy as np

from skstable import MaximumLikelihood, RollingTailFeatures
from skstable.datasets import load_index_returns

returns = load_index_returns()
kept = (returns.dates >= np.datetime64("2005-07")) & (returns.dates < np.datetime64("2011"))
dates, x = returns.dates[kept], returns.data[kept, 0]

rolling = RollingTailFeatures(MaximumLikelihood(), window=250, features=["alpha", "scale"])
alpha, scale = rolling.fit_transform(x).T
for year in range(2007, 2012):
    day = dates.searchsorted(np.datetime64(str(year))) - 1
    print(f"{dates[day]}: alpha {alpha[day]:.2f}, scale {scale[day]:.4f}")

_, axes = plt.subplots(3, sharex=True, figsize=(8, 5), layout="constrained")
for ax, values, label in zip(axes, (x, alpha, scale), ("return", "alpha", "scale"), strict=True):
    ax.plot(dates, values, color="#0072B2", linewidth=0.9)
    ax.set_ylabel(label)
axes[0].set_title("S&P 500")
plt.show()
