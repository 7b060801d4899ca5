"""Internal."""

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
from skstable._utils._optional import require
from skstable._utils._pickling import Versioned, stamp, upgrade
from skstable._utils._results import JTestResult, Summary, only_row, parameter_lines, summary_of
from skstable._utils._typing import Array, Seed
from skstable._utils._warnings import (
    UNCONVERGED,
    StableFitWarning,
    name_series,
    occurring,
    report,
    warn,
)

__all__ = [
    "UNCONVERGED",
    "Array",
    "JTestResult",
    "Seed",
    "StableFitWarning",
    "Summary",
    "Table",
    "Versioned",
    "as_floats",
    "as_generator",
    "check_choice",
    "check_count",
    "check_flag",
    "check_iterations",
    "check_jobs",
    "check_real",
    "check_seed",
    "check_within",
    "draw_seed",
    "name_series",
    "occurring",
    "only_row",
    "parameter_lines",
    "read_input",
    "read_table",
    "read_weights",
    "report",
    "require",
    "stamp",
    "summary_of",
    "upgrade",
    "warn",
]
