"""
From a table to price intervals
===============================

The rents here depend on a flat's size and district. They are positive and skewed, and vary more in
the old town. A pipeline encodes the categories, a search chooses the model of the spread, and the
quantiles of the log rent give intervals for the rent itself.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder

from skstable import StableRegressor
from skstable.model_selection import make_stable_scorer

rng = np.random.default_rng(0)
districts = pd.DataFrame(
    {"level": [2.6, 2.9, 3.2], "spread": [0.08, 0.12, 0.25]}, ["suburb", "centre", "old town"]
)
flats = pd.DataFrame(
    {"district": rng.choice(districts.index, 3000), "size": rng.lognormal(4.1, 0.4, 3000)}
)
level, spread = districts.loc[flats["district"]].to_numpy().T
noise = rng.standard_t(4, 3000) + 0.5 * rng.exponential(size=3000)
rent = np.exp(level + 0.9 * np.log(flats["size"]) + spread * noise)
train, test, train_rent, test_rent = train_test_split(flats, rent, random_state=0)

# %%
# The model is fitted to the log of the rent, and judged by the pinball loss of its quantiles.

columns = make_column_transformer(
    (OneHotEncoder(drop="first"), ["district"]), (FunctionTransformer(np.log), ["size"])
)
search = GridSearchCV(
    make_pipeline(columns, StableRegressor(calibrate=True)),
    {"stableregressor__scale_features": [None, "all"]},
    scoring=make_stable_scorer("pinball", levels=(0.05, 0.5, 0.95)),
    cv=3,
)
search.fit(train, np.log(train_rent))
print(search.best_params_)

# %%
# The exponential of a quantile is the quantile of the exponential, so the intervals stay positive.

low, median, high = np.exp(search.best_estimator_.predict(test, quantiles=[0.05, 0.5, 0.95])).T
inside = (low <= test_rent) & (test_rent <= high)
print(f"90% intervals hold {inside.mean():.0%} of the held-out rents")
print(inside.groupby(test["district"]).mean().round(2).to_string())

_, axes = plt.subplots(1, 3, figsize=(9, 3.2), sharey=True, layout="constrained")
for ax, district in zip(axes, districts.index, strict=True):
    rows = np.flatnonzero(test["district"] == district)
    rows = rows[test["size"].iloc[rows].argsort()]
    size = test["size"].iloc[rows]
    ax.fill_between(size, low[rows], high[rows], color="#D55E00", alpha=0.2, label="90% interval")
    ax.plot(size, median[rows], color="#D55E00", label="median")
    ax.plot(size, test_rent.iloc[rows], ".", color="#0072B2", markersize=3, label="held out")
    ax.set(title=district, xlabel="size", ylim=(0, 5000))
axes[0].set_ylabel("rent")
axes[0].legend()
plt.show()
