"""
Far tails of real records
=========================

Three questions for `~skstable.GeneralizedPareto`: the 100-year level of a dated series, the price
of a layer from capped claims, and a rare delay from whole days of flights.
"""

# %%
# The 100-year flood
# ------------------
# This simulated river stays high for five days after each storm, so one flood gives five large
# days. Fitting the largest flow of each 30 days counts it once, and the dates give the period in
# years. The true 100-year flow is 1,035.

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skstable import GeneralizedPareto
from skstable.datasets import load_flight_delays
from skstable.plotting import TailDisplay

dates = pd.date_range("1980", "2019-12-31")
storms = pd.Series(10 * np.random.default_rng(0).lognormal(0, 1.15, len(dates)), dates)
flow = storms.rolling(5, min_periods=1).max().rename("daily flow")
fit = GeneralizedPareto(block="30D").fit(flow)
print(f"100-year flow: {fit.return_level(100):.0f}", fit.return_level_interval(100).round())
TailDisplay.from_estimator(fit, flow, view="period").ax_.set(yscale="log", ylim=(30, 30_000))
plt.show()

# %%
# The price of a layer
# --------------------
# These simulated claims are capped at the limits of their policies. ``censored`` marks the capped
# ones, so the fit describes the true losses. The layer pays the part of a loss from 500 to a top.

rng = np.random.default_rng(0)
true, limits = 50 * rng.pareto(2, 20_000), rng.choice([250, 500, 1000, 5000], 20_000)
paid = np.minimum(true, limits)
fit = GeneralizedPareto().fit(paid, censored=true > limits)

tops = np.linspace(500, 3000, 26)
_, ax = plt.subplots(layout="constrained")
ax.plot(tops, 2500 / 550 - 2500 / (50 + tops), color="0.55", label="true price")
ax.plot(tops, fit.layer_mean(500, tops), color="#D55E00", label="fitted, with censored")
recorded = np.clip(paid[:, None] - 500, 0, tops - 500).mean(axis=0)
ax.plot(tops, recorded, color="#0072B2", label="mean of the capped claims")
ax.set(xlabel="top of the layer", ylabel="mean payment for each claim")
ax.legend(frameon=False)
plt.show()

# %%
# The 99.9% delay
# ---------------
# Flights of one day share its weather. These 30 days are simulated: each has 300 of the bundled
# delays, multiplied by a factor of its own. ``groups`` says that the days, and not the flights, are
# independent.

days = np.arange(30).repeat(300)
delays = rng.choice(load_flight_delays().data, days.size) * rng.lognormal(0, 0.5, 30)[days]
fits = {
    "days as groups": GeneralizedPareto().fit(delays, groups=days),
    "flights as independent": GeneralizedPareto(dependence="none").fit(delays),
}
_, ax = plt.subplots(layout="constrained")
for name, fit in fits.items():
    print(f"{name}: {fit.tail_isf(0.001):.0f} minutes", fit.tail_isf_interval(0.001).round())
    TailDisplay.from_estimator(fit, delays, view="value", name=name, ax=ax)
ax.set(xlabel="delay in minutes", xlim=(30, 3000))
plt.show()
