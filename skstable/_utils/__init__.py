"""Utilities that every layer of the package needs, and that contain no mathematics of stable laws.

- `_checks` validates arguments and imports optional dependencies.
- `_warnings` collects the warnings and failures of a fit, and reports them column by column.
- `_results` gives any estimator its standard errors, confidence intervals and summary tables.
- `_html` builds the tables that a notebook displays.
- `_state` separates the constructor parameters of an estimator from its fitted attributes.
- `_pickling` records the version of the pickle format, and upgrades old pickles.
- `_chunks` splits work into pieces of bounded size, and runs them in parallel with joblib.
- `_progress` shows progress bars.
- `_typing` holds the type aliases, and typed declarations of scikit-learn's base classes.
- `_lorenz` is the interface through which a plot reads a fitted income distribution.
- The subpackage `tables` reads the user's arrays and data frames, including their dates.
"""

from skstable._utils._checks import (
    as_floats,
    as_generator,
    check_broadcasts,
    check_choice,
    check_count,
    check_flag,
    check_iterations,
    check_jobs,
    check_real,
    check_seed,
    check_tail_size,
    check_within,
    draw_seed,
    require,
)
from skstable._utils._chunks import (
    chunk_slices,
    chunks,
    map_chunks,
    map_in_parallel,
    series_per_block,
)
from skstable._utils._html import html_parameters, html_table
from skstable._utils._lorenz import FittedSurvey, HoldsSurveys, survey_and_curve
from skstable._utils._pickling import Versioned, add_format_version, upgrade_state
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
    note_lines,
    parameter_lines,
    record_of,
)
from skstable._utils._state import CACHES, forget_fit, is_fitted_name, settings_of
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
    STALLED,
    UNCONVERGED,
    Cause,
    Causes,
    Diagnostics,
    Kind,
    StableConvergenceWarning,
    StableFitWarning,
    column_labeller,
    name_series,
    silence,
    warn,
    with_place,
)

__all__ = [
    "CACHES",
    "STALLED",
    "UNCONVERGED",
    "Array",
    "BaseEstimator",
    "Cause",
    "Causes",
    "Count",
    "DensityMixin",
    "Diagnostics",
    "FitRecord",
    "FittedSurvey",
    "HoldsSurveys",
    "JTestResult",
    "Kind",
    "MetaEstimatorMixin",
    "OneToOneFeatureMixin",
    "Parameter",
    "PerColumn",
    "RegressorMixin",
    "Results",
    "Seed",
    "StableConvergenceWarning",
    "StableFitWarning",
    "Summary",
    "TransformerMixin",
    "Uncertainty",
    "Versioned",
    "add_format_version",
    "advance",
    "as_floats",
    "as_generator",
    "check_broadcasts",
    "check_choice",
    "check_count",
    "check_flag",
    "check_iterations",
    "check_jobs",
    "check_real",
    "check_seed",
    "check_tail_size",
    "check_within",
    "chunk_slices",
    "chunks",
    "column_heading",
    "column_labeller",
    "confidence_intervals",
    "draw_seed",
    "forget_fit",
    "html_parameters",
    "html_table",
    "is_fitted_name",
    "map_chunks",
    "map_in_parallel",
    "name_series",
    "note_lines",
    "parameter_lines",
    "progress",
    "record_of",
    "require",
    "series_per_block",
    "settings_of",
    "shows_progress",
    "silence",
    "survey_and_curve",
    "tracking",
    "upgrade_state",
    "warn",
    "with_place",
]
