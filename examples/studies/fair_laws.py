"""Whether compare_laws is fair to SciPy's families, to true heavy tails and to dependent rows.

The columns for the packages fitter and distfit are left out unless they are installed.
"""

import sys
import time
import warnings
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

import skstable as sk
from skstable.model_selection import compare_laws

sys.path.insert(0, str(Path(__file__).parents[1]))
from reporting import NoData, outside_data, publish, table

# Each family has the shapes of a lighter and of a heavier setting.
FAMILIES = {
    "beta": [(2, 5), (0.6, 0.8)],
    "burr": [(5, 0.7), (2, 2)],
    "burr12": [(3, 3), (1.5, 1)],
    "expon": [(), ()],
    "f": [(10, 20), (3, 5)],
    "fisk": [(6,), (1.5,)],
    "gamma": [(4,), (0.5,)],
    "genextreme": [(0.2,), (-0.4,)],
    "genpareto": [(-0.2,), (0.6,)],
    "gumbel_r": [(), ()],
    "invgamma": [(8,), (2,)],
    "invgauss": [(0.3,), (3,)],
    "invweibull": [(6,), (1.5,)],
    "johnsonsu": [(0.5, 2.5), (-1, 0.9)],
    "laplace": [(), ()],
    "logistic": [(), ()],
    "loglaplace": [(6,), (2,)],
    "lognorm": [(0.3,), (1.5,)],
    "lomax": [(8,), (1.5,)],
    "norminvgauss": [(3, 1), (0.5, 0.2)],
    "pareto": [(5,), (1.2,)],
    "weibull_min": [(2.5,), (0.6,)],
}
RIVALS = ["gamma", "lognorm", "t", "weibull_min"]
OURS = ["skewed t", "stable", "tempered stable"]
UNITS = [1e-6, 1e-3, 1.0, 1e3, 1e9]
QUICK = 1


def draw(name, number):
    """Samples alternate between the settings, and every other pair is rounded."""
    law = getattr(stats, name)(*FAMILIES[name][number % 2])
    x = law.rvs(1000, random_state=number)
    if number % 4 >= 2:
        tick = (law.ppf(0.75) - law.ppf(0.25)) / 10
        x = tick * np.round(x / tick)
    return UNITS[number % 5] * x


def fitter_choice(x, names):
    from fitter import Fitter

    fit = Fitter(x, distributions=names, verbose=False)
    fit.fit(max_workers=1, prefer="threads")
    return next(iter(fit.get_best()))


def distfit_choice(x, names):
    from distfit import distfit

    return distfit(distr=names, verbose="silent").fit_transform(x)["model"]["name"]


PEERS = {"fitter": fitter_choice, "distfit": distfit_choice}


def judge(name, number, peers):
    """Whether the true family is first or tied, and passes. Then each tool's win and time."""
    x, names = draw(name, number), sorted({name, *RIVALS})
    with warnings.catch_warnings(action="ignore"):
        start = time.process_time()
        theirs = compare_laws(x, [getattr(stats, each) for each in names])
        found = [theirs["law"][0] == name, time.process_time() - start]
        # The folds are always the same, so the best rival is enough for the second comparison.
        best = dict.fromkeys([name, theirs["law"][0]])
        row = compare_laws(x, [*(getattr(stats, each) for each in best), *OURS]).where(law=name)
        for peer in peers:
            start, choice = time.process_time(), None
            with suppress(Exception):
                choice = PEERS[peer](x, names)
            found += [choice == name, time.process_time() - start]
    is_tied, passes = row["tied"][0], row["tail_check"][0] == "passed"
    return is_tied, passes, is_tied and passes, *found


def in_parallel(count, tasks):
    return np.array(Parallel(1 if count == QUICK else -1)(tasks), dtype=float)


