"""
Regression with stable errors
=============================

The errors here are heavy-tailed and skewed, and their scale grows with the feature. Least squares
follows the outliers. `~skstable.StableRegressor` finds the line, and says how far a new value may
fall from it.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import LinearRegression

from skstable import Stable, StableRegressor
from skstable.plotting import DiagnosticsDisplay

rng = np.random.default_rng(0)
X = rng.uniform(0, 4, (2000, 1))
x = X[:, 0]
y = Stable(1.2, 0.6, scale=0.3 * np.exp(0.4 * x), loc=1 + 2 * x).rvs(random_state=rng)

model = StableRegressor(scale_features="all").fit(X[:1000], y[:1000])
print(model.summary())
low, high = model.predict_interval(X[1000:], coverage=0.8).T
inside = (low < y[1000:]) & (y[1000:] < high)
print(f"80% intervals hold {inside.mean():.0%} of the held-out values")

grid = np.linspace(0, 4, 50)[:, None]
squares = LinearRegression().fit(X[:1000], y[:1000])
_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.plot(x[1000:], y[1000:], ".", color="#0072B2", markersize=3, label="held-out values")
ax.plot(grid, model.predict(grid), color="#D55E00", label="stable regression")
band = model.predict_interval(grid, coverage=0.8).T
ax.fill_between(grid[:, 0], *band, color="#D55E00", alpha=0.2, label="its 80% interval")
ax.plot(grid, squares.predict(grid), "k--", label="least squares")
ax.set(xlabel="x", ylabel="y", ylim=(-3, 22))
ax.legend()
plt.show()

# %%
# The displays take the residuals, in units of their scales.

DiagnosticsDisplay.from_estimator(model, X[1000:], y[1000:])
plt.show()
