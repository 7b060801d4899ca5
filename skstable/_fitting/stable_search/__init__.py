"""TODO."""

from skstable._fitting.stable_search._objectives import Gain, IntervalObjective, log_gain
from skstable._fitting.stable_search._quantile_table import (
    DEFAULT_LEVELS,
    MIN_LEVEL,
    START_LEVELS,
    build_quantile_table,
    five_levels,
    invert_given_alpha,
    invert_quantiles,
    mcculloch_statistics,
    quantile_start,
)
from skstable._fitting.stable_search._restarts import SKEWED_BETA
from skstable._fitting.stable_search._search import StableSearch
from skstable._fitting.stable_search._start import starting_point
from skstable._fitting.stable_search._tie_guard import TieGuard, least_safe_alpha

__all__ = [
    "DEFAULT_LEVELS",
    "MIN_LEVEL",
    "SKEWED_BETA",
    "START_LEVELS",
    "Gain",
    "IntervalObjective",
    "StableSearch",
    "TieGuard",
    "build_quantile_table",
    "five_levels",
    "invert_given_alpha",
    "invert_quantiles",
    "least_safe_alpha",
    "log_gain",
    "mcculloch_statistics",
    "quantile_start",
    "starting_point",
]
