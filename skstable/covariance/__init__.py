"""Joint laws of several columns: the elliptical stable fit, and an outlier detector."""

from skstable.covariance._elliptical import EllipticalStable
from skstable.covariance._envelope import StableEnvelope

__all__ = ["EllipticalStable", "StableEnvelope"]