def fair_families(count):
    names = list(FAMILIES)[: 1 if count == QUICK else None]
    peers = [peer for peer in PEERS if count > QUICK and find_spec(peer)]
    tasks = (delayed(judge)(name, number, peers) for name in names for number in range(count))
    means = in_parallel(count, tasks).reshape(len(names), count, -1).mean(axis=1)
    shares, seconds = np.c_[means[:, :3], means[:, 3::2]], means[:, 4::2].mean(axis=0)
    header = ["true family", "first or tied", "tails pass", "both"]
    header += [f"first: {tool}" for tool in ("compare_laws", *peers)]
    rows = [[name, *(f"{a:.0%}" for a in row)] for name, row in zip(names, shares, strict=True)]
    digest = [
        ["mean of the families", *(f"{a:.0%}" for a in shares.mean(axis=0))],
        ["worst family", *(f"{a:.0%}" for a in shares.min(axis=0))],
        ["time, over ours", "", "", "", *(f"{a:.2f}" for a in seconds / seconds[0])],
    ]
    return table(header, rows), table(["", *header[1:]], digest)


HEAVY_TAILS = {
    "t(1.5)": (stats.t(1.5), ["normal", "student t"]),
    "t(4)": (stats.t(4), ["normal", "student t"]),
    "stable, alpha 1.5": (sk.Stable(1.5, 0.5), ["student t", "stable"]),
    "stable, alpha 1.9": (sk.Stable(1.9), ["normal", "student t", "stable"]),
    "lognormal(1.5)": (stats.lognorm(1.5), ["normal", "lognormal"]),
    "Pareto(1.2)": (stats.pareto(1.2), ["lognormal", stats.expon, stats.pareto]),
}


def warns(name, n, seed, factor=1):
    law, laws = HEAVY_TAILS[name]
    x = law.rvs(n, random_state=seed)
    x[x.argmax()] *= factor
    with warnings.catch_warnings(record=True, action="always") as caught:
        compare_laws(x, laws, cv=3)
    return any("decide the scores" in str(each.message) for each in caught)


def wild_values(count):
    cases, rows = [(200, 1, 15), (2000, 1, 15), (2000, 1000, 2)], []
    for name in list(HEAVY_TAILS)[: 1 if count == QUICK else None]:
        rows.append([name])
        for n, factor, multiple in cases:
            tasks = (delayed(warns)(name, n, seed, factor) for seed in range(multiple * count))
            rows[-1].append(f"{in_parallel(count, tasks).mean():.1%}")
    return table(["law", "warns: 200 values", "2,000", "2,000, the largest times 1,000"], rows)


def gap_and_errors(x):
    """The gain of the Student t over the normal law, and its errors by rows and by blocks."""
    found = []
    for groups in None, np.arange(x.size) // 63:
        with warnings.catch_warnings(action="ignore"):
            result = compare_laws(x, ["normal", "student t"], groups=groups)
        gain = result["gap"][1] * (1 if result["law"][0] == "student t" else -1)
        found.append([gain, result["gap_error"][1]])
    return found


def garch(seed, n=2520):
    z, x, variance = np.random.default_rng(seed).standard_normal(n), np.empty(n), 1.0
    for t in range(n):
        x[t] = np.sqrt(variance) * z[t]
        variance = 0.03 + 0.1 * x[t] ** 2 + 0.87 * variance
    return x


def grouped_errors(count):
    """The error that is stated for the gap, over its real spread between samples."""
    found = in_parallel(count, (delayed(gap_and_errors)(garch(s)) for s in range(10 * count)))
    ratios = np.sqrt((found[..., 1] ** 2).mean(axis=0)) / found[..., 0].std(axis=0, ddof=1)
    rows = [["simulated GARCH, ten years", *(f"{ratio:.2f}" for ratio in ratios)]]
    if count > QUICK:
        if not (stocks := outside_data("returns_dow_stocks.csv")):
            raise NoData
        # The gaps of alternate half-years differ only by chance, so they show the real spread.
        columns = np.array([[*row.values()][1:] for row in stocks], dtype=float).T
        is_odd = np.arange(columns.shape[1]) // 126 % 2 == 1
        odd, even = (np.array([gap_and_errors(x[k]) for x in columns]) for k in (is_odd, ~is_odd))
        z = (odd - even)[..., 0] / np.hypot(odd, even)[..., 1]
        ratios = 1 / np.sqrt((z**2).mean(axis=0))
        rows.append(["stocks of the Dow Jones index", *(f"{ratio:.2f}" for ratio in ratios)])
    return table(["stated over real error", "by rows", "by blocks of 63 days"], rows)


if __name__ == "__main__":
    publish(fair_families, wild_values, grouped_errors, full=20, quick=QUICK)
