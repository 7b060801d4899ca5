"""The engine that fits laws to batches of series.

An estimator subclasses `Method` and fills in its hooks. Everything else goes through `BatchFitter`,
which fits rows or blocks and gives `Fits`, laws and errors; `FittedColumns` is the same for the fit
that an estimator holds, and `_unwrap` finds that estimator in a pipeline or a search. `_blocks`
sorts and standardises each block into a `Sample`. `_rounded` counts its distinct values.

The iterative methods take a start from `_start` and `_quantile_table`, an objective from
`_objectives`, and run `_search`. That keeps the best point in a `_climber`, inside the bounds of
`_tie_guard`, and climbs again wherever one climb can miss: `_restarts`, `_peaks` and
`_known_location`. `_tempered_search` does the same for the tempered law.

Error bars come from `_standard_laws`, `_error_bars` and `_intervals`, and `_weak_spots` says
where they fail; `_shape_information` serves larger models. `_scale_curves` and
`_criteria` hold what plots and scorers share with the estimators, `_replication` the limits of
simulations, and `_build_tables` remakes the shipped tables.
"""

from skstable._fitting._batch import BatchFitter
from skstable._fitting._blocks import MIN_VALUES
from skstable._fitting._criteria import FAMILIES, OUTSIDE_SUPPORT, SCORE_CRITERIA, double_log
from skstable._fitting._fits import Fits
from skstable._fitting._fitted import FittedColumns
from skstable._fitting._intervals import stable_intervals
from skstable._fitting._method import Method, check_known, known_values
from skstable._fitting._objectives import Gain, IntervalObjective, LogLikelihood, log_gain
from skstable._fitting._quantile_table import (
    LEAST_LEVEL,
    START_LEVELS,
    five_levels,
    invert_given_alpha,
    invert_quantiles,
    mcculloch_statistics,
    quantile_start,
)
from skstable._fitting._replication import batch_sizes
from skstable._fitting._rounded import RoundedSample
from skstable._fitting._sample import Estimate, Sample
from skstable._fitting._scale_curves import (
    CAUCHY,
    NORMAL,
    centred_cdfs,
    paper_unit,
    solve_scale_curves,
)
from skstable._fitting._search import Search
from skstable._fitting._shape_information import inner_shape
from skstable._fitting._standard_laws import StandardLaws
from skstable._fitting._start import QUARTILES, starting_point
from skstable._fitting._tempered_search import (
    IDLE_RATES,
    MOST_RATE,
    RATES,
    TEMPERED_ALPHA_MAX,
    TEMPERED_NAMES,
    TemperedSearch,
    tempered_covariance,
)
from skstable._fitting._tie_guard import TieGuard, least_safe_alpha
from skstable._fitting._unwrap import (
    check_estimator_type,
    final_step,
    inner_estimator,
    last_step,
    only_weights,
    weight_arguments,
    working_copy,
)
from skstable._fitting._weak_spots import WeakSpot, doubt

__all__ = [
    "CAUCHY",
    "FAMILIES",
    "IDLE_RATES",
    "LEAST_LEVEL",
    "MIN_VALUES",
    "MOST_RATE",
    "NORMAL",
    "OUTSIDE_SUPPORT",
    "QUARTILES",
    "RATES",
    "SCORE_CRITERIA",
    "START_LEVELS",
    "TEMPERED_ALPHA_MAX",
    "TEMPERED_NAMES",
    "BatchFitter",
    "Estimate",
    "Fits",
    "FittedColumns",
    "Gain",
    "IntervalObjective",
    "LogLikelihood",
    "Method",
    "RoundedSample",
    "Sample",
    "Search",
    "StandardLaws",
    "TemperedSearch",
    "TieGuard",
    "WeakSpot",
    "batch_sizes",
    "centred_cdfs",
    "check_estimator_type",
    "check_known",
    "double_log",
    "doubt",
    "final_step",
    "five_levels",
    "inner_estimator",
    "inner_shape",
    "invert_given_alpha",
    "invert_quantiles",
    "known_values",
    "last_step",
    "least_safe_alpha",
    "log_gain",
    "mcculloch_statistics",
    "only_weights",
    "paper_unit",
    "quantile_start",
    "solve_scale_curves",
    "stable_intervals",
    "starting_point",
    "tempered_covariance",
    "weight_arguments",
    "working_copy",
]
