"""The exact stable law.

`_shape` holds the constants of one standard law, and `_one_law` picks a formula by region: `_ray`
for the body, `_power_tail` for the far tails and `_zolotarev` for light ones. `_functionals`,
`_shortfall`, `_fft` and `_sampling` give summaries, the Fourier route and draws.

For many laws, `_broadcasting` gives each its row of values, and `_routes` picks a route for each
value: the table, the quadratures of `_batched`, or the code for one law.

`_exponent` differentiates the inversion integrand, `_contours` integrates it, and
`_second_derivatives` gives those of the log density, the cdf and the quantile. `_differences` has
the gradients that are left.

`_interface` and `_moments_and_risk` are the abstract classes of all laws, and `_parameters` the
order of a stable law's four.
"""

from skstable._numerics.exact._fft import fft_density, standard_cf
from skstable._numerics.exact._functionals import (
    entropy_of,
    standard_information,
    standard_inverter,
    standard_mode,
)
from skstable._numerics.exact._one_law import evaluate_standard, integrate_standard
from skstable._numerics.exact._power_tail import MIN_LOG_POWER, tail_nodes
from skstable._numerics.exact._quadrature import double_exponential
from skstable._numerics.exact._ray import choose_ray
from skstable._numerics.exact._sampling import draw_standard, standard_from_uniforms
from skstable._numerics.exact._shape import (
    MAX_CENTRE,
    PARAMETERIZATIONS,
    Shape,
    epsilon,
    frame_shift,
    peak_width,
    s0_minus_s1,
    s1_jacobian,
    split_zeta,
    tail_start,
    tangent,
    unshift_gradient,
)
from skstable._numerics.exact._shortfall import many_shortfalls, mean_shortfall, standard_shortfall

__all__ = [
    "MAX_CENTRE",
    "MIN_LOG_POWER",
    "PARAMETERIZATIONS",
    "Shape",
    "choose_ray",
    "double_exponential",
    "draw_standard",
    "entropy_of",
    "epsilon",
    "evaluate_standard",
    "fft_density",
    "frame_shift",
    "integrate_standard",
    "many_shortfalls",
    "mean_shortfall",
    "peak_width",
    "s0_minus_s1",
    "s1_jacobian",
    "split_zeta",
    "standard_cf",
    "standard_from_uniforms",
    "standard_information",
    "standard_inverter",
    "standard_mode",
    "standard_shortfall",
    "tail_nodes",
    "tail_start",
    "tangent",
    "unshift_gradient",
]
