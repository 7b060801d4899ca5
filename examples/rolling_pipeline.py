"""
Rolling features in a forecast
==============================

Predict the size of tomorrow's move in the S&P 500 from the law fitted to the last 60 days. With
``history=True`` the pipeline remembers the end of its training data, so that every held-out day
has a full window, and so does a single new one.
"""

import matplotlib.pyplot as plt
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline

from skstable import RollingTailFeatures
from skstable.datasets import load_index_returns

returns = load_index_returns(as_frame=True).data[["sp500"]]
# A row's window includes the row itself, so the target is the next day's.
X, y = returns[:-1], returns.sp500.abs().shift(-1)[:-1]

rolling = RollingTailFeatures(window=60, features=["alpha", "scale"], history=True)
model = make_pipeline(rolling, SimpleImputer(), LinearRegression())
scores = cross_val_score(model, X, y, cv=TimeSeriesSplit(4))
print("R² on four later periods:", scores.round(2))

model.fit(X[:"2017"], y[:"2017"])
new = X["2018":]
print(f"forecast from one new row: {model.predict(new[:1])[0]:.2%}")

_, ax = plt.subplots(figsize=(8, 3.5), layout="constrained")
ax.plot(y["2018":], ".", color="#0072B2", label="size of the next day's return")
ax.plot(new.index, model.predict(new), color="#D55E00", label="forecast")
ax.legend()
plt.show()
