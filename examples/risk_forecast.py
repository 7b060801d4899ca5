"""
Tomorrow's value at risk
========================

Fit a volatility model to the S&P 500 up to 2010, and forecast each day of the next eight years from
the days before it. The 1% value at risk should be breached on 1% of days, and the expected
shortfall is the mean loss on those days.
"""

import matplotlib.pyplot as plt

from skstable import MaximumLikelihood, TwoScaleVolatility
from skstable.datasets import load_index_returns
from skstable.plotting import BacktestDisplay
from skstable.time_series import backtest

returns = 100 * load_index_returns(as_frame=True).data.sp500

result = backtest(TwoScaleVolatility(), returns, start="2011", refit_every=250, track=True)
print(result)
breaches = result.forecasts.query("breach")
loss, forecast = -breaches["value"].mean(), breaches["expected_shortfall"].mean()
print(f"loss on the days of a breach: {loss:.2f}%, forecast {forecast:.2f}%")

# %%
# One stable law for all days is too cautious in calm years, and no more so in a crisis.
# It warns that its left tail is far heavier than the data, which is a second reason not to use it.

fixed = MaximumLikelihood().fit(returns[:"2010"]).distribution_.value_at_risk(0.01)
_, ax = plt.subplots(figsize=(9, 4), layout="constrained")
ax.axhline(-fixed, color="k", linestyle=":", label="one stable law")
BacktestDisplay.from_result(result, ax=ax)
ax.set(ylabel="percent", ylim=(-12, 11))
plt.show()
