"""What every layer needs, and that holds no mathematics.

`_checks` and `_arrays` check arguments, and `_input` turns a user's table into doubles. `_warnings`
words what went wrong, column by column. `_results` gives any estimator its errors, intervals and
summary, and `_state` tells its settings from its fit. `_pickling` versions pickles, `_sharing` cuts
work into blocks for joblib, `_optional` imports the extras on use, and `_lorenz` lets a plot
read a fit of incomes.
"""

from skstable._utils._arrays import as_floats, check_within
from skstable._utils._checks import (
    as_generator,
    check_choice,
    check_count,
    check_flag,
    check_iterations,
    check_jobs,
    check_real,
    check_seed,
    draw_seed,
)
from skstable._utils._input import Table, read_input, read_table, read_weights
from skstable._utils._lorenz import FittedSurvey, HoldsSurveys, survey_and_curve
from skstable._utils._optional import require
from skstable._utils._pickling import Versioned, stamp, upgrade
from skstable._utils._results import (
    Estimates,
    JTestResult,
    Results,
    Summary,
    Uncertainty,
    normal_intervals,
)
from skstable._utils._sharing import block_height, share_out
from skstable._utils._state import forget_fit, is_fitted_name, settings_of
from skstable._utils._typing import Array, Seed
from skstable._utils._warnings import (
    HELD,
    STALLED,
    UNCONVERGED,
    StableFitWarning,
    is_unconverged,
    name_series,
    occurring,
    report,
    warn,
)

__all__ = [
    "HELD",
    "STALLED",
    "UNCONVERGED",
    "Array",
    "Estimates",
    "FittedSurvey",
    "HoldsSurveys",
    "JTestResult",
    "Results",
    "Seed",
    "StableFitWarning",
    "Summary",
    "Table",
    "Uncertainty",
    "Versioned",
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
    "draw_seed",
    "forget_fit",
    "is_fitted_name",
    "is_unconverged",
    "name_series",
    "normal_intervals",
    "occurring",
    "read_input",
    "read_table",
    "read_weights",
    "report",
    "require",
    "settings_of",
    "share_out",
    "stamp",
    "survey_and_curve",
    "upgrade",
    "warn",
]
