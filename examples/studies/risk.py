"""The tempered law and GARCH on their own simulations: maxima and coverage."""

import sys
import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from skstable import (
    Stable,
    StableFitWarning,
    StableGARCH,
    TemperedMaximumLikelihood,
    TemperedStable,
)

sys.path.append(str(Path(__file__).parents[1]))
from reporting import publish, table

NAMES = ("alpha", "beta", "scale", "loc", "left_rate", "right_rate")


def in_parallel(function, cases, count):
    return Parallel(-1 if count > 10 else 1)(delayed(function)(*case, count) for case in cases)


def tempered_case(truth, count):
    warnings.simplefilter("ignore", StableFitWarning)  # in the worker
    law, rows = TemperedStable(**dict(zip(NAMES, truth, strict=True))), []
    for x in law.rvs((count, 5000), round(100 * truth[0])):
        fit = TemperedMaximumLikelihood().fit(x)
        with warnings.catch_warnings(record=True, action="always") as caught:
            low, high = fit.conf_int().T
        below = x.size * fit.score(x) < law.logpdf(x).sum() - 1e-3
        rows.append(
            [
                fit.converged_,
                fit.converged_ and below,
                bool(caught),
                *((low <= truth) & (truth <= high)),
            ]
        )
    rows = np.array(rows)
    covered, warned = rows[:, 3:], rows[:, 2:3]
    shares = covered.mean(axis=0).min(), warned.mean(), (covered | warned).mean(axis=0).min()
    described = ", ".join(f"{truth[j]:g}" for j in (0, 1, 4, 5))
    return [described, (~rows[:, 0]).sum(), rows[:, 1].sum(), *(f"{share:.0%}" for share in shares)]


def tempered_coverage(count):
    shapes = [
        (0.3, 0, 0.5, 0.5),
        (0.55, 0, 0.75, 0.9),
        (0.8, 0.9, 1, 0.1),
        (1, 0.3, 0.3, 0.5),
        (1.3, -0.3, 0.2, 0.2),
        (1.7, 0, 0.5, 1),
    ]
    cases = [[np.array([alpha, beta, 1, 0, *rates])] for alpha, beta, *rates in shapes]
    header = [
        "alpha, beta, rates",
        "unconverged",
        "below the truth",
        "covers",
        "warns",
        "does either",
    ]
    return table(header, in_parallel(tempered_case, cases, count))


def garch_case(innovations, law, recursion, count):
    warnings.simplefilter("ignore", StableFitWarning)
    loc, omega, arch, asymmetry, garch = recursion
    X, scale = law.rvs((3000, count), 0), 1.0
    for errors in X:
        errors *= scale
        scale = omega + (arch + asymmetry * (errors < 0)) * np.abs(errors) + garch * scale
    fit = StableGARCH(innovations=innovations).fit(loc + X[500:])
    truth = [*recursion, *(getattr(law, name) for name in fit.parameter_names_[5:])]
    low, high = np.moveaxis(fit.conf_int(), -1, 0)
    shares = [f"{100 * share:.0f}" for share in ((low <= truth) & (truth <= high)).mean(axis=0)]
    return [f"{innovations}, {law.alpha:g}", *shares[:7], " ".join(shares[7:]) or "n/a"]


def garch_coverage(count):
    cases = [
        ("stable", Stable(1.8, -0.3), (0.05, 0.02, 0.03, 0.07, 0.9)),
        (
            "tempered",
            TemperedStable(1.1, -0.1, left_rate=0.5, right_rate=0.7),
            (0.05, 0.03, 0.06, 0.08, 0.89),
        ),
        ("stable", Stable(1.5, 0.2), (0, 0.05, 0.08, -0.03, 0.82)),
    ]
    header = [
        "innovations, alpha",
        "loc",
        "omega",
        "arch",
        "asymmetry",
        "garch",
        "alpha",
        "beta",
        "rates",
    ]
    return table(header, in_parallel(garch_case, cases, 2 * count))


if __name__ == "__main__":
    publish(tempered_coverage, garch_coverage, full=200, quick=1)
