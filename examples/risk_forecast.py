"""
Tomorrow's value at risk
========================

Fit a volatility model to the S&P 500 up to 2010, and forecast each day of the next eight years from
the days before it. The 1% value at risk should be breached on 1% of days, and the expected
shortfall is the mean loss on those days.
"""

import matplotlib.pyplot as plt
import numpy as np

from skstable import MaximumLikelihood, StableGARCH
from skstable.datasets import load_index_returns

returns = load_index_returns()
past = returns.dates < np.datetime64("2011")
train, test = 100 * returns.data[past, 0], 100 * returns.data[~past, 0]

model = StableGARCH(innovations="tempered").fit(train)
laws = model.predict_distribution(test)
risk, shortfall = laws.value_at_risk(0.01), laws.expected_shortfall(0.01)
breach = test < -risk
print(f"breached on {breach.mean():.2%} of {test.size} days")
print(f"loss on those days: {-test[breach].mean():.2f}%, forecast {shortfall[breach].mean():.2f}%")

# %%
# One stable law for all days is too cautious in calm years, and no more so in a crisis.

fixed = MaximumLikelihood().fit(train).distribution_.value_at_risk(0.01)
dates = returns.dates[~past]
_, ax = plt.subplots(figsize=(9, 4), layout="constrained")
ax.plot(dates, test, color="0.7", linewidth=0.6, label="return")
ax.plot(dates, -risk, color="#0072B2", linewidth=1, label="value at risk")
ax.plot(dates, -shortfall, color="#56B4E9", linewidth=0.7, label="expected shortfall")
ax.axhline(-fixed, color="k", linestyle=":", label="one stable law")
ax.plot(dates[breach], test[breach], "v", color="#D55E00", label="breach")
ax.set(ylabel="percent", ylim=(-11, 8))
ax.legend(ncols=5, loc="upper center", frameon=False)
plt.show()
