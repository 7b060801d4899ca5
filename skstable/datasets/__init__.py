"""Bundled and simulated data."""

from skstable.datasets._bundled import load_income_deciles, load_index_returns
from skstable.datasets._generators import make_stable, make_stable_regression

__all__ = ["load_income_deciles", "load_index_returns", "make_stable", "make_stable_regression"]
