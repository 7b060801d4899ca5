"""Evaluate, summarise and sample one standard stable law, without the shipped table.

A *standard* law has scale 1 and location 0. These terms are used throughout:

- ``zeta = -beta tan(pi alpha / 2)`` is the S0 value at which the S1 variable is 0.
- The *log odds* are ``log(cdf / sf)``, from which both tails follow with full relative accuracy.
- A *power tail* decays like a power of x. A *light tail* decays faster than exponentially, and
  occurs at alpha = 2, and on one side when beta is -1 or 1. The *body* lies between the tails.
- The *frame* of a law is the variable, S0 or S1, in which it is evaluated. `Shape` chooses it.

The files are these:

- `_shape` holds the constants of a law, and converts between S0 and S1.
- `_one_law` computes the log density and the log odds. It uses `_ray` in the body, `_power_tail`
  far into a power tail, and `_zolotarev` in a light tail.
- `_quadrature` has the rules of integration that they share.
- `_fft` computes the density by the fast Fourier transform instead.
- `_functionals` computes quantiles, the mode, the entropy and the Fisher information.
- `_shortfall` computes the mean shortfall below a point.
- `_sampling` generates random draws.
"""

from skstable._numerics.exact._fft import fft_density, standard_cf
from skstable._numerics.exact._functionals import (
    differential_entropy,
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
from skstable._numerics.exact._shortfall import mean_shortfall, standard_shortfall

__all__ = [
    "MAX_CENTRE",
    "MIN_LOG_POWER",
    "PARAMETERIZATIONS",
    "Shape",
    "choose_ray",
    "differential_entropy",
    "double_exponential",
    "draw_standard",
    "epsilon",
    "evaluate_standard",
    "fft_density",
    "frame_shift",
    "integrate_standard",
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
