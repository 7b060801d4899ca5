"""Evaluate and differentiate many standard stable laws at once.

A *route* is one method of computing a function of the law. Each value is computed by the cheapest
route that is accurate enough for it. The docstring of `exact` defines zeta, the log odds, the body,
power tails, light tails and the frame of a law.

- `_routes` chooses among the table, the batched quadratures and the code for a single law.
- `_batched` has the quadratures in which every point may have its own law.
- `_second_derivatives` returns gradients and Hessians of the log density, the cdf and the quantile.
- `_contours` computes the integrals for those derivatives, along paths in the complex plane.
- `_exponent` differentiates the exponent of the integrand on those paths.
- `_differences` uses finite differences for the gradients that no integral provides.
"""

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
