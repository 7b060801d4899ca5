"""The mixing variable A, which is positive stable with ``E exp(-s A) = exp(-s ** a)``.

Here ``a = alpha / 2``. The density of log A has a left tail like that of a Gumbel law of width
``(1 - a) / a``, and a right tail like ``exp(-a log A)``. As alpha approaches 2, that width goes to
0. So the trapezoid rule for log A takes short steps on the left, which grow geometrically until
they match the width of the normal kernel.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammaln

from skstable._numerics.routes import ManyLaws
from skstable._utils import Array

# A step of the rule is this fraction of the width of the narrowest peak that it must resolve.
_STEP = 0.65
# While the steps grow, the log of the ratio of successive steps is at most this.
_GROWTH = 0.2
# Terms under exp(-40) of the largest are left out.
_DECAY = 40.0
# This many steps after their growth levels off, the steps are equal to within rounding error.
_STEPS_TO_SETTLE = 170
# The series for the right tail is cut after this many terms.
_N_SERIES = 20


def tail_series(alpha: float) -> tuple[Array, Array]:
    """Return the powers p and coefficients c of the density ``sum c exp(-p log A)`` of log A."""
    k = np.arange(1, _N_SERIES + 1)
    powers = alpha / 2 * k
    sines = np.sin(np.pi * k * (1 - alpha / 2))
    return powers, np.exp(gammaln(powers + 1) - gammaln(k + 1)) * sines / np.pi


class MixingLaw(NamedTuple):
    """The law of the mixing variable A of an elliptical law with alpha < 2.

    A is ``gamma`` times a standard S1 stable variable with index ``alpha / 2`` and beta = 1.
    """

    alpha: float

    @property
    def _cosine(self) -> float:
        """The value ``cos(pi alpha / 4)``, in a form that stays accurate near alpha = 2."""
        return math.sin(math.pi * (2 - self.alpha) / 4)

    @property
    def log_gamma(self) -> float:
        """The log of the scale of A, ``gamma = cos(pi alpha / 4) ** (2 / alpha)``."""
        return math.log(self._cosine) * 2 / self.alpha

    def log_density_of_log(self, logs: Array) -> Array:
        """Return the log density of log A at `logs`.

        Near alpha = 2, A is concentrated close to its S0 location. It is then measured from that
        location, which preserves the digits that A itself would lose.
        """
        a, cosine = self.alpha / 2, self._cosine
        if a < 0.75:
            z, frame = np.exp(logs - self.log_gamma), "S1"
        else:
            log_shift = math.log1p(-(cosine**2)) / 2 + (1 - a) / a * math.log(cosine)
            z, frame = math.exp(log_shift - self.log_gamma) * np.expm1(logs - log_shift), "S0"
        with np.errstate(all="ignore"):
            return ManyLaws(a, 1.0, frame, False).values(z, density=True) + logs - self.log_gamma

    def quadrature(self, exponents: tuple[float, float], last: float) -> tuple[Array, Array, float]:
        """Return a trapezoid rule for expectations over log A.

        It is accurate for the integrands ``A ** -exponent exp(-t / A)`` and their first two
        derivatives in t, for every t at which the integrand peaks below ``log A = last``, and every
        exponent between the two `exponents`.

        Returns
        -------
        nodes : ndarray of shape (n_nodes,)
            The values of log A.
        log_weights : ndarray of shape (n_nodes,)
            The logs of the weights, which include the density.
        step : float
            The constant step between the last nodes.
        """
        a, exponent = self.alpha / 2, exponents[1] + 2
        sharpness = a / (1 - a)
        # The steps grow from `fine`, which resolves the left tail, to `coarse`.
        coarse = _STEP / math.sqrt(exponent + 8)
        fine = min(_STEP / math.sqrt(sharpness * exponent + 8 * sharpness**2), coarse)
        # To the left of `edge` the density is about exp(-exp(sharpness (edge - log A))).
        edge = math.log(a) + math.log(1 - a) / sharpness
        tilt = exponent / sharpness + 1
        first = edge - math.log(tilt + math.sqrt(2 * _DECAY * tilt) + _DECAY) / sharpness
        last += _DECAY / (exponents[0] + a) + math.sqrt(2 * _DECAY / (exponents[0] + a))

        # The steps have doubled at two Gumbel widths to the right of the edge. Their growth levels
        # off at the index `knee`.
        knee = 2 / (sharpness * fine) + math.log(coarse / fine) / _GROWTH
        beyond = max((last - edge - fine * knee) / coarse, _STEPS_TO_SETTLE * (fine < coarse))
        indices = np.arange(math.floor((first - edge) / fine) - 2, math.ceil(knee + beyond) + 1)
        transition = _GROWTH * (indices - knee)
        nodes = edge + fine * indices + (coarse - fine) / _GROWTH * np.logaddexp(0, transition)
        steps = fine + (coarse - fine) * expit(transition)
        return nodes, self.log_density_of_log(nodes) + np.log(steps), coarse
