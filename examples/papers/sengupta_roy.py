"""The IBM returns of the paper on trigonometric moments, and a study in place of its Tables 1-2."""

import numpy as np
from comparison import NoData, outside_data, publish, table

from skstable import FractionalMoments, HermiteCF, Hill, TrigonometricMoments
from skstable.model_selection import simulation_study
from skstable.stats import alpha_test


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
    moments, hermite = ("1.102854", "1.941821"), ("1.27487", "2.0")
    for name, method, values, printed in [
        ("moments", TrigonometricMoments(), x, moments),
        ("moments, wrapped at 6.28", TrigonometricMoments(), x % 6.28, moments),
        ("Hermite weights", HermiteCF(), x, hermite),
        ("equal weights", HermiteCF(weighting="equal"), x, hermite),
    ]:
        for family, figure in zip(("stable", "linnik"), printed, strict=True):
            fit = method.set_params(family=family, standardize=False).fit(values)
            rows.append(
                [f"{name}, {family}", figure, f"{fit.alpha_:.4f} ± {fit.std_errors_[0]:.2f}"]
            )
    equal = (HermiteCF(n_points=k, weighting="equal", standardize=False) for k in range(12, 31, 2))
    alphas = [method.fit(x).alpha_ for method in equal]
    label = "equal weights, stable, even degrees from 12 to 30"
    rows.append([label, hermite[0], f"{min(alphas):.2f} to {max(alphas):.2f}"])
    statistic = laplace_statistic(float(moments[1]), x.size)
    rows.append(["test statistic, from the paper's alpha", "-0.3456", f"{statistic:.4f}"])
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
