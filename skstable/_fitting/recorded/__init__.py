"""Samples as the estimators receive them, and the ways in which values can be recorded.

A value may be exact, censored at a *limit*, rounded to a grid whose step is called the *tick*, or
only counted in a bin.

- `_sample`: `Sample`, a block of sorted and standardised series.
- `_recording`: `Recording`, the limits and ticks of a series, and the `Intervals` that they imply.
- `_read_recording`: finds the `Recording` of each series from the user's settings and the data.
- `_ticks`: detects the grid to which values were rounded, and the noise of floating point.
- `_piles`: detects ties that no continuous law explains, at an extreme or at one inner value.
- `_rounded_and_censored`: the samples of rounded and of censored values.
- `_histogram`: counts a stream of values in a bounded number of bins.
- `_binned`: the sample of values that are counted in bins.
- `_condensed`: replaces a long series by fewer weighted points.
- `_tail_check`: keeps the extremes of a sample, and checks a fitted law's tails against them.
- `_weights`: the rule by which weights count as ties, and as a sample size.
- `_runs`: finds and totals runs of equal values.
"""

from skstable._fitting.recorded._binned import BinnedSample, histogram_quantiles
from skstable._fitting.recorded._condensed import asinh_cuts, condense, count_ties
from skstable._fitting.recorded._histogram import MAX_BINS, Histogram, grid_cuts, in_order
from skstable._fitting.recorded._piles import find_inner_piles, find_piles
from skstable._fitting.recorded._read_recording import (
    MIN_VALUES,
    SET_LIMITS,
    USE_LIMITS,
    Recorded,
    as_exact,
    check_recording,
    given_limits,
    inner_pile_causes,
    pile_causes,
    read_recording,
    surplus_causes,
)
from skstable._fitting.recorded._recording import Intervals, Recording
from skstable._fitting.recorded._rounded_and_censored import (
    CensoredSample,
    RoundedSample,
    as_observed,
)
from skstable._fitting.recorded._runs import take_optional
from skstable._fitting.recorded._sample import Sample
from skstable._fitting.recorded._tail_check import TailCheck, extremes_of_bins, extremes_of_values
from skstable._fitting.recorded._ticks import find_tick, without_noise
from skstable._fitting.recorded._weights import MISWEIGHTED, misstates_size, tie_counts

__all__ = [
    "MAX_BINS",
    "MIN_VALUES",
    "MISWEIGHTED",
    "SET_LIMITS",
    "USE_LIMITS",
    "BinnedSample",
    "CensoredSample",
    "Histogram",
    "Intervals",
    "Recorded",
    "Recording",
    "RoundedSample",
    "Sample",
    "TailCheck",
    "as_exact",
    "as_observed",
    "asinh_cuts",
    "check_recording",
    "condense",
    "count_ties",
    "extremes_of_bins",
    "extremes_of_values",
    "find_inner_piles",
    "find_piles",
    "find_tick",
    "given_limits",
    "grid_cuts",
    "histogram_quantiles",
    "in_order",
    "inner_pile_causes",
    "misstates_size",
    "pile_causes",
    "read_recording",
    "surplus_causes",
    "take_optional",
    "tie_counts",
    "without_noise",
]
