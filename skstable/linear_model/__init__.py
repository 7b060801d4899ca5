"""Regression with stable errors."""

from skstable.linear_model._regressor import StableRegressor

__all__ = ["StableRegressor"]
