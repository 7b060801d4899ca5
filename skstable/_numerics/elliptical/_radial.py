"""The density of the isotropic law in d dimensions, and the law of its distances.

All is in terms of ``u = log t``, where t is a quarter of the squared distance. With ``h = d / 2``,
t is A times a gamma variable of shape h, and the density is ``E (4 pi A) ** -h exp(-t / A)``. That
sum has only positive terms. Far out, the series of A's tail takes its place.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln

from skstable._numerics.elliptical._mixing import Mixing, tail_series
from skstable._numerics.solvers import Axis, evaluate_in_panels
from skstable._utils import Array, chunks

# The series is used where each of its terms is this many times smaller than the last.
_RATIO = 8.0
# Terms of a sum that are held at once.
_CELLS = 2**14
_TINY = 1e-300


class Radial:
    """For one alpha and one dimension. Its methods take flat arrays of u."""

    def __init__(self, alpha: float, dimension: int) -> None:
        self.alpha, self.half = alpha, dimension / 2
        if alpha == 2:
            self.nodes, self.log_weights, self.far, self.rest = np.zeros(1), np.zeros(1), np.inf, 0
            return
        reach = math.log(_RATIO) * 2 / alpha + math.log(1 + 30 / self.half)
        self.far = reach + math.log(self.half)
        self.nodes, self.log_weights, step = Mixing(alpha).quadrature(self.half, reach)
        self.powers, self.coefficients = tail_series(alpha)
        # The weight of all further nodes, as geometric sums.
        further = step * np.exp(-self.powers * self.nodes[-1]) / np.expm1(self.powers * step)
        self.rest = self.coefficients @ further

    def _each(
        self, near: Callable[[Array], Array], far: Callable[[Array], Array], u: Array
    ) -> Array:
        """Put together the results, along their last axis, of the sum and of the series."""
        is_far, height = u > self.far, max(_CELLS // self.nodes.size, 1)
        out = np.empty((*near(u[:0]).shape[:-1], u.size))
        for function, rows in (near, np.flatnonzero(~is_far)), (far, np.flatnonzero(is_far)):
            for chunk in chunks(rows, height):
                out[..., chunk] = function(u[chunk])
        return out

    def _series(self, u: Array) -> tuple[Array, Array]:
        """The log of the first term of the density of u, and all terms over that: (n, k)."""
        logs = gammaln(self.half + self.powers) - gammaln(self.half)
        ratios = np.exp(logs - logs[0] - np.outer(u, self.powers - self.powers[0]))
        ratios[:, 0] = 1
        first = math.log(self.coefficients[0]) + logs[0] - self.powers[0] * u
        return first, ratios * (self.coefficients / self.coefficients[0])

    def _terms_near(self, u: Array) -> Array:
        inverse, t = np.exp(-self.nodes), np.exp(u)
        exponents = self.log_weights - self.half * self.nodes - np.outer(t, inverse)
        top = np.maximum(exponents.max(axis=1), -1e308)
        exponents -= top[:, None]
        # exp is slow where it underflows.
        terms = np.exp(np.maximum(exponents, -200, out=exponents), out=exponents)
        total, first, second = (terms @ np.vander(inverse, 3, increasing=True)).T
        mean = first / total
        bend = t * (t * (second / total - mean * mean) - mean)
        log = np.where(top > -1e308, top + np.log(total), top * np.inf)
        return np.array([log, np.log(mean), bend])

    def _terms_far(self, u: Array) -> Array:
        first, ratios = self._series(u)
        total, mean, square = (ratios @ np.vander(self.powers, 3, increasing=True)).T
        log = first + np.log(total) + gammaln(self.half) - self.half * u
        mean = mean / total
        return np.array([log, np.log(self.half + mean) - u, square / total - mean * mean])

    def terms(self, u: Array) -> Array:
        """The log density g, the log of ``E[1 / A | u]``, and g'' by u: shape (3, n).

        The slope of g by u is ``-t E[1 / A | u]``.
        """
        with np.errstate(all="ignore"):
            out = self._each(self._terms_near, self._terms_far, u)
        out[0] -= self.half * math.log(4 * math.pi)
        return out

    def _odds_near(self, u: Array) -> Array:
        ratios, weights = np.exp(u[:, None] - self.nodes), np.exp(self.log_weights)
        below = gammainc(self.half, ratios)
        above, in_tail = 1 - below, below > 0.9
        above[in_tail] = gammaincc(self.half, ratios[in_tail])
        return np.log(
            np.maximum(below @ weights, _TINY) / np.maximum(above @ weights + self.rest, _TINY)
        )

    def _odds_far(self, u: Array) -> Array:
        first, ratios = self._series(u)
        log_tail = first + np.log(ratios @ (1 / self.powers))
        return np.log1p(-np.exp(log_tail)) - log_tail

    def _interpolated(self, function: Callable[[Array], Array], u: Array) -> Array:
        centre = math.log(self.half)
        axis = Axis(lambda u: (u - centre) / 2, lambda place: 2 * place + centre, (1, 1, 1))
        with np.errstate(all="ignore"):
            return evaluate_in_panels(function, axis, u, tolerance=4e-14 * max(25, self.half))

    def log_density(self, u: Array) -> Array:
        """That of a point at this distance."""
        if self.alpha == 2:
            with np.errstate(over="ignore"):
                return -np.exp(u) - self.half * math.log(4 * math.pi)
        return self._interpolated(lambda u: self.terms(u)[0], u)

    def log_density_of_u(self, u: Array, log_density: Array) -> Array:
        return log_density + self.half * (u + math.log(4 * math.pi)) - gammaln(self.half)

    def log_odds(self, u: Array) -> Array:
        """``log(cdf / sf)`` of the distance. Short of the series, a tail stops at 1e-300."""
        return self._interpolated(partial(self._each, self._odds_near, self._odds_far), u)


@lru_cache(maxsize=256)
def radial(alpha: float, dimension: int) -> Radial:
    return Radial(alpha, dimension)
