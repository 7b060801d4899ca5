"""
Every method on the S&P 500
===========================

Fit each estimator to the returns up to 2014 and score it on the four years that follow.
`~skstable.Hill` looks only at the tail, and has :doc:`an example of its own <power_law_tail>`.
"""

import time

import matplotlib.pyplot as plt
import numpy as np

import skstable as sk
from skstable import plotting
from skstable.datasets import load_index_returns

returns = load_index_returns()
past = returns.dates < np.datetime64("2015-01-01")
train, test = returns.data[past, 0], returns.data[~past, 0]

estimators = [
    sk.MaximumLikelihood(), sk.GeneralizedSpacing(), sk.IndirectInference(), sk.McCulloch(),
    sk.FamaRoll(), sk.Koutrouvelis(), sk.KogonWilliams(), sk.LADRegression(), sk.PITEstimator(),
    sk.TrigonometricMoments(), sk.FractionalMoments(), sk.HermiteCF(),
    sk.HermiteCF(family="linnik"),
]  # fmt: skip

print(f"{'':28}{'alpha':>7}{'beta':>8}{'scale':>9}{'loc':>9}{'held out':>10}{'ms':>7}")
for estimator in estimators:
    start = time.perf_counter()
    estimator.fit(train)
    elapsed = 1e3 * (time.perf_counter() - start)
    print(
        f"{estimator!r:28}{estimator.alpha_:7.3f}{estimator.beta_:8.3f}{estimator.scale_:9.5f}"
        f"{estimator.loc_:9.5f}{estimator.score(test):10.4f}{elapsed:7.1f}"
    )


# %%
# The intervals of alpha. They take the days as independent, so they are too short.

stable = estimators[:-1]
alpha, error = np.array([(fit.alpha_, fit.std_errors_[0]) for fit in stable]).T
_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
names = [type(fit).__name__ for fit in stable]
ax.errorbar(alpha, names, xerr=1.96 * error, fmt="o", color="#0072B2")
ax.set(xlabel="alpha, with its 95% interval")
ax.invert_yaxis()
plt.show()


# %%
# Three displays show how a method reaches its estimate.

_, axes = plt.subplots(1, 3, figsize=(11, 3.4), layout="constrained")
likelihood, regression, m_estimate = estimators[0], estimators[6], estimators[8]
plotting.ObjectiveDisplay.from_estimator(likelihood, train, ax=axes[0])
plotting.CFRegressionDisplay.from_estimator(regression, train, ax=axes[1])
plotting.PITScaleDisplay.from_estimator(m_estimate, train, ax=axes[2])
for ax, fit in zip(axes, (likelihood, regression, m_estimate), strict=True):
    ax.set_title(type(fit).__name__)
plt.show()
