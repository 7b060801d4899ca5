"""Internal."""

from skstable._fitting._blocks import MIN_VALUES, Fits, block_height, fit_blocks, fit_rows
from skstable._fitting._coordinates import Coordinates, View, rough_log_odds
from skstable._fitting._objectives import (
    Gain,
    IntervalObjective,
    LogLikelihood,
    SampleObjective,
    log_gain,
)
from skstable._fitting._quantile_table import (
    LEAST_LEVEL,
    START_LEVELS,
    five_levels,
    invert,
    invert_given_alpha,
    mcculloch_statistics,
    quantile_start,
)
from skstable._fitting._replication import batch_sizes, recorded_like
from skstable._fitting._sample import Estimate, Sample
from skstable._fitting._search import Search
from skstable._fitting._standard_laws import StandardLaws
from skstable._fitting._uncertainty import NAMES, Uncertainty, assemble, intervals

__all__ = [
    "LEAST_LEVEL",
    "MIN_VALUES",
    "NAMES",
    "START_LEVELS",
    "Coordinates",
    "Estimate",
    "Fits",
    "Gain",
    "IntervalObjective",
    "LogLikelihood",
    "Sample",
    "SampleObjective",
    "Search",
    "StandardLaws",
    "Uncertainty",
    "View",
    "assemble",
    "batch_sizes",
    "block_height",
    "fit_blocks",
    "fit_rows",
    "five_levels",
    "intervals",
    "invert",
    "invert_given_alpha",
    "log_gain",
    "mcculloch_statistics",
    "quantile_start",
    "recorded_like",
    "rough_log_odds",
]
