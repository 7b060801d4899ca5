"""The IBM returns of the paper on trigonometric moments, and a study in place of its Tables 1-2."""

import numpy as np
from comparison import NoData, outside_data, publish, table
from scipy.optimize import minimize

from skstable import FractionalMoments, HermiteCF, Hill, TrigonometricMoments
from skstable.model_selection import simulation_study
from skstable.stats import alpha_test


def wrapped_hermite(x, family):
    """The paper's objective at 20 nodes, for the values wrapped onto [0, 2 pi) and not centred."""
    nodes, weights = np.polynomial.hermite.hermgauss(20)
    observed = np.cos(np.outer(nodes, x % (2 * np.pi))).mean(axis=1)

    def loss(point):
        power = np.abs(point[1] * nodes) ** point[0]
        return (
            weights @ (observed - (np.exp(-power) if family == "stable" else 1 / (1 + power))) ** 2
        )

    return minimize(loss, [1.3, 1], bounds=[(0.1, 2), (0.01, 9)], tol=1e-14).x[0]


def laplace_statistic(alpha, n):
    """``alpha - 2`` over the error of the estimate cut at 2, under the Laplace law of scale 1."""
    t = np.array([1, 2])
    first, second = (
        1 / (1 + t**2),
        1 / (1 + np.add.outer(t, t) ** 2) + 1 / (1 + np.subtract.outer(t, t) ** 2),
    )
    gradient = np.array([1, -1]) / (first * (1 - first) * np.log(2))
    variance = gradient @ (second / 2 - np.outer(first, first)) @ gradient / n
    # Cutting a normal variable at its mean leaves this share of its variance.
    return (alpha - 2) / np.sqrt(variance * (1 - 1 / np.pi) / 2)


def ibm(count):
    if (rows := outside_data("ibm_series_b.csv")) is None:
        raise NoData
    x, rows = 100 * np.diff(np.log([float(row["close"]) for row in rows])), []
    for name, kind, printed in [
        ("moments", TrigonometricMoments, {"stable": "1.1029", "linnik": "1.9418"}),
        ("Hermite", HermiteCF, {"stable": "1.2749", "linnik": "2.0"}),
    ]:
        for family, figure in printed.items():
            fit = kind(family=family, standardize=False).fit(x)
            rows.append(
                [f"{name}, {family}", figure, f"{fit.alpha_:.4f} ± {fit.std_errors_[0]:.4f}"]
            )
            if kind is HermiteCF:
                rows.append(
                    ["the same, wrapped first", figure, f"{wrapped_hermite(x, family):.4f}"]
                )
    ours = TrigonometricMoments(family="linnik", standardize=False).fit(x).alpha_
    for source, alpha in ("the paper's", 1.941821), ("our", ours):
        rows.append(
            [
                f"test statistic, from {source} alpha",
                "-0.3456",
                f"{laplace_statistic(alpha, x.size):.4f}",
            ]
        )
    rows.append(
        [
            "``alpha_test``, linnik",
            "not rejected",
            f"p = {alpha_test(x, family='linnik').pvalue:.2f}",
        ]
    )
    return table(["IBM returns", "paper", "ours"], rows)


def sengupta_roy(count):
    """Root MSEs of alpha at n = 1,000. The paper's tables do not say enough to be rerun."""
    alphas, rows = (0.6, 1.0, 1.4, 1.8), []
    for family in ("stable", "linnik"):
        methods = [
            kind(family=family) for kind in (TrigonometricMoments, FractionalMoments, HermiteCF)
        ]
        methods = {type(method).__name__: method for method in [*methods, Hill()]}
        study = simulation_study(
            methods, alpha=alphas, family=family, n_replications=count, clip=False, random_state=0
        )
        for name in methods:
            cells = study.where(estimator=name, parameter="alpha")
            root = np.sqrt(cells["mse"])
            pairs = zip(root, cells["mse_error"] / (2 * root), strict=True)
            rows.append([family, name, *(f"{value:.3f} ± {error:.3f}" for value, error in pairs)])
    return table(["family", "estimator", *(f"alpha = {alpha}" for alpha in alphas)], rows)


if __name__ == "__main__":
    publish(ibm, sengupta_roy, full=2000, quick=20)
