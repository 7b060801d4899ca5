"""Coverage of the 95% intervals of all four parameters, from n = 30 and out to the bounds."""

import sys
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import skstable as sk
from skstable._fitting.batches import BatchFitter

sys.path.append(str(Path(__file__).parents[1]))
from reporting import every_method, publish, table

ALPHAS, BETAS = (0.3, 0.5, 0.8, 1.1, 1.5, 1.8, 1.97), (0, -0.5, 0.9, -1)
SIZES = (30, 100, 300, 1000, 10_000)
METHODS = [method for method in every_method() if not isinstance(method, sk.Hill)]


def misses(method, alpha, beta, n, count):
    """The largest share, over the parameters, of intervals that miss; and that miss unwarned."""
    count = count if n <= 1000 else count // 2
    fitter, truth = BatchFitter(method), np.array([alpha, beta, 1, 0])
    fits = fitter.fit_rows(sk.Stable(alpha, beta).rvs((count, n), random_state=n))
    errors = fitter.errors(fits).std_errors
    bounds = fitter.intervals(fits, errors, 0.95)
    missed = (truth < bounds[..., 0]) | (truth > bounds[..., 1])
    warned = np.any(list(fitter.caveats(fits, errors).values()), axis=0)
    return missed.mean(axis=0).max(), (missed & ~warned[:, None]).mean(axis=0).max()


@cache
def study(method, count):
    """Of shape (sizes, laws, 2). A quick run takes only a few laws."""
    laws = list(product(ALPHAS, BETAS if "beta" in method.get_params() else [0]))
    laws = laws if count > 10 else laws[-1:]
    jobs = (delayed(misses)(method, *law, n, count) for n in SIZES for law in laws)
    return np.reshape(Parallel(-1 if count > 10 else 1)(jobs), (len(SIZES), -1, 2))


def coverage(count):
    rows = []
    for method in METHODS:
        missed, unwarned = np.moveaxis(100 * study(method, count), -1, 0)
        cells = [f"{100 - np.median(row):.0f} ({100 - row.max():.0f})" for row in missed]
        rows.append([type(method).__name__, *cells, f"{unwarned.max():.0f}"])
    return table(["estimator", *(f"n = {n:,}" for n in SIZES), "unwarned misses"], rows)


def weak_spots(count):
    regions = {name: getattr(getattr(sk, name), "_low_coverage_regions", ()) for name in sk.__all__}
    rows = [
        [name, "; ".join(f"``{spot}``" for spot in each)] for name, each in regions.items() if each
    ]
    return table(["estimator", "warns where any of these holds"], rows)


if __name__ == "__main__":
    publish(coverage, weak_spots, full=300, quick=4)
