"""Maximisation by Newton's method from several starting points, for any objective.

- `_multi_start`: runs local searches, and keeps the best result of each problem.
- `_variables`: maps parameters to the variables that are searched, and groups them in named blocks.
"""

from skstable._fitting.search._multi_start import Maximum, MultiStart, Problem, SingleSearch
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
]
