"""A value depends on its own law and point alone: every route to it, against the others."""

import sys
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

sys.path.append(str(Path(__file__).parents[1]))
sys.path.append(str(Path(__file__).parents[2] / "tests"))
from random_routes import compare_derived, compare_distinct_laws, compare_values, merged
from reporting import publish, table

# Each comparison with the size of one part: 1e5 cases of values, 33,400 laws of one point each,
# and 340 cases of quantiles, shortfalls and gradients.
PARTS = (
    (compare_values, (100, 1000)),
    (compare_distinct_laws, (33_400,)),
    (compare_derived, (17, 20)),
)
SMALL = (compare_values, (4, 50)), (compare_distinct_laws, (500,)), (compare_derived, (2, 3))


def one_part(seed, parts):
    with np.errstate(all="ignore"):
        return merged(compare(seed, *size) for compare, size in parts)


def routes(count):
    parts, n_jobs = (PARTS, -1) if count > 2 else (SMALL, 1)
    tallies = merged(Parallel(n_jobs)(delayed(one_part)(seed, parts) for seed in range(count)))
    subjects = list(dict.fromkeys(subject for subject, _ in tallies))
    ordered = sorted(tallies.items(), key=lambda item: subjects.index(item[0][0]))
    rows = [[*key, f"{each.cases:,}", each.failures, f"{each.worst:.2g}"] for key, each in ordered]
    details = (f"worst of {key}: alpha, beta, x = {each.worst_case}" for key, each in ordered)
    header = ["function", "route", "cases answered", "beyond tolerance", "worst / tolerance"]
    return *details, table(header, rows)


if __name__ == "__main__":
    publish(routes, full=300, quick=2)
