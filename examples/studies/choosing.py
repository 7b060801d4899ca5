"""Which estimator to use: efficiency, time, and the damage done by outliers and by rounding."""

import sys
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import skstable as sk
from skstable.model_selection import simulation_study

sys.path.append(str(Path(__file__).parents[1]))
from reporting import every_method, publish, table

LAWS = {"alpha": [0.6, 0.9, 1.2, 1.5, 1.8, 1.95], "beta": [0, 0.7]}
SIZES, TICK = (100, 1000, 10_000), 0.5
METHODS = {type(method).__name__: method for method in every_method()}


def outliers(samples, rng):
    """2% of the values become 30 to 300 scales, of either sign and log-uniform in size."""
    shape = len(samples), samples.shape[1] // 50
    samples[:, : shape[1]] = rng.choice([-30, 30], shape) * 10 ** rng.random(shape)
    return samples


def rounding(samples, rng):
    offset = rng.uniform(0, TICK, (len(samples), 1))
    return offset + TICK * np.round((samples - offset) / TICK)


@cache
def study(n, count, corrupt=None):
    told = {"with resolution": sk.MaximumLikelihood(resolution=TICK)} if corrupt is rounding else {}
    return simulation_study(
        METHODS | told,
        **LAWS,
        n_samples=n,
        n_replications=count if n < 10_000 else max(count // 3, 2),
        corrupt=corrupt,
        random_state=0,
    )


def cells(results, name, parameter="alpha"):
    """A method's rows. One that takes beta to be 0 is judged only there."""
    symmetric = name in METHODS and "beta" not in METHODS[name].get_params()
    return results.where(estimator=name, parameter=parameter, **({"beta": 0} if symmetric else {}))


def typical(values):
    return f"{np.median(values):.2f}" if values.size else "fixed"


def ranked(count):
    middle = study(1000, count)
    return sorted(METHODS, key=lambda name: -np.median(cells(middle, name)["efficiency"]))


def efficiency(count):
    rows = [
        [
            name,
            *(typical(cells(study(n, count), name)["efficiency"]) for n in SIZES),
            *(
                typical(cells(study(1000, count), name, key)["efficiency"])
                for key in ("beta", "scale", "loc")
            ),
            f"{1e3 * np.median(cells(study(1000, count), name)['time']):.2f}",
        ]
        for name in ranked(count)
    ]
    return table(
        ["estimator", "alpha, n = 100", "1,000", "10,000", "beta", "scale", "loc", "ms"], rows
    )


def damage(count):
    def errors(name, corrupt):
        found = cells(study(1000, count, corrupt), name).where(beta=0)
        return [f"{np.sqrt(found.where(alpha=alpha)['mse'][0]):.3f}" for alpha in (0.9, 1.5)]

    rows = [
        [name, *(" / ".join(errors(name, corrupt)) for corrupt in (None, outliers, rounding))]
        for name in ranked(count)
    ]
    rows.append(
        [
            "MaximumLikelihood(resolution=0.5)",
            "n/a",
            "n/a",
            " / ".join(errors("with resolution", rounding)),
        ]
    )
    return table(["estimator", "clean", "2% outliers", "rounded"], rows)


def efficiency_plot(count):
    figure, axes = plt.subplots(5, 3, figsize=(8.5, 10.5), sharey=True, layout="constrained")
    styles = [("#E69F00", "^:"), ("#0072B2", "o-"), ("#000000", "s--")]
    for ax, name in zip(axes.flat, ranked(count), strict=False):
        for n, (colour, line) in zip(SIZES, styles, strict=True):
            rows = study(n, count).where(estimator=name, parameter="alpha", beta=0)
            shown = np.minimum(rows["efficiency"], 1.25)
            ax.plot(rows["alpha"], shown, line, color=colour, markersize=4, label=f"n = {n:,}")
        ax.axhline(1, color="0.7", linewidth=0.8)
        ax.set(title=name, ylim=(0, 1.3), xticks=[0.6, 1, 1.5, 2])
    for ax in axes.flat[len(METHODS) :]:
        ax.remove()
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc=(0.5, 0.08), frameon=False)
    figure.supxlabel("alpha")
    figure.supylabel("efficiency of alpha (1 is the best possible)")
    return figure


if __name__ == "__main__":
    publish(efficiency, damage, efficiency_plot, full=900, quick=2)
