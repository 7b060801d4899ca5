"""The picture on the front page, and the thumbnail of the quickstart."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import norm

from skstable import MaximumLikelihood, TemperedMaximumLikelihood
from skstable.datasets import load_flight_delays, load_index_returns
from skstable.model_selection import compare_laws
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


def flights():
    delays = load_flight_delays().data
    late = np.sort(delays[delays > 10])[::-1]
    figure, ax = plt.subplots(figsize=(4.4, 3.1), layout="constrained")
    ax.loglog(late, (np.arange(late.size) + 0.5) / delays.size, ".", color="0.4", label="flights")
    table, grid = compare_laws(delays, ["stable", "tempered stable"]), np.geomspace(11, 1500)
    for name, law in zip(table["law"], table["distribution"], strict=True):
        ax.plot(grid, law.sf(grid), label=name)
    ax.set(xlabel="delay in minutes", ylabel="share that is later", ylim=(5e-5, 0.5))
    ax.legend(frameon=False)
    return figure


if __name__ == "__main__":
    publish(picture, flights)
