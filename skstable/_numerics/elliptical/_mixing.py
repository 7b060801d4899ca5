"""The positive stable variable A, with ``E exp(-s A) = exp(-s ** a)`` for ``a = alpha / 2``.

Its log has a left tail that dies like a Gumbel law's within ``(1 - a) / a``, and a right tail like
``exp(-a log A)``. As alpha nears 2 the first width goes to 0. So the trapezoid rule for log A takes
short steps on the left, which grow geometrically to the width of the normal kernel.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammaln

from skstable._numerics.routes import ManyLaws
from skstable._utils import Array

# A step, in widths of the narrowest peak; and the log of the growth from one step to the next.
_STEP, _GROWTH = 0.65, 0.2
# Terms under exp(-40) of the largest are left out.
_DECAY = 40.0
# So many steps after they begin to grow, steps are equal to rounding.
_SETTLED = 170
_N_SERIES = 20


def tail_series(alpha: float) -> tuple[Array, Array]:
    """Powers p and coefficients c, such that log A has the density ``sum c exp(-p log A)``."""
    k = np.arange(1, _N_SERIES + 1)
    powers = alpha / 2 * k
    sines = np.sin(np.pi * k * (1 - alpha / 2))
    return powers, np.exp(gammaln(powers + 1) - gammaln(k + 1)) * sines / np.pi


class Mixing(NamedTuple):
    """The law of A, for an alpha below 2. A is ``gamma`` times a standard law with beta = 1."""

    alpha: float

    @property
    def _cosine(self) -> float:
        return math.sin(math.pi * (2 - self.alpha) / 4)

    @property
    def log_gamma(self) -> float:
        return math.log(self._cosine) * 2 / self.alpha

    def log_density_of_log(self, logs: Array) -> Array:
        """Near alpha = 2, A less its shift keeps the digits that A itself would lose."""
        a, cosine = self.alpha / 2, self._cosine
        if a < 0.75:
            z, frame = np.exp(logs - self.log_gamma), "S1"
        else:
            log_shift = math.log1p(-(cosine**2)) / 2 + (1 - a) / a * math.log(cosine)
            z, frame = math.exp(log_shift - self.log_gamma) * np.expm1(logs - log_shift), "S0"
        with np.errstate(all="ignore"):
            return ManyLaws(a, 1.0, frame, False).values(z, density=True) + logs - self.log_gamma

    def quadrature(self, half: float, last: float) -> tuple[Array, Array, float]:
        """Nodes of log A, the logs of their weights, and the final step.

        It serves the integrands ``A ** -half exp(-t / A)``, and their first two derivatives by t,
        for all t whose peak lies below the node `last`.
        """
        a, half = self.alpha / 2, half + 2
        sharpness = a / (1 - a)
        long = _STEP / math.sqrt(half + 8)
        short = min(_STEP / math.sqrt(sharpness * half + 8 * sharpness**2), long)
        # To the left of `edge` the density is about exp(-exp(sharpness (edge - log A))).
        edge = math.log(a) + math.log(1 - a) / sharpness
        tilt = half / sharpness + 1
        first = edge - math.log(tilt + math.sqrt(2 * _DECAY * tilt) + _DECAY) / sharpness
        last += _DECAY / (half - 2 + a) + math.sqrt(2 * _DECAY / (half - 2 + a))

        # The steps have doubled at two widths to the right of the edge.
        knee = 2 / (sharpness * short) + math.log(long / short) / _GROWTH
        beyond = max((last - edge - short * knee) / long, _SETTLED * (short < long))
        places = np.arange(math.floor((first - edge) / short) - 2, math.ceil(knee + beyond) + 1)
        bend = _GROWTH * (places - knee)
        nodes = edge + short * places + (long - short) / _GROWTH * np.logaddexp(0, bend)
        steps = short + (long - short) * expit(bend)
        return nodes, self.log_density_of_log(nodes) + np.log(steps), long
