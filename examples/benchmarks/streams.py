"""Fits from bins: their speed, their memory, and their distance from the exact fit."""

import pickle
import time
from functools import partial

import numpy as np
from harness import COST, peak_bytes, run, table
from scipy import stats

from skstable import BinnedMaximumLikelihood, MaximumLikelihood, Stable

ORDERS = {
    "as drawn": lambda x: x,
    "rising": np.sort,
    "falling": lambda x: np.sort(x)[::-1],
    "tails first": lambda x: x[np.argsort(-np.abs(x - np.median(x)))],
}


def streamed(batches):
    fit = BinnedMaximumLikelihood()
    for batch in batches:
        fit.partial_fit(batch)
    return fit


def estimates(fit):
    return np.array([fit.alpha_, fit.beta_, fit.scale_, fit.loc_])


def over_student(work, batches, rounds=3):
    """The least processor time of `work`, over that of the t density. They take turns."""
    times = np.empty((rounds, 3))
    for row in times:
        row[0] = time.process_time()
        work()
        row[1] = time.process_time()
        for batch in batches:
            stats.t.logpdf(batch, 3)
        row[2] = time.process_time()
    ours, theirs = np.diff(times).min(axis=0)
    return f"{ours / theirs:.2f}x"


def stream_speed():
    x, rows = Stable(1.5, 0.3).rvs(10**7, 0), []
    for size in 100, 10_000, 10**6:
        part = x[: min(2000 * size, 3 * 10**6)]
        orders = part.reshape(-1, size), np.sort(part).reshape(-1, size)
        cells = [over_student(partial(streamed, batches), batches) for batches in orders]
        rows.append([f"``partial_fit``, batches of {size:,}", *cells])
    return table(["work", COST, "if sorted"], rows)


def stream_memory():
    """Each set of draws makes 20 batches, stretched a little, since drawing is the slow part."""
    fit, rng = BinnedMaximumLikelihood(), np.random.default_rng(0)

    def stream():
        for _ in range(50):
            draws = Stable(0.8, 0.3).rvs(10**6, rng)
            for stretch in rng.uniform(0.99, 1.01, 20):
                fit.partial_fit(stretch * draws)
        return fit.alpha_

    peak, size = peak_bytes(stream), len(pickle.dumps(fit))
    cells = f"{peak / 1e6:.0f} MB", f"{size / 1e3:.0f} kB", f"{fit.alpha_:.3f}"
    return table(["memory", "pickle", "alpha"], [cells])


def stream_accuracy():
    rows = []
    for alpha in 0.5, 0.8, 1.0, 1.5, 1.9, 2.0:
        distances = []
        for beta in 0, 0.5, 1:
            x = Stable(alpha, beta, loc=1e6).rvs(200_000, 0)
            exact = MaximumLikelihood().fit(x)
            found = [estimates(streamed(np.split(order(x), 50))) for order in ORDERS.values()]
            gaps = np.abs((found - estimates(exact)) / exact.std_errors_)
            gaps[:, 1] *= exact.alpha_ < 2  # or else beta has no effect
            distances.append(gaps.max(axis=1))
        rows.append([alpha, *(f"{worst:.2f}" for worst in np.max(distances, axis=0))])
    return table(["alpha", *ORDERS], rows)


SECTIONS = stream_speed, stream_memory, stream_accuracy

if __name__ == "__main__":
    run(*SECTIONS)
