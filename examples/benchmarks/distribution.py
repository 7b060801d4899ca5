"""Speed and accuracy of `Stable` beside SciPy and levy-stable."""

from pathlib import Path

import levy
import numpy as np
from harness import COST, duration, fresh_laws, ratio, run, seconds, table
from scipy import stats

from skstable import MaximumLikelihood, Stable

MILLION = 10**6
REFERENCE = Path(__file__).resolve().parents[2] / "tests" / "data" / "stable_s0.csv"
HARD_SHAPES = [
    (1, 0.5), (1.000001, 0.5), (0.99, 0.9), (1.999, 0.3), (2, 0),
    (1.5, 1), (1, 1), (0.8, 1), (0.5, 0), (0.5, 1),
]  # fmt: skip


def speed():
    times = {}

    def record(name, *call, **options):
        times.setdefault(name, []).append(seconds(*call, **options))

    p = np.random.default_rng(0).random(MILLION)
    for law, other in zip(fresh_laws(11), fresh_laws(11), strict=True):
        shape = {"alpha": law.alpha, "beta": law.beta}
        record("rvs", law.rvs, MILLION)
        record("levy rvs", levy.rvs, size=MILLION, **shape)
        x, few = law.rvs(MILLION, 0), other.rvs(1000, 0)
        record("logpdf", law.logpdf, x)
        record("cdf", law.cdf, x)
        record("ppf", law.ppf, p)
        record("levy logpdf", levy.logpdf, x, **shape)
        record("t", stats.t.logpdf, x, 3)
        record("t cdf", stats.t.cdf, x, 3)
        record("t ppf", stats.t.ppf, p, 3)
        record("norm", stats.norm.logpdf, x)
        record("few", other.logpdf, few)
        record("levy few", levy.logpdf, few, alpha=other.alpha, beta=other.beta)
        record("scipy few", other.to_scipy().logpdf, few)

    rows = []
    for work, ours, peer, theirs in [
        ("logpdf, 1e6 points", "logpdf", "levy-stable", "levy logpdf"),
        ("logpdf, 1e6 points", "logpdf", "``t.logpdf``", "t"),
        ("logpdf, 1e6 points", "logpdf", "``norm.logpdf``", "norm"),
        ("logpdf, 1,000 points", "few", "SciPy", "scipy few"),
        ("logpdf, 1,000 points", "few", "levy-stable", "levy few"),
        ("cdf, 1e6 points", "cdf", "``t.cdf``", "t cdf"),
        ("ppf, 1e6 points", "ppf", "``t.ppf``", "t ppf"),
        ("rvs, 1e6 draws", "rvs", "levy-stable", "levy rvs"),
    ]:
        cost, is_new = np.divide(times[ours], times[theirs]), not rows or rows[-1][0] != work
        time = duration(np.median(times[ours])) if is_new else ""
        rows.append([work, time, peer, ratio(np.median(cost)), ratio(cost.max())])
    return table(["work", "our time", "peer", COST, "worst"], rows)


def accuracy():
    """Errors of the log density, ``|got - want| / max(1, |want|)``, for alpha of 0.5 and more."""
    rows = np.loadtxt(REFERENCE, delimiter=",", skiprows=1, usecols=(1, 2, 0, 3))
    rows = rows[(rows[:, 0] >= 0.5) & np.isfinite(rows[:, 3])]
    peers = {
        "skstable": lambda a, b, x: Stable(a, b).logpdf(x),
        "SciPy": lambda a, b, x: Stable(a, b).to_scipy().logpdf(x),
        "levy-stable": lambda a, b, x: levy.logpdf(np.array([x]), alpha=a, beta=b)[0],
    }
    body, out = (np.abs(rows[:, 2]) <= 10) & (rows[:, 3] > -20), []
    for name, logpdf in peers.items():
        got = np.array([logpdf(*row) for row in rows[:, :3]])
        error = np.nan_to_num(
            np.abs(got - rows[:, 3]) / np.maximum(1, np.abs(rows[:, 3])), nan=np.inf, posinf=np.inf
        )
        figures = (
            np.median(error[body]),
            error[body].max(),
            np.median(error[~body]),
            error[~body].max(),
        )
        out.append([name, *(f"{value:.0e}" for value in figures)])
    return table(["library", "body, median", "body, worst", "tails, median", "tails, worst"], out)


def regions():
    """Times in the hard regions, over the median for ordinary laws, which take turns with them."""

    def times(law, seed):
        x = law.rvs(MILLION, seed)
        few = x[:1000]
        calls = (law.logpdf, few), (law.logpdf, x), (law.cdf, x), (MaximumLikelihood().fit, few)
        return [seconds(*call) for call in calls]

    rounds = [
        [times(law, seed) for law in (ordinary, *(Stable(*shape) for shape in HARD_SHAPES))]
        for seed, ordinary in enumerate(fresh_laws(15))
    ]
    usual, *hard = np.median(rounds, axis=0)
    rows = [
        [*shape, *map(ratio, own / usual)] for shape, own in zip(HARD_SHAPES, hard, strict=True)
    ]
    return table(
        ["alpha", "beta", "logpdf, 1,000", "logpdf, 1e6", "cdf, 1e6", "likelihood fit, 1,000"], rows
    )


SECTIONS = speed, accuracy, regions

if __name__ == "__main__":
    run(*SECTIONS)
