"""The IBM returns of the paper on trigonometric moments, and a study in place of its Tables 1-2."""

import numpy as np
from comparison import NoData, outside_data, publish, table

from skstable import FractionalMoments, HermiteCF, Hill, TrigonometricMoments
from skstable.model_selection import simulation_study
from skstable.stats import alpha_test


def ibm(count):
    if (rows := outside_data("ibm_series_b.csv")) is None:
        raise NoData
    x, rows = 100 * np.diff(np.log([float(row["close"]) for row in rows])), []
    for family, printed, verdict in [
        ("stable", "1.1029", ""),
        ("linnik", "1.9418", "not rejected"),
    ]:
        fit = TrigonometricMoments(family=family, standardize=False).fit(x)
        rows.append([f"alpha, {family}", printed, f"{fit.alpha_:.4f} ± {fit.std_errors_[0]:.4f}"])
        if verdict:
            rows.append(
                [f"alpha = 2, {family}", verdict, f"p = {alpha_test(x, family=family).pvalue:.2f}"]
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
