"""
Tail features for impulsive signals
===================================

Three kinds of sensor noise differ in how impulsive they are, and every sensor has its own gain
and offset. Mean and variance mostly measure the gain; the tail index does not depend on it.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skstable import TailIndexFeatures
from skstable.datasets import make_stable


def mean_and_variance(signals):
    return np.column_stack([signals.mean(axis=1), signals.var(axis=1)])


def accuracies(signals, labels):
    features = {
        "mean and variance": FunctionTransformer(mean_and_variance),
        "tail features": TailIndexFeatures(),
    }
    forest = RandomForestClassifier(50, random_state=0)
    return {
        name: cross_val_score(make_pipeline(step, forest), signals, labels).mean()
        for name, step in features.items()
    }


rng = np.random.default_rng(0)
labels = np.arange(600) % 3
signals = make_stable(
    500,
    alpha=np.array([1.9, 1.65, 1.4])[labels],
    scale=rng.lognormal(0, 0.5, labels.size),
    loc=rng.normal(0, 0.1, labels.size),
    random_state=rng,
).T

for name, accuracy in accuracies(signals, labels).items():
    print(f"{name:18} {accuracy:.1%}")


_, axes = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
alpha = TailIndexFeatures(features=["alpha"]).fit_transform(signals)[:, 0]
features = {"log of the variance": np.log(signals.var(axis=1)), "fitted alpha": alpha}
for ax, (name, values) in zip(axes, features.items(), strict=True):
    bins = np.histogram_bin_edges(values, 30)
    for kind, colour in enumerate(["#0072B2", "#D55E00", "#009E73"]):
        ax.hist(values[labels == kind], bins, color=colour, alpha=0.6, label=f"kind {kind}")
    ax.set(xlabel=name, ylabel="signals")
axes[0].legend(frameon=False)
plt.show()
