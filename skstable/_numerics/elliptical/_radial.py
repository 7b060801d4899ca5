"""The density of the isotropic stable law in d dimensions, and the law of its distances.

Everything is a function of ``u = log t``, where t is a quarter of the squared distance from the
centre. With ``h = d / 2``, t is the mixing variable A times a gamma variable of shape h, and the
density is ``E[(4 pi A) ** -h exp(-t / A)]``. Near the centre, this expectation is a quadrature over
A, which has only positive terms. Far from it, the series for the tail of A is used.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln

from skstable._numerics.elliptical._mixing import MixingLaw, tail_series
from skstable._numerics.solvers import Axis, evaluate_in_panels
from skstable._utils import Array, chunks

# The series is used where each of its terms is this many times smaller than the one before.
_SERIES_RATIO = 8.0
# This many terms of the quadrature are held at a time, which bounds the work arrays.
_TERMS_PER_CHUNK = 2**14
# Tail probabilities from the quadrature are at least this, so that their log odds are finite.
_TINY = 1e-300


def _last_peak(alpha: float, half_dim: float) -> float:
    """Return the largest log A at which an integrand of the quadrature may have its peak."""
    return math.log(_SERIES_RATIO) * 2 / alpha + math.log(1 + 30 / half_dim)


@lru_cache(maxsize=8)
def _mixing_rule(alpha: float, lowest: int, highest: int) -> tuple[Array, Array, float]:
    """Return a quadrature over A that serves every dimension from `lowest` to `highest`."""
    return MixingLaw(alpha).quadrature((lowest / 2, highest / 2), _last_peak(alpha, lowest / 2))


class RadialLaw:
    """The isotropic stable law of one alpha and dimension, as a function of the distance r.

    Its methods take flat arrays of ``u = log(r**2 / 4)``. Laws with the same `shared` range of
    dimensions share their quadrature, which is most of the cost of building one.
    """

    def __init__(self, alpha: float, dimension: int, shared: tuple[int, int] | None = None) -> None:
        self.alpha, self.half_dim = alpha, dimension / 2
        if alpha == 2:
            self.nodes, self.log_weights = np.zeros(1), np.zeros(1)
            self.series_from, self.remaining_weight = np.inf, 0
            return
        self.series_from = _last_peak(alpha, self.half_dim) + math.log(self.half_dim)
        self.nodes, self.log_weights, step = _mixing_rule(
            alpha, *(shared or (dimension, dimension))
        )
        self.powers, self.coefficients = tail_series(alpha)
        # The weight of all further nodes is a geometric sum for each term of the series.
        further = step * np.exp(-self.powers * self.nodes[-1]) / np.expm1(self.powers * step)
        self.remaining_weight = self.coefficients @ further

    def _by_region(
        self, near: Callable[[Array], Array], far: Callable[[Array], Array], u: Array
    ) -> Array:
        """Evaluate `near` where the quadrature applies and `far` where the series does.

        Both functions, and the result, have a last axis that runs over `u`.
        """
        is_far, n_rows = u > self.series_from, max(_TERMS_PER_CHUNK // self.nodes.size, 1)
        out = np.empty((*near(u[:0]).shape[:-1], u.size))
        for function, rows in (near, np.flatnonzero(~is_far)), (far, np.flatnonzero(is_far)):
            for chunk in chunks(rows, n_rows):
                out[..., chunk] = function(u[chunk])
        return out

    def _series(self, u: Array) -> tuple[Array, Array]:
        """Return the series for the density of u.

        The results are the log of its first term, of shape (n,), and the ratios of all k terms to
        the first, of shape (n, k).
        """
        logs = gammaln(self.half_dim + self.powers) - gammaln(self.half_dim)
        ratios = np.exp(logs - logs[0] - np.outer(u, self.powers - self.powers[0]))
        ratios[:, 0] = 1
        first = math.log(self.coefficients[0]) + logs[0] - self.powers[0] * u
        return first, ratios * (self.coefficients / self.coefficients[0])

    def _terms_near(self, u: Array) -> Array:
        """Compute `terms` by quadrature over A, without the factor ``(4 pi) ** -h``."""
        inverse, t = np.exp(-self.nodes), np.exp(u)
        exponents = self.log_weights - self.half_dim * self.nodes - np.outer(t, inverse)
        largest = np.maximum(exponents.max(axis=1), -1e308)
        exponents -= largest[:, None]
        # The exponents are floored, because exp is slow where it underflows.
        terms = np.exp(np.maximum(exponents, -200, out=exponents), out=exponents)
        total, first, second = (
            terms @ np.array([np.ones(inverse.size), inverse, inverse * inverse]).T
        ).T
        mean = first / total
        curvature = t * (t * (second / total - mean * mean) - mean)
        log = np.where(largest > -1e308, largest + np.log(total), largest * np.inf)
        return np.array([log, np.log(mean), curvature])

    def _terms_far(self, u: Array) -> Array:
        """Compute `terms` from the tail series, without the factor ``(4 pi) ** -h``."""
        first, ratios = self._series(u)
        total, mean, square = (ratios @ np.vander(self.powers, 3, increasing=True)).T
        log = first + np.log(total) + gammaln(self.half_dim) - self.half_dim * u
        mean = mean / total
        return np.array([log, np.log(self.half_dim + mean) - u, square / total - mean * mean])

    def terms(self, u: Array) -> Array:
        """Return the log density g, ``log E[1 / A | u]`` and ``g''(u)``, stacked as (3, n).

        The first derivative follows from the second row: ``g'(u) = -exp(u) E[1 / A | u]``.
        """
        with np.errstate(all="ignore"):
            out = self._by_region(self._terms_near, self._terms_far, u)
        out[0] -= self.half_dim * math.log(4 * math.pi)
        return out

    def _odds_near(self, u: Array) -> Array:
        """Compute `log_odds` by quadrature, as a mixture of gamma distribution functions."""
        ratios, weights = np.exp(u[:, None] - self.nodes), np.exp(self.log_weights)
        below = gammainc(self.half_dim, ratios)
        above, in_tail = 1 - below, below > 0.9
        above[in_tail] = gammaincc(self.half_dim, ratios[in_tail])
        cdf, sf = below @ weights, above @ weights + self.remaining_weight
        return np.log(np.maximum(cdf, _TINY) / np.maximum(sf, _TINY))

    def _odds_far(self, u: Array) -> Array:
        """Compute `log_odds` by integrating the tail series term by term."""
        first, ratios = self._series(u)
        log_tail = first + np.log(ratios @ (1 / self.powers))
        return np.log1p(-np.exp(log_tail)) - log_tail

    def _interpolated(self, function: Callable[[Array], Array], u: Array) -> Array:
        """Evaluate `function` at `u`, by interpolation where the values are dense."""
        centre = math.log(self.half_dim)
        axis = Axis(lambda u: (u - centre) / 2, lambda place: 2 * place + centre, (1, 1, 1))
        with np.errstate(all="ignore"):
            return evaluate_in_panels(function, axis, u, tolerance=4e-14 * max(25, self.half_dim))

    def log_density(self, u: Array) -> Array:
        """Return the log density of the d-dimensional law at a point with each given `u`."""
        if self.alpha == 2:
            with np.errstate(over="ignore"):
                return -np.exp(u) - self.half_dim * math.log(4 * math.pi)
        return self._interpolated(lambda u: self.terms(u)[0], u)

    def log_density_of_u(self, u: Array, log_density: Array) -> Array:
        """Convert the log density of a point in d dimensions to the log density of u itself."""
        return log_density + self.half_dim * (u + math.log(4 * math.pi)) - gammaln(self.half_dim)

    def log_odds(self, u: Array) -> Array:
        """Return ``log(cdf / sf)`` of the distance.

        Where the quadrature is used, a tail probability below 1e-300 is taken to be 1e-300.
        """
        return self._interpolated(partial(self._by_region, self._odds_near, self._odds_far), u)


@lru_cache(maxsize=256)
def radial(alpha: float, dimension: int, shared: tuple[int, int] | None = None) -> RadialLaw:
    """Return the `RadialLaw` law of this alpha and dimension, from a cache."""
    return RadialLaw(alpha, dimension, shared)
