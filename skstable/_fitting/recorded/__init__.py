"""TODO."""

from skstable._fitting.recorded._binned import BinnedSample, histogram_quantiles
from skstable._fitting.recorded._histogram import MAX_BINS, Histogram, grid_cuts, in_order
from skstable._fitting.recorded._read_recording import (
    MIN_VALUES,
    Recorded,
    as_exact,
    check_recording,
    given_limits,
    read_recording,
)
from skstable._fitting.recorded._recording import Intervals, Recording
from skstable._fitting.recorded._rounded_and_censored import CensoredSample, RoundedSample
from skstable._fitting.recorded._runs import take_optional
from skstable._fitting.recorded._sample import Sample
from skstable._fitting.recorded._ticks import find_tick

__all__ = [
    "MAX_BINS",
    "MIN_VALUES",
    "BinnedSample",
    "CensoredSample",
    "Histogram",
    "Intervals",
    "Recorded",
    "Recording",
    "RoundedSample",
    "Sample",
    "as_exact",
    "check_recording",
    "find_tick",
    "given_limits",
    "grid_cuts",
    "histogram_quantiles",
    "in_order",
    "read_recording",
    "take_optional",
]
