"""A value depends on its own law and point alone: every route to it, against the others."""

import sys
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

sys.path.append(str(Path(__file__).parents[1]))
sys.path.append(str(Path(__file__).parents[2] / "tests"))
from random_routes import compare_derived, compare_distinct_laws, compare_values, merged
from reporting import publish, table

QUICK = 2


def one_part(seed, comparisons):
    with np.errstate(all="ignore"):
        return merged(compare(seed, *size) for compare, size in comparisons)


def study(count, comparisons):
    """`count` parts, each with these comparisons at their sizes."""
    parts = (delayed(one_part)(seed, comparisons) for seed in range(count))
    tallies = merged(Parallel(-1 if count > QUICK else 1)(parts))
    subjects = list(dict.fromkeys(subject for subject, _ in tallies))
    ordered = sorted(tallies.items(), key=lambda item: subjects.index(item[0][0]))
    rows = [[*key, f"{each.cases:,}", each.failures, f"{each.worst:.2g}"] for key, each in ordered]
    details = (f"worst of {key}: alpha, beta, x = {each.worst_case}" for key, each in ordered)
    header = ["function", "route", "cases answered", "beyond tolerance", "worst / tolerance"]
    return *details, table(header, rows)


def derived_routes(count):
    return study(count, [(compare_derived, (17, 20) if count > QUICK else (2, 3))])


def routes(count):
    laws, points, distinct = (100, 1000, 33_400) if count > QUICK else (4, 50, 500)
    return study(count, [(compare_values, (laws, points)), (compare_distinct_laws, (distinct,))])


if __name__ == "__main__":
    publish(derived_routes, routes, full=300, quick=QUICK)
