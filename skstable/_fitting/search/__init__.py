"""TODO."""

from skstable._fitting.search._multi_start import (
    Maximum,
    MultiStart,
    Problem,
    SingleSearch,
    why_stopped,
)
from skstable._fitting.search._variables import Blocks, Variable, bounds_of, values_of

__all__ = [
    "Blocks",
    "Maximum",
    "MultiStart",
    "Problem",
    "SingleSearch",
    "Variable",
    "bounds_of",
    "values_of",
    "why_stopped",
]
