"""What every layer needs, and that holds no mathematics.

`_checks` and `_arrays` check arguments. `_input` turns a user's table into doubles, through
`_frames` for data frames; `_ragged` reads series of different lengths, and `_dates` and
`_date_text` dates. `_row_order` says how the rows run in time, and `_panel` whose they are.
`_warnings` words what went wrong, column by column. `_results` gives any estimator its errors,
intervals and tables, and `_state` tells its settings from its fit. `_pickling` versions pickles,
`_sharing` cuts work into blocks for joblib, and `_progress` shows how far it is. `_optional`
imports the extras on use, `_typing` and `_bases` serve type checkers, and `_lorenz` lets a plot
read a fit of incomes.
"""

from skstable._utils._checks import (
    as_floats,
    as_generator,
    check_choice,
    check_count,
    check_flag,
    check_iterations,
    check_jobs,
    check_real,
    check_seed,
    check_within,
    draw_seed,
    require,
)
from skstable._utils._chunks import block_height, chunk_slices, share_out
from skstable._utils._lorenz import FittedSurvey, HoldsSurveys, survey_and_curve
from skstable._utils._pickling import Versioned, stamp, upgrade
from skstable._utils._progress import advance, progress, shows_progress, tracking
from skstable._utils._results import (
    FitRecord,
    JTestResult,
    Parameter,
    Results,
    Summary,
    Uncertainty,
    column_heading,
    confidence_intervals,
    record_of,
)
from skstable._utils._state import forget_fit, is_fitted_name, settings_of
from skstable._utils._typing import (
    Array,
    BaseEstimator,
    Count,
    DensityMixin,
    MetaEstimatorMixin,
    OneToOneFeatureMixin,
    PerColumn,
    RegressorMixin,
    Seed,
    TransformerMixin,
)
from skstable._utils._warnings import (
    HELD,
    STALLED,
    UNCONVERGED,
    AtBound,
    Causes,
    Diagnostics,
    StableFitWarning,
    column_labeller,
    is_unconverged,
    name_series,
    report,
    silence,
    warn,
    warn_of,
)

__all__ = [
    "HELD",
    "STALLED",
    "UNCONVERGED",
    "Array",
    "AtBound",
    "BaseEstimator",
    "Causes",
    "Count",
    "DensityMixin",
    "Diagnostics",
    "FitRecord",
    "FittedSurvey",
    "HoldsSurveys",
    "JTestResult",
    "MetaEstimatorMixin",
    "OneToOneFeatureMixin",
    "Parameter",
    "PerColumn",
    "RegressorMixin",
    "Results",
    "Seed",
    "StableFitWarning",
    "Summary",
    "TransformerMixin",
    "Uncertainty",
    "Versioned",
    "advance",
    "as_floats",
    "as_generator",
    "block_height",
    "check_choice",
    "check_count",
    "check_flag",
    "check_iterations",
    "check_jobs",
    "check_real",
    "check_seed",
    "check_within",
    "chunk_slices",
    "column_heading",
    "column_labeller",
    "confidence_intervals",
    "draw_seed",
    "forget_fit",
    "is_fitted_name",
    "is_unconverged",
    "name_series",
    "progress",
    "record_of",
    "report",
    "require",
    "settings_of",
    "share_out",
    "shows_progress",
    "silence",
    "stamp",
    "survey_and_curve",
    "tracking",
    "upgrade",
    "warn",
    "warn_of",
]
