"""Timing and table helpers of the benchmarks. Everything runs on one BLAS thread."""

import sys
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from skstable import Stable

sys.path.append(str(Path(__file__).parents[1]))
from reporting import NoData, every_method, publish, table

__all__ = [
    "COST",
    "NoData",
    "duration",
    "every_method",
    "fastest",
    "fresh_laws",
    "peak_bytes",
    "ratio",
    "run",
    "seconds",
    "table",
]

# The heading of a column of our times divided by those of a peer.
COST = "cost (lower is better)"

_rng = np.random.default_rng(0)


def seconds(function, *arguments, **options):
    start = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - start


def fastest(*calls, rounds=5):
    """The least time of each call. They take turns, so a busy spell slows all of them alike."""
    return np.min([[seconds(call) for call in calls] for _ in range(rounds)], axis=0)


def peak_bytes(function, *arguments):
    tracemalloc.start()
    function(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def fresh_laws(count):
    """Laws with alpha from 0.6 to 1.95 that this process has not seen, so that set-up counts."""
    alphas = 0.6 + 1.35 * (np.arange(count) + _rng.random(count)) / count
    return [Stable(alpha, _rng.uniform(-0.9, 0.9)) for alpha in _rng.permutation(alphas)]


def duration(value):
    unit, size = ("s", 1) if value > 0.999 else ("ms", 1e-3) if value > 1e-4 else ("µs", 1e-6)
    return f"{value / size:.3g} {unit}"


def ratio(value):
    """Two digits, which is more than one run can promise."""
    return f"{float(f'{value:.2g}'):g}x"


def run(*sections):
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        publish(*sections)
