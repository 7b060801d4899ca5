"""
Tuning on the S&P 500
=====================

How many frequencies should Koutrouvelis' regression use, and how many quantiles should indirect
inference match? Each candidate is fitted to the past and scored on the years that follow.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skstable import IndirectInference, Koutrouvelis
from skstable.datasets import load_index_returns
from skstable.model_selection import StableSearchCV

x, cv = load_index_returns().data[:, 0], TimeSeriesSplit(5)
settings = [
    (Koutrouvelis(), "n_points", [3, 5, 8, 11, 15, 20, 25]),
    (IndirectInference(), "n_quantiles", [7, 9, 19, 29, 49, 99]),
]

_, axes = plt.subplots(1, 2, figsize=(9, 3.5), sharey=True, layout="constrained")
for ax, (estimator, setting, values) in zip(axes, settings, strict=True):
    search = GridSearchCV(estimator, {setting: values}, cv=cv).fit(x)
    print(f"{search.best_estimator_}: held-out log-likelihood {search.best_score_:.4f}")
    # Periods differ far more than candidates do, so compare within each period.
    scores = np.array([search.cv_results_[f"split{k}_test_score"] for k in range(5)])
    gaps = scores - scores.mean(axis=1, keepdims=True)
    mean, error = gaps.mean(axis=0), stats.sem(gaps)
    ax.plot(values, mean, "o-", color="#0072B2", label="mean of five periods")
    band = {"color": "#0072B2", "alpha": 0.2, "label": "one standard error"}
    ax.fill_between(values, mean - error, mean + error, **band)
    ax.set(xlabel=setting, title=type(estimator).__name__)
axes[0].set_ylabel("held-out score, less the average")
axes[0].legend(frameon=False)
plt.show()

# %%
# ``StableSearchCV`` searches both methods at once, and then acts as the winner.

candidates = [(estimator, {setting: values}) for estimator, setting, values in settings]
search = StableSearchCV(candidates, cv=cv).fit(x)
print(search.best_estimator_, search.summary(), sep="\n")

# %%
# The score decides the winner. The quantile loss looks only at the tails, and picks a regression
# on a few low frequencies, which the plot shows to be poor for the density as a whole. No stable
# law fits both the body and the tails of these returns, so score what you will use.

print(StableSearchCV(candidates, scoring="pinball", cv=cv).fit(x).best_estimator_)
