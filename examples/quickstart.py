"""
Quickstart
==========

Fit a stable law to daily returns of the S&P 500 up to 2012, tune a model, and
forecast the risk of each day in the six years that follow.
"""

import numpy as np
from scipy.stats import norm
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skstable import MaximumLikelihood, TwoScaleVolatility
from skstable.datasets import load_index_returns

returns = load_index_returns()
past = returns.dates < np.datetime64("2013")
train, test = 100 * returns.data[past, 0], 100 * returns.data[~past, 0]

# %%
# Fit. An alpha well under 2 means tails far heavier than a normal law's.

print(MaximumLikelihood().fit(train).summary())

# %%
# Tune. Calm and wild days come in runs, so let the scale follow the recent past.

grid = {"innovations": ["stable", "tempered"], "prior": ["daily", None]}
search = GridSearchCV(TwoScaleVolatility(), grid, cv=TimeSeriesSplit(3)).fit(train)
print(f"\nBest of {len(search.cv_results_['params'])} models: {search.best_estimator_}")

# %%
# Forecast each held-out day from the days before it.

laws = {
    "normal law": norm(train.mean(), train.std()),
    "tuned model": search.best_estimator_.predict_distribution(test),
}
print(f"\n{test.size} held-out days     score  1% value at risk  breached")
for name, law in laws.items():
    risk = -law.ppf(0.01)
    score, breached = law.logpdf(test).mean(), np.mean(test < -risk)
    print(f"{name:20}{score:8.3f}{np.mean(risk):17.2f}%{breached:10.2%}")
print("\nA higher score is better. A 1% value at risk should be breached on 1% of days.")

# %%
# Each evening, move the model past the day's return and ask for tomorrow's risk.

tomorrow = search.best_estimator_.update(test).distribution_
print(f"After 2018, the next day's 1% value at risk is {tomorrow.value_at_risk(0.01):.1f}%.")

# sphinx_gallery_thumbnail_path = "results/picture.png"
