"""The picture on the front page."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
from scipy.stats import norm

from skstable import MaximumLikelihood, TemperedMaximumLikelihood
from skstable.datasets import load_index_returns
from skstable.plotting import DensityDisplay

sys.path.append(str(Path(__file__).parents[1]))
from reporting import publish


def picture():
    x = 100 * load_index_returns().data[:, 0]
    figure, axes = plt.subplots(1, 2, figsize=(9, 3), layout="constrained")
    for ax, log in zip(axes, (False, True), strict=True):
        for method, style in (MaximumLikelihood(), "-"), (TemperedMaximumLikelihood(), "--"):
            display = DensityDisplay.from_estimator(method.fit(x), x, log=log, ax=ax, ls=style)
        ax.plot(display.x, norm.pdf(display.x, x.mean(), x.std()), "k:", linewidth=1.2)
        ax.legend(["data", "stable", "tempered", "normal"], loc="upper left", frameon=False)
        ax.set_xlabel("daily return, in percent")
    axes[1].get_legend().remove()
    return figure


if __name__ == "__main__":
    publish(picture)
