"""Censored fits of 2,000 values: their bias, their intervals, their maxima and their cost."""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1]))
from reporting import publish, table

from skstable import MaximumLikelihood, Stable, StableRegressor

SHAPES = (0.7, 0.5), (1.2, -0.3), (1.5, 0.3), (1.8, 0)
# The shares that are censored below and above.
SHARES = (0.025, 0.025), (0, 0.2), (0.4, 0), (0.2, 0.2)


def total(law, X, low, high):
    logs = np.where(low >= X, law.logcdf(low), law.logpdf(X, method="table"))
    return np.where(high <= X, law.logsf(high), logs).sum(axis=0)


def seconds(model, x):
    start = time.process_time()
    model.fit(x)
    return time.process_time() - start


def cell(law, shares, count):
    limits, truth = (law.ppf(shares[0]), law.isf(shares[1])), [law.alpha, law.beta, 1, 0]
    X = law.rvs((2000, count), random_state=0)
    fit = MaximumLikelihood(limits=limits).fit(X)
    with warnings.catch_warnings(record=True, action="always") as caught:
        low, high = np.moveaxis(fit.conf_int(), -1, 0)
    covers = ((low <= truth) & (truth <= high)).mean(axis=0)
    errors = np.column_stack([fit.alpha_, fit.beta_, fit.scale_, fit.loc_]) - truth
    bias = np.abs(errors.mean(axis=0) / errors.std(axis=0)).max()
    below = total(fit.distribution_, X, *limits) < total(law, X, *limits) - 1e-2
    models = MaximumLikelihood(limits=limits), MaximumLikelihood()
    times = np.array([[seconds(model, x) for model in models] for x in X.T[:25]])
    return [
        f"{bias:.2f}",
        f"{covers.min():.1%}",
        f"{covers.max():.1%}",
        "yes" if caught else "no",
        (below | ~fit.converged_).sum(),
        f"{np.median(times[:, 0] / times[:, 1]):.1f}x",
    ]


def censoring(count):
    rows = [
        [f"{shape[0]}, {shape[1]}", f"{100 * shares[0]:g}, {100 * shares[1]:g}", *results]
        for shape in SHAPES
        for shares in SHARES
        for results in [cell(Stable(*shape), shares, count)]
    ]
    header = ["alpha, beta", "% censored", "bias", "covers, least", "most", "warns"]
    return table([*header, "below the truth", "time"], rows)


def slope_coverage(alpha, share, count):
    """Each row has its own limits, and three quarters of the censored rows are censored above."""
    rng, covered, slopes = np.random.default_rng(0), [], np.array([2.0, -1.0])
    for _ in range(count):
        X = rng.normal(size=(500, 2))
        y, offsets = X @ slopes + Stable(alpha).rvs(500, rng), rng.choice([-1, 0, 1], 500)
        population = np.sqrt(5) * rng.normal(size=5000) + Stable(alpha).rvs(5000, rng)
        low, high = np.quantile(population, [share / 4, 1 - 3 * share / 4])[:, None] + offsets
        fit = StableRegressor().fit(X, y.clip(low, high), censored=1 * (y >= high) - (y <= low))
        lower, upper = fit.conf_int()[:2].T
        covered.append((lower <= slopes) & (slopes <= upper))
    return f"{np.mean(covered):.1%}"


def censored_slopes(count):
    shares = (0.1, 0.25, 0.4) if count > 2 else (0.4,)
    rows = [
        [alpha, *(slope_coverage(alpha, share, count // 3 + 1) for share in shares)]
        for alpha in (1.0, 1.5, 1.9)
    ]
    return table(["alpha", *(f"{share:.0%} censored" for share in shares)], rows)


if __name__ == "__main__":
    publish(censoring, censored_slopes, full=1000, quick=2)
