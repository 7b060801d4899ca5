"""Volatility models with stable and tempered stable innovations."""

from skstable.time_series._garch import StableGARCH

__all__ = ["StableGARCH"]
