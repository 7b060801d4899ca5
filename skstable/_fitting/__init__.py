"""The engine that fits laws to batches of series.

An estimator subclasses `Method` and fills in its hooks. Everything else goes through `BatchFitter`,
which fits rows or blocks and gives `Fits`, laws and errors; `FittedColumns` is the same for the fit
that an estimator holds, and `_unwrap` finds that estimator in a pipeline or a search. `_blocks`
sorts and standardises each block into a `Sample`. `_windows` makes blocks of moving windows, and
`_sliding` lets long ones share a sort. `_read_recording` finds the
limits and ticks of its `_recording`, and `_rounded` and `_censored` give the likelihood with those.
`_histogram` counts a stream in bins, `_partitions` does so on Dask, and `_binned` has their
likelihood, which `_binned_fit` maximises.

Scorers, searches, tests and plots know only a `_model`, which gives them `_row_laws`, replicates
of its data and a grid. `_column_model` makes one of a `Method`.

`_multi_start` is the one search, over the named blocks of `_variables`. For a batch of stable laws,
`_search` runs it as a `_climber`: from `_start` and `_quantile_table`, on one of the `_objectives`,
inside the bounds of `_tie_guard`. It climbs again wherever one climb can miss: `_restarts`,
`_peaks` and `_known_location`. `_tempered_search` does the same for the tempered law.

Larger models know their errors as a `_family`, whose `_terms` give the likelihood of each
observation. `_families` lists `_stable_family` and `_tempered_family`.

Error bars come from `_standard_laws`, `_error_bars` and `_ranges`, and `_weak_spots` says where
they fail. `_scale_curves` and `_criteria` hold what plots and scorers share with the estimators,
`_replication` the limits of simulations, and `_build_tables` remakes the shipped tables.
"""

from skstable._fitting._batch import BatchFitter
from skstable._fitting._binned import BinnedSample, binned_covariance
from skstable._fitting._binned_fit import BinnedColumn, fit_binned, gather_binned
from skstable._fitting._censored import CensoredSample
from skstable._fitting._column_model import ColumnModel
from skstable._fitting._criteria import FAMILIES, OUTSIDE_SUPPORT, SCORE_CRITERIA, double_log
from skstable._fitting._families import family_named
from skstable._fitting._family import Family, LawFit
from skstable._fitting._fits import Fits
from skstable._fitting._fitted import FittedColumns
from skstable._fitting._histogram import MOST_BINS, Histogram
from skstable._fitting._method import Method, check_known
from skstable._fitting._model import Model, Refitter, Resampling
from skstable._fitting._multi_start import Maximum, Problem, SingleSearch, why_stopped
from skstable._fitting._objectives import Gain, IntervalObjective, LogLikelihood, log_gain
from skstable._fitting._partitions import count_partitions, is_partitioned, stand_in
from skstable._fitting._quantile_table import (
    LEAST_LEVEL,
    START_LEVELS,
    five_levels,
    invert_given_alpha,
    invert_quantiles,
    mcculloch_statistics,
    quantile_start,
)
from skstable._fitting._read_recording import (
    MIN_VALUES,
    Recorded,
    as_exact,
    check_recording,
    given_limits,
    read_recording,
)
from skstable._fitting._recording import Recording
from skstable._fitting._replication import batch_sizes
from skstable._fitting._rounded import RoundedSample
from skstable._fitting._row_laws import RowLaws
from skstable._fitting._sample import Estimate, Sample
from skstable._fitting._scale_curves import (
    CAUCHY,
    NORMAL,
    centred_cdfs,
    paper_unit,
    solve_scale_curves,
)
from skstable._fitting._search import Search
from skstable._fitting._standard_laws import StandardLaws
from skstable._fitting._start import QUARTILES
from skstable._fitting._tempered_family import TEMPERED_ALPHA_MAX
from skstable._fitting._tempered_search import (
    RATES,
    TEMPERED_NAMES,
    TEMPERED_PARAMETERS,
    TemperedSearch,
    tempered_covariance,
)
from skstable._fitting._terms import Intervals, Tail, Terms
from skstable._fitting._tie_guard import TieGuard
from skstable._fitting._unwrap import (
    Holder,
    copy_to_refit,
    follows_time,
    grid_of,
    inner_estimator,
    last_step,
    model_and_input,
    model_of,
    needs_target,
    only_weights,
    row_laws,
    weight_arguments,
    working_copy,
)
from skstable._fitting._variables import Blocks, Variable, bounds_of, values_of
from skstable._fitting._weak_spots import LIKELIHOOD_WEAK_SPOTS, WeakSpot, doubt
from skstable._fitting._windows import Windows

__all__ = [
    "CAUCHY",
    "FAMILIES",
    "LEAST_LEVEL",
    "LIKELIHOOD_WEAK_SPOTS",
    "MIN_VALUES",
    "MOST_BINS",
    "NORMAL",
    "OUTSIDE_SUPPORT",
    "QUARTILES",
    "RATES",
    "SCORE_CRITERIA",
    "START_LEVELS",
    "TEMPERED_ALPHA_MAX",
    "TEMPERED_NAMES",
    "TEMPERED_PARAMETERS",
    "BatchFitter",
    "BinnedColumn",
    "BinnedSample",
    "Blocks",
    "CensoredSample",
    "ColumnModel",
    "Estimate",
    "Family",
    "Fits",
    "FittedColumns",
    "Gain",
    "Histogram",
    "Holder",
    "IntervalObjective",
    "Intervals",
    "LawFit",
    "LogLikelihood",
    "Maximum",
    "Method",
    "Model",
    "Problem",
    "Recorded",
    "Recording",
    "Refitter",
    "Resampling",
    "RoundedSample",
    "RowLaws",
    "Sample",
    "Search",
    "SingleSearch",
    "StandardLaws",
    "Tail",
    "TemperedSearch",
    "Terms",
    "TieGuard",
    "Variable",
    "WeakSpot",
    "Windows",
    "as_exact",
    "batch_sizes",
    "binned_covariance",
    "bounds_of",
    "centred_cdfs",
    "check_known",
    "check_recording",
    "copy_to_refit",
    "count_partitions",
    "double_log",
    "doubt",
    "family_named",
    "fit_binned",
    "five_levels",
    "follows_time",
    "gather_binned",
    "given_limits",
    "grid_of",
    "inner_estimator",
    "invert_given_alpha",
    "invert_quantiles",
    "is_partitioned",
    "last_step",
    "log_gain",
    "mcculloch_statistics",
    "model_and_input",
    "model_of",
    "needs_target",
    "only_weights",
    "paper_unit",
    "quantile_start",
    "read_recording",
    "row_laws",
    "solve_scale_curves",
    "stand_in",
    "tempered_covariance",
    "values_of",
    "weight_arguments",
    "why_stopped",
    "working_copy",
]
