"""TODO."""

from skstable._numerics.routes._routes import ManyLaws
from skstable._numerics.routes._second_derivatives import (
    Derivatives,
    cdf_derivatives,
    log_density_derivatives,
    quantile_derivatives,
)

__all__ = [
    "Derivatives",
    "ManyLaws",
    "cdf_derivatives",
    "log_density_derivatives",
    "quantile_derivatives",
]
