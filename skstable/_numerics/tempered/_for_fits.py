"""The tempered stable log density and log tail with derivatives, fast enough for a fit.

A *shape* vector holds alpha, beta and the logs of the left and right rates. With a `tilt` of 0 the
law has mean 0 and variance 1; see `side_cumulant` for a tilt of 1.

With the cumulant function K, the density at z is ``(1 / pi) Im int exp(K(s) - s z) ds``. The
integral runs along a ray in the upper half plane, which all z on one side of the peak share.
Differentiation only multiplies the integrand by derivatives of the exponent, so one matrix product
gives the density and all its derivatives. They are computed at Chebyshev nodes between the smallest
and the largest z, and interpolated elsewhere. The right tail is the same integral with the
integrand divided by s, and the left tail with it divided by -s.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import expit

from skstable._numerics import ALPHA, BETA, FROM_DRIFT_BELOW
from skstable._numerics.table import LogTerms, with_scale_and_location
from skstable._numerics.tempered._complex import complex_exp
from skstable._numerics.tempered._cumulant import side_cumulant
from skstable._utils import Array

# A shape vector has this many entries.
_N_SHAPE = 4
# This is the index of the log of the left rate in a shape vector.
_LOG_LEFT_RATE = 2
# This is the index of the log of the right rate.
_LOG_RIGHT_RATE = 3
# Finite differences of K in the shape use this step, which gives first derivatives to 1e-8 and
# second derivatives to 1e-4.
_STEP = 1e-4
_PAIRS = np.triu_indices(_N_SHAPE, 1)
_IDENTITY = np.eye(_N_SHAPE)
# K is evaluated at these offsets of the shape: none, a step up and a step down in each parameter,
# and a step up in each pair of parameters.
_STENCIL = _STEP * np.vstack(
    [np.zeros(_N_SHAPE), _IDENTITY, -_IDENTITY, _IDENTITY[_PAIRS[0]] + _IDENTITY[_PAIRS[1]]]
)
# `_UPPER` lists the distinct second derivatives in the shape and z. `_SQUARE` gives the position in
# that list of each entry of the Hessian.
_UPPER = np.triu_indices(_N_SHAPE + 1)
_SQUARE = np.zeros((_N_SHAPE + 1, _N_SHAPE + 1), dtype=int)
_SQUARE[_UPPER] = _SQUARE.T[_UPPER] = np.arange(_UPPER[0].size)
# Terms and discretisation errors under exp(-30) are left out.
_DECAY = 30.0
# These angles between the ray and the vertical are tried in turn.
_ANGLES = np.array([0.75, 0.5, 0.35, 0.24, 0.15, 0.08])
# An angle is accepted if, at twice that angle, the log of the integrand grows by less than this.
_MAX_GROWTH = 3.0
# The growth and decay of the integrand are checked at these distances along a ray.
_PROBES = np.exp(
    np.concatenate([np.arange(-3, 8, 0.5), np.arange(8, 20, 1.0), np.arange(20, 80, 3.0)])
)
# A sum this many times smaller than its terms has too few digits, and is repeated on another ray.
_MAX_CANCELLATION = 1e7
# At most this many rays are tried on each side.
_MAX_RAYS = 4
# Each panel is interpolated at this many Chebyshev nodes.
_N_NODES = 12
# Before any halving, a panel has this width in asinh((z - centre) / width).
_PANEL_WIDTH = 1.0
# A panel has converged when its last two Chebyshev coefficients are below this.
_TOLERANCE = 1e-7
# A panel is halved at most this many times, and then accepted as it is.
_MAX_HALVINGS = 4
_CHEBYSHEV_NODES = chebyshev.chebpts2(_N_NODES)
# This matrix maps values at the nodes to Chebyshev coefficients.
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_CHEBYSHEV_NODES, _N_NODES - 1)).T


def side_weights(shape: Array, tilt: float) -> Array:
    """Return the weights of the right and the left side in the cumulant function.

    They sum to 1. The first axis of `shape` holds alpha, beta and the log left and right rates.
    """
    alpha, beta, log_left, log_right = shape
    right = (1 + beta) * (np.exp(log_right) + tilt) ** (alpha - 2)
    left = (1 - beta) * (np.exp(log_left) + tilt) ** (alpha - 2)
    weights = np.array([right, left])
    return weights / weights.sum(axis=0)


def tempered_drift(shape: Array, tilt: float) -> Array:
    """Return the drift of a standard law: the coefficient of s in its cumulant function."""
    (right_share, left_share), (alpha, _, log_left, log_right) = side_weights(shape, tilt), shape
    right, left = right_share * (np.exp(log_right) + tilt), left_share * (np.exp(log_left) + tilt)
    return (right - left) / (alpha - 1)


def _cumulant(s: Array, shape: Array, tilt: float, from_drift: bool) -> Array:
    """Return K at complex `s`, without its linear part if `from_drift`.

    The axes of `shape` after the first broadcast against `s`.
    """
    (right_share, left_share), (alpha, _, log_left, log_right) = side_weights(shape, tilt), shape
    right = side_cumulant(s, alpha, np.exp(log_right), tilt, from_drift)
    return right_share * right + left_share * side_cumulant(
        -s, alpha, np.exp(log_left), tilt, from_drift
    )


class _TiltedRay(NamedTuple):
    """A quadrature rule along one ray, for the values on one side of the peak.

    Attributes
    ----------
    start : float
        The rule serves the values from this z outwards.
    apex : float
        The real s at which the ray begins.
    level : float
        The value of K at the apex.
    offset : complex ndarray of shape (n_nodes,)
        The nodes minus the apex.
    weights : complex ndarray of shape (21, n_nodes)
        The terms of the sum at ``z = start``, for the density or tail, its 5 first derivatives and
        its 15 distinct second derivatives.
    """

    start: float
    apex: float
    k_apex: float
    offset: Array
    weights: Array


class TemperedPanels:
    """A piecewise Chebyshev interpolant of one standard tempered law, with its derivatives.

    Calling it returns the log density or the log tail as `LogTerms`.

    Parameters
    ----------
    shape : ndarray of shape (4,)
        Alpha, beta and the logs of the left and right rates.
    tilt : float
        How the law is standardised; see `side_cumulant`.
    low, high : float
        The range of the values at which it will be called.
    at_drift : bool
        Whether the law is shifted so that its drift is 0. This needs a small alpha.
    density : bool
        Whether to give the density, or the tail on each value's side of the peak.

    Attributes
    ----------
    resolved : bool
        False if part of the range is outside the support, or too unlikely to be computed.
    origin : float
        The point from which values are measured internally: the drift, or else 0.
    centre, width : float
        The position of the peak, measured from `origin`, and the scale of its finest detail.
    """

    def __init__(
        self,
        shape: Array,
        tilt: float,
        low: float,
        high: float,
        at_drift: bool = False,
        *,
        density: bool = True,
    ) -> None:
        self.shape, self.tilt, self.density = shape, tilt, density
        self.from_drift = bool(shape[ALPHA] < FROM_DRIFT_BELOW)
        # Unless the drift is fixed at 0, it moves with the shape, which adds to the derivatives.
        self.drift_moves = self.from_drift and not at_drift
        self.origin = float(tempered_drift(shape, tilt)) if self.drift_moves else 0.0
        low, high = low - self.origin, high - self.origin
        # The frequency at which the characteristic function has almost vanished gives the scale of
        # the finest detail of the density. Its phase there gives the position of that detail.
        log_cf = self._cumulant(1j * _PROBES)
        decay = np.log(np.fmax.accumulate(np.fmax(-log_cf.real, 1e-9)))
        fine_frequency, far_frequency = np.exp(
            np.interp(np.log([12, 2 * _DECAY if self.from_drift else 12]), decay, np.log(_PROBES))
        )
        self.centre = self._cumulant(np.array([1j * far_frequency]))[0].imag / far_frequency
        self.width = 6 / fine_frequency

        first, last = np.arcsinh((np.array([low, high + 1e-9]) - self.centre) / self.width)
        self.resolved = bool(last - first < 250)
        if self.resolved:
            # A panel ends at the centre, since for small alpha the density is not smooth there.
            inner = np.arange(math.floor(first / _PANEL_WIDTH) + 1, last / _PANEL_WIDTH)
            edges = np.concatenate([[first], _PANEL_WIDTH * inner, [last]])
            self._rays: dict[int, list[_TiltedRay]] = {1: [], -1: []}
            self._range = low, high
            self._fit_panels(edges[:-1], np.diff(edges))

    def _cumulant(self, s: Array) -> Array:
        """Return K of this law at complex `s`, for values measured from `origin`."""
        return _cumulant(s, self.shape, self.tilt, self.from_drift)

    def _apex(self, side: int, z: float, rate: float) -> float:
        """Choose the real s at which the ray for the values beyond `z` begins.

        It is the candidate furthest to this `side` at which the exponent ``K(s) - s z`` is within 3
        of its minimum, so that the terms are not much larger than necessary. `rate` is the
        tempering rate of that side.
        """
        has_jumps = self.shape[BETA] != -side
        distances = rate * expit(np.linspace(-6, 2.2 + 1.5 * len(self._rays[side]), 24))
        if not has_jumps and self._rays[side]:
            distances = np.geomspace(0.1, 1e3, 40) / self.width
        exponent = self._cumulant(side * distances + 0j).real - side * distances * z
        return side * distances[np.flatnonzero(exponent <= np.nanmin(exponent) + 3)[-1]]

    def _ray(self, side: int, z: float) -> _TiltedRay:
        """Build the quadrature for the values beyond `z` on one `side` (1 right, -1 left)."""
        rate = math.exp(self.shape[_LOG_RIGHT_RATE if side > 0 else _LOG_LEFT_RATE])
        apex = self._apex(side, z, rate)
        k_apex = self._cumulant(np.array([apex + 0j]))[0].real
        # Choose the widest angle at which the integrand decays, and does not grow much nearby.
        candidates = 1j * np.exp(-1j * side * np.outer([1, 2], _ANGLES))[..., None] * _PROBES
        on_ray, at_double_angle = (self._cumulant(apex + candidates) - k_apex - candidates * z).real
        negligible = on_ray + np.log(np.maximum(_PROBES * self.width, 1)) < -_DECAY
        end = negligible.argmax(axis=1)
        growth = np.maximum.accumulate(at_double_angle, axis=1)[np.arange(end.size), end]
        safe = negligible.any(axis=1) & (growth < _MAX_GROWTH)
        best = int(safe.argmax()) if safe.any() else -1

        # Use the trapezoid rule in log r, where r is the distance from the apex. Below
        # ``log r = knee`` the integrand hardly varies, so the nodes become sparser.
        step = 2 * np.pi * _ANGLES[best] / _DECAY
        span = abs(self._range[side > 0] - z) + abs(z - self.centre) + 1
        # Behind the apex lies the other side's branch point, or the pole of a tail.
        behind = abs(apex) + self.density * math.exp(min(self.shape[_LOG_LEFT_RATE:]))
        knee = math.log(min(1 / span, abs(rate - abs(apex)), behind)) - 1
        grid = np.arange(knee - math.log(_DECAY), math.log(_PROBES[end[best]]) + step, step)
        thinning = np.exp(knee - grid)
        offset = 1j * np.exp(grid - thinning - 1j * side * _ANGLES[best])
        s = apex + offset

        # Differentiate the exponent: in the shape by finite differences, and in z exactly.
        shapes = (self.shape + _STENCIL).T[..., None]
        on_stencil = _cumulant(s, shapes, self.tilt, self.from_drift)
        if self.drift_moves:
            on_stencil += (tempered_drift(shapes, self.tilt) - self.origin) * s
        central = on_stencil[0]
        above, below, mixed = np.split(on_stencil[1:], [_N_SHAPE, 2 * _N_SHAPE])
        first = np.vstack([(above - below) / (2 * _STEP), -s])
        second = np.zeros((_N_SHAPE + 1, _N_SHAPE + 1, s.size), dtype=complex)
        second[range(_N_SHAPE), range(_N_SHAPE)] = above + below - 2 * central
        second[_PAIRS] = mixed - above[_PAIRS[0]] - above[_PAIRS[1]] + central
        second = second[_UPPER] / _STEP**2 + first[_UPPER[0]] * first[_UPPER[1]]
        integrand = complex_exp(central - k_apex - offset * z)
        weight = integrand * offset * (1 + thinning) * (step / np.pi)
        if not self.density:
            weight /= side * s
        if not negligible[best].any() or growth[best] > 3 * _MAX_GROWTH:
            weight[:] = np.nan
        weights = np.vstack([weight, first * weight, second * weight])
        return _TiltedRay(z, apex, k_apex, offset, weights)

    def _integrate(self, z: Array, right: Array) -> Array:
        """Compute the log density or log tail and its derivatives at `z` by quadrature.

        `right` says on which side of the peak each value lies. The result has shape (21, n): the
        log, its 5 first derivatives and its 15 distinct second derivatives. It is NaN where no ray
        gives an accurate sum.
        """
        out = np.full((2 + _N_SHAPE + _UPPER[0].size, z.size), np.nan)
        for side in (1, -1):
            pending = np.flatnonzero(right == (side > 0))
            for number in range(_MAX_RAYS):
                if not pending.size:
                    break
                if number == len(self._rays[side]):
                    inner = side * (side * z[pending]).min() if number else self.centre
                    self._rays[side].append(self._ray(side, inner))
                start, apex, k_apex, offset, weights = self._rays[side][number]
                exponent = offset[:, None] * (start - z[pending])
                exponent.real = np.clip(exponent.real, -3 * _DECAY, _DECAY)
                kernel = complex_exp(exponent)
                sums = (weights @ kernel).imag
                accurate = sums[0] * _MAX_CANCELLATION > np.abs(weights[0]) @ np.abs(kernel)
                accurate &= side * (z[pending] - start) >= 0
                found, sums = pending[accurate], sums[:, accurate]
                out[0, found] = np.log(sums[0]) + k_apex - apex * z[found]
                out[1:, found] = sums[1:] / sums[0]
                pending = pending[~accurate]
        first = out[1 : 2 + _N_SHAPE]
        out[2 + _N_SHAPE :] -= first[_UPPER[0]] * first[_UPPER[1]]
        return out

    def _fit_panels(self, left: Array, length: Array) -> None:
        """Fit a Chebyshev series on each panel, and halve the panels that have not converged.

        `left` and `length` give the initial panels, in ``y = asinh((z - centre) / width)``.
        """
        kept = []
        for halvings in range(_MAX_HALVINGS + 1):
            y = left[:, None] + length[:, None] * (1 + _CHEBYSHEV_NODES) / 2
            right = np.repeat(left + length / 2 > 0, _N_NODES)
            distance = np.copysign(self.width * np.sinh(y.ravel()), right - 0.5)
            values = self._integrate(self.centre + distance, right)
            series = values.reshape(-1, *y.shape).transpose(1, 0, 2) @ _TO_SERIES
            if not np.isfinite(series).all():
                self.resolved = False
                return
            error = np.abs(series[:, 0, -2:]).max(axis=1)
            split = (error > _TOLERANCE) & (halvings < _MAX_HALVINGS)
            kept.append((left[~split], length[~split], series[~split]))
            if not split.any():
                break
            length = np.tile(length[split] / 2, 2)
            left = np.concatenate([left[split], left[split] + length[: split.sum()]])
        left, length, series = (np.concatenate(parts) for parts in zip(*kept, strict=True))
        order = left.argsort()
        self._left, self._length, self._series = left[order], length[order], series[order]

    def _locate(self, z: Array) -> tuple[Array, Array]:
        """Return the position y of each value on the asinh axis, and the index of its panel."""
        y = np.arcsinh((z - self.origin - self.centre) / self.width)
        return y, self._left[1:].searchsorted(y).astype(np.int16)

    def is_left(self, z: Array) -> Array:
        """Return whether the tail given at each value is the left one."""
        return (self._left + self._length / 2 < 0)[self._locate(z)[1]]

    def __call__(self, z: Array) -> LogTerms:
        """Return the log at `z`, with derivatives in the shape, the log scale and the location."""
        y, panel = self._locate(z)
        order = panel.argsort(kind="stable")
        panel = panel[order]
        place = 2 * (y[order] - self._left[panel]) / self._length[panel] - 1
        polynomials = chebyshev.chebvander(place, _N_NODES - 1)
        ends = panel.searchsorted(np.arange(self._left.size + 1))
        values = np.empty((z.size, self._series.shape[1]))
        for series, (start, end) in zip(self._series, pairwise(ends), strict=True):
            values[order[start:end]] = polynomials[start:end] @ series.T
        values = np.ascontiguousarray(values.T)
        first, second = values[1 : 2 + _N_SHAPE], values[2 + _N_SHAPE :][_SQUARE]
        return with_scale_and_location(values[0], first, second, z, density=self.density)


def tempered_information(shape: Array, tilt: float, low: float, high: float) -> Array:
    """Return the Fisher information ``E[score score']`` of one observation, of shape (6, 6).

    The parameters are the shape vector, the log scale and the location. The expectation covers only
    the values from `low` to `high`, and is NaN if the density cannot be computed on that range.
    """
    panels = TemperedPanels(shape, tilt, low, high)
    if not panels.resolved:
        return np.full((_N_SHAPE + 2, _N_SHAPE + 2), np.nan)
    centre = panels.origin + panels.centre
    first, last = np.arcsinh((np.array([low, high]) - centre) / panels.width)
    y, step = np.linspace(first, last, 600, retstep=True)
    log, score, *_ = panels(centre + panels.width * np.sinh(y))
    return (score * np.exp(log) * panels.width * np.cosh(y) * step) @ score.T
