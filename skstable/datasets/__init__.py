"""Data sets for examples and tests.

`_bundled` loads the CSV files in the ``data`` folder: returns of two stock indices, and income
shares by decile. `_generators` simulates tables of stable values and regressions with stable
errors.
"""

from skstable.datasets._bundled import load_flight_delays, load_income_deciles, load_index_returns
from skstable.datasets._generators import make_stable, make_stable_regression

__all__ = [
    "load_flight_delays",
    "load_income_deciles",
    "load_index_returns",
    "make_stable",
    "make_stable_regression",
]
