"""
Lagged tail features in a tuned pipeline
========================================

Predict the size of each day's move in the S&P 500 from the law of the days before it.
``closed="left"`` keeps the day itself out of its window, so the target cannot leak into the
features. A grid search chooses the window, a setting of the estimator, and how much stable noise
`~skstable.StableSampler` adds to the features.
"""

import matplotlib.pyplot as plt
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skstable import RollingTailFeatures, StableSampler
from skstable.datasets import load_index_returns

X = 100 * load_index_returns(as_frame=True).data.loc["2006":, ["sp500"]]
y = X.sp500.abs()

tails = RollingTailFeatures(features=["alpha", "scale"], closed="left", history=True)
noise = StableSampler(alpha=1.9, beta=0, mode="noise", random_state=0)
steps = {"fill": SimpleImputer(), "scale": StandardScaler(), "noise": noise, "model": Ridge()}
pipeline = Pipeline([("tails", tails), *steps.items()])
grid = {
    "tails__window": [30, 120],
    "tails__estimator__n_points": [5, 10],
    "noise__scale": [0.01, 0.3],
}
search = GridSearchCV(pipeline, grid, cv=TimeSeriesSplit(3)).fit(X[:"2016"], y[:"2016"])
print(search.best_params_)
print(f"R² on 2017 and 2018: {search.score(X['2017':], y['2017':]):.2f}")

# %%
# The search chooses the least noise. The sampler acts on new rows too, so it is a test of how much
# error in the features a model can bear, and not a way to improve it.

_, ax = plt.subplots(figsize=(8, 3.5), layout="constrained")
ax.plot(y["2017":], ".", color="#0072B2", label="size of the day's return")
ax.plot(X["2017":].index, search.predict(X["2017":]), color="#D55E00", label="forecast")
ax.set_ylabel("percent")
ax.legend()
plt.show()
