"""How often compare_laws finds the true law, what it finds in real data, and the check of tails."""

import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

import skstable as sk
from skstable.model_selection import compare_laws

sys.path.insert(0, str(Path(__file__).parents[1]))
from reporting import every_method, outside_data, publish, table, tail_columns

TRUE_LAWS = {
    "normal": stats.norm(),
    "student t": stats.t(4),
    "skewed t": sk.SkewedT(4, 1.3),
    "stable": sk.Stable(1.6, 0.3),
    "tempered stable": sk.TemperedStable(1.0, 0.2, left_rate=0.7, right_rate=0.5),
    "lognormal": stats.lognorm(0.7),
}
QUICK = 1


def _place_of_truth(name, seed, rounded):
    law = TRUE_LAWS[name]
    x = law.rvs(2000, random_state=seed)
    if rounded:
        tick = (law.ppf(0.75) - law.ppf(0.25)) / 3
        x = tick * (np.floor(x / tick) + 0.5)
    result = compare_laws(x)
    row = result.where(law=name)
    return result["law"][0] == name, row["tied"][0], result["tied"].sum()


def true_laws(count):
    rows = []
    for name in list(TRUE_LAWS)[: 1 if count == QUICK else None]:
        cells = []
        for rounded, size in (False, count), (True, max(count // 2, 1)):
            tasks = (delayed(_place_of_truth)(name, seed, rounded) for seed in range(size))
            first, tied, n_tied = np.mean(Parallel(1 if count == QUICK else -1)(tasks), axis=0)
            cells += [f"{first:.0%}", f"{tied:.0%}", f"{n_tied:.1f}"][rounded : 3 - rounded]
        rows.append([name, *cells])
    return table(
        ["true law", "first", "first or tied", "laws tied", "rounded: first or tied"], rows
    )


def _timed(x):
    start = time.perf_counter()
    return compare_laws(x), time.perf_counter() - start


def real_laws(count):
    rng, quick = np.random.default_rng(0), count == QUICK
    groups = {"columns": [rng.choice(x, 1000, replace=False) for x in tail_columns(quick).values()]}
    if not quick and (stocks := outside_data("returns_dow_stocks.csv")):
        names = list(stocks[0])[1:]
        groups["stocks"] = [np.array([float(row[name]) for row in stocks]) for name in names]
    header, counts, details = ["law"], [], []
    for group, columns in groups.items():
        results, seconds = zip(*map(_timed, columns), strict=True)
        header += [f"{len(columns)} {group}: first", "first or tied", "tails pass"]
        counts += [
            Counter(result["law"][0] for result in results),
            Counter(law for result in results for law in result["law"][result["tied"]]),
            Counter(law for result in results for law in result.where(tail_check="passed")["law"]),
        ]
        details.append(f"{group}: median {np.median(seconds):.1f} s, at most {max(seconds):.1f} s")
    return *details, table(header, [[law, *(each[law] for each in counts)] for law in TRUE_LAWS])


def _fails(fit):
    """Whether the tails fail in each of up to 50 columns, as the summary says."""
    return np.array([text.startswith("failed") for text in fit.summary().split("Tail check ")[1:]])


def tail_check(count):
    rng, quick = np.random.default_rng(0), count == QUICK
    columns, size = tail_columns(quick).values(), 2 if quick else 50
    shapes = [(1.2, 0.5), (1.5, 0), (1.5, 0.9), (1.8, 0), (1.8, 0.5), (1.95, 0), (2, 0)]
    samples = [
        np.column_stack([rng.choice(x, 1000, replace=False) for _ in range(4)]) for x in columns
    ]
    rows = []
    for method in [sk.McCulloch()] if quick else every_method():
        is_symmetric = method.fit(sk.Stable(1.5, 0.5).rvs(500, 0)).beta_ == 0
        alarms = [
            _fails(method.fit(sk.Stable(alpha, beta * (not is_symmetric)).rvs((n, size), rng)))
            for alpha, beta in shapes
            for n in (200, 2000)
        ]
        caught = []
        for x, X in zip(columns, samples, strict=True):
            try:
                fit = method.fit(X)
            except ValueError:
                continue
            median, far = np.quantile(x, [0.5, 0.999])
            caught += list(_fails(fit)[fit.distribution_.ppf(0.999) - median > 3 * (far - median)])
        rows.append(
            [type(method).__name__, f"{np.mean(alarms):.1%}", f"{sum(caught)} of {len(caught)}"]
        )
    return table(["method", "false alarms", "far too high, and caught"], rows)


if __name__ == "__main__":
    publish(true_laws, real_laws, tail_check, full=60, quick=QUICK)
