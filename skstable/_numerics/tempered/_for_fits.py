"""The tempered stable log density with its derivatives, fast enough for a search.

A *shape* holds alpha, beta and the logs of the left and right rates. With a `tilt` of 0 the law has
mean 0 and variance 1; see `side_cumulant` for a tilt of 1.

The density is ``(1 / pi) Im int exp(K(s) - s z) ds``, on a ray that all z on one side share. Its
derivatives put those of the exponent into the integrand, so one matrix product gives them all.
That is done at Chebyshev nodes between the least and the largest z, and the rest is interpolated.
The right tail is the same integral divided by s, and the left one divided by -s.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import expit

from skstable._numerics import ALPHA, BETA
from skstable._numerics.table import LogTerms, with_scale_and_location
from skstable._numerics.tempered._complex import complex_exp
from skstable._numerics.tempered._cumulant import FROM_DRIFT_BELOW, side_cumulant
from skstable._utils import Array

_N_SHAPE = 4
_LOG_LEFT_RATE, _LOG_RIGHT_RATE = 2, 3
# The step of the differences of K in the shape, which then has derivatives to 1e-8 and 1e-4.
_STEP = 1e-4
_PAIRS = np.triu_indices(_N_SHAPE, 1)
_UNIT = np.eye(_N_SHAPE)
_MOVES = _STEP * np.vstack([np.zeros(_N_SHAPE), _UNIT, -_UNIT, _UNIT[_PAIRS[0]] + _UNIT[_PAIRS[1]]])
# The distinct second derivatives by the shape and z, and the place of each in the square.
_UPPER = np.triu_indices(_N_SHAPE + 1)
_SQUARE = np.zeros((_N_SHAPE + 1, _N_SHAPE + 1), dtype=int)
_SQUARE[_UPPER] = _SQUARE.T[_UPPER] = np.arange(_UPPER[0].size)
# Terms and discretisation errors under exp(-30) are left out.
_DECAY = 30.0
# Angles from the vertical that are tried, and how far the integrand may grow at twice the angle.
_ANGLES, _MAX_GROWTH = np.array([0.75, 0.5, 0.35, 0.24, 0.15, 0.08]), 3.0
# Distances along a ray at which that is checked.
_PROBES = np.exp(
    np.concatenate([np.arange(-3, 8, 0.5), np.arange(8, 20, 1.0), np.arange(20, 80, 3.0)])
)
# A sum this many times smaller than its terms has too few digits, and gets a ray of its own.
_MAX_CANCELLATION, _MAX_RAYS = 1e7, 4
# Nodes in a panel, its first width in asinh(z), and the bound on its last coefficients.
_NODES, _PANEL, _TOLERANCE, _MAX_HALVINGS = 12, 1.0, 1e-7, 4
_PLACES = chebyshev.chebpts2(_NODES)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_PLACES, _NODES - 1)).T


def side_weights(shape: Array, tilt: float) -> Array:
    """The shares of the right and the left side in K, for shapes along the first axis."""
    alpha, beta, log_left, log_right = shape
    right = (1 + beta) * (np.exp(log_right) + tilt) ** (alpha - 2)
    left = (1 - beta) * (np.exp(log_left) + tilt) ** (alpha - 2)
    weights = np.array([right, left])
    return weights / weights.sum(axis=0)


def drift_of(shape: Array, tilt: float) -> Array:
    """The coefficient of the linear part of K."""
    (of_right, of_left), (alpha, _, log_left, log_right) = side_weights(shape, tilt), shape
    right, left = of_right * (np.exp(log_right) + tilt), of_left * (np.exp(log_left) + tilt)
    return (right - left) / (alpha - 1)


def _cumulant(s: Array, shape: Array, tilt: float, from_drift: bool) -> Array:
    """K at complex `s`, perhaps less its linear part, for shapes that broadcast against it."""
    (of_right, of_left), (alpha, _, log_left, log_right) = side_weights(shape, tilt), shape
    right = side_cumulant(s, alpha, np.exp(log_right), tilt, from_drift)
    return of_right * right + of_left * side_cumulant(-s, alpha, np.exp(log_left), tilt, from_drift)


class _TiltedRay(NamedTuple):
    """A quadrature for the values beyond `start` on one side, from the real point `apex`."""

    start: float
    apex: float
    # K at the apex.
    level: float
    # The nodes less the apex, and the terms at `start` of the density and its derivatives.
    offset: Array
    weights: Array


class TemperedPanels:
    """One standard law, for values from `low` to `high`.

    With `at_drift`, which needs a small alpha, the law is shifted so that its drift is 0. Unless
    `density`, it gives the tail on each value's side of the peak.

    Attributes
    ----------
    resolved : bool
        False if some of those values are outside the support, or too unlikely to be computed.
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
        # Inside, values are measured from `origin`.
        self.from_drift = bool(shape[ALPHA] < FROM_DRIFT_BELOW)
        self.moves = self.from_drift and not at_drift
        self.origin = float(drift_of(shape, tilt)) if self.moves else 0.0
        low, high = low - self.origin, high - self.origin
        # Where the characteristic function has all but died, it shows the finest detail of the
        # density, and the point about which that lies.
        log_cf = self._cumulant(1j * _PROBES)
        decay = np.log(np.fmax.accumulate(np.fmax(-log_cf.real, 1e-9)))
        fine, dead = np.exp(
            np.interp(np.log([12, 2 * _DECAY if self.from_drift else 12]), decay, np.log(_PROBES))
        )
        self.centre, self.width = self._cumulant(np.array([1j * dead]))[0].imag / dead, 6 / fine

        first, last = np.arcsinh((np.array([low, high + 1e-9]) - self.centre) / self.width)
        self.resolved = bool(last - first < 250)
        if self.resolved:
            # The centre is an edge, since for small alpha the density is not smooth there.
            edges = np.concatenate(
                [[first], _PANEL * np.arange(math.floor(first / _PANEL) + 1, last / _PANEL), [last]]
            )
            self._rays: dict[int, list[_TiltedRay]] = {1: [], -1: []}
            self._range = low, high
            self._fit_panels(edges[:-1], np.diff(edges))

    def _cumulant(self, s: Array) -> Array:
        return _cumulant(s, self.shape, self.tilt, self.from_drift)

    def _apex(self, side: int, z: float, rate: float) -> float:
        """The real s furthest to this side at which the terms are not much larger than need be."""
        has_jumps = self.shape[BETA] != -side
        sizes = rate * expit(np.linspace(-6, 2.2 + 1.5 * len(self._rays[side]), 24))
        if not has_jumps and self._rays[side]:
            sizes = np.geomspace(0.1, 1e3, 40) / self.width
        level = self._cumulant(side * sizes + 0j).real - side * sizes * z
        return side * sizes[np.flatnonzero(level <= np.nanmin(level) + 3)[-1]]

    def _ray(self, side: int, z: float) -> _TiltedRay:
        """For the values beyond `z` on one side."""
        rate = math.exp(self.shape[_LOG_RIGHT_RATE if side > 0 else _LOG_LEFT_RATE])
        apex = self._apex(side, z, rate)
        level = self._cumulant(np.array([apex + 0j]))[0].real
        ways = 1j * np.exp(-1j * side * np.outer([1, 2], _ANGLES))[..., None] * _PROBES
        on_ray, on_edge = (self._cumulant(apex + ways) - level - ways * z).real
        dead = on_ray + np.log(np.maximum(_PROBES * self.width, 1)) < -_DECAY
        end = dead.argmax(axis=1)
        growth = np.maximum.accumulate(on_edge, axis=1)[np.arange(end.size), end]
        safe = dead.any(axis=1) & (growth < _MAX_GROWTH)
        best = int(safe.argmax()) if safe.any() else -1

        # The trapezoid rule in log r. Below the knee nothing varies, and the nodes thin out.
        step = 2 * np.pi * _ANGLES[best] / _DECAY
        reach = abs(self._range[side > 0] - z) + abs(z - self.centre) + 1
        # Behind the apex lies the other side's branch point, or the pole of a tail.
        behind = abs(apex) + self.density * math.exp(min(self.shape[_LOG_LEFT_RATE:]))
        knee = math.log(min(1 / reach, abs(rate - abs(apex)), behind)) - 1
        grid = np.arange(knee - math.log(_DECAY), math.log(_PROBES[end[best]]) + step, step)
        stretch = np.exp(knee - grid)
        offset = 1j * np.exp(grid - stretch - 1j * side * _ANGLES[best])
        s = apex + offset

        # The derivatives of the exponent: by the shape from differences, and by z.
        shapes = (self.shape + _MOVES).T[..., None]
        around = _cumulant(s, shapes, self.tilt, self.from_drift)
        if self.moves:
            around += (drift_of(shapes, self.tilt) - self.origin) * s
        here, above, below, across = around[0], *np.split(around[1:], [_N_SHAPE, 2 * _N_SHAPE])
        first = np.vstack([(above - below) / (2 * _STEP), -s])
        second = np.zeros((_N_SHAPE + 1, _N_SHAPE + 1, s.size), dtype=complex)
        second[range(_N_SHAPE), range(_N_SHAPE)] = above + below - 2 * here
        second[_PAIRS] = across - above[_PAIRS[0]] - above[_PAIRS[1]] + here
        second = second[_UPPER] / _STEP**2 + first[_UPPER[0]] * first[_UPPER[1]]
        weight = complex_exp(here - level - offset * z) * offset * (1 + stretch) * (step / np.pi)
        if not self.density:
            weight /= side * s
        if not dead[best].any() or growth[best] > 3 * _MAX_GROWTH:
            weight[:] = np.nan
        return _TiltedRay(
            z, apex, level, offset, np.vstack([weight, first * weight, second * weight])
        )

    def _integrate(self, z: Array, right: Array) -> Array:
        """The log, and its first and distinct second derivatives, on given sides: (21, n)."""
        out = np.full((2 + _N_SHAPE + _UPPER[0].size, z.size), np.nan)
        for side in (1, -1):
            todo = np.flatnonzero(right == (side > 0))
            for number in range(_MAX_RAYS):
                if not todo.size:
                    break
                if number == len(self._rays[side]):
                    inner = side * (side * z[todo]).min() if number else self.centre
                    self._rays[side].append(self._ray(side, inner))
                start, apex, level, offset, weights = self._rays[side][number]
                exponent = offset[:, None] * (start - z[todo])
                exponent.real = np.clip(exponent.real, -3 * _DECAY, _DECAY)
                kernel = complex_exp(exponent)
                sums = (weights @ kernel).imag
                good = sums[0] * _MAX_CANCELLATION > np.abs(weights[0]) @ np.abs(kernel)
                good &= side * (z[todo] - start) >= 0
                found, sums = todo[good], sums[:, good]
                out[0, found] = np.log(sums[0]) + level - apex * z[found]
                out[1:, found] = sums[1:] / sums[0]
                todo = todo[~good]
        first = out[1 : 2 + _N_SHAPE]
        out[2 + _N_SHAPE :] -= first[_UPPER[0]] * first[_UPPER[1]]
        return out

    def _fit_panels(self, left: Array, length: Array) -> None:
        """Chebyshev series on panels of asinh, which are halved until they have converged."""
        kept = []
        for halvings in range(_MAX_HALVINGS + 1):
            y = left[:, None] + length[:, None] * (1 + _PLACES) / 2
            right = np.repeat(left + length / 2 > 0, _NODES)
            distance = np.copysign(self.width * np.sinh(y.ravel()), right - 0.5)
            values = self._integrate(self.centre + distance, right)
            series = values.reshape(-1, *y.shape).transpose(1, 0, 2) @ _TO_SERIES
            if not np.isfinite(series).all():
                self.resolved = False
                return
            rough = (np.abs(series[:, 0, -2:]).max(axis=1) > _TOLERANCE) & (
                halvings < _MAX_HALVINGS
            )
            kept.append((left[~rough], length[~rough], series[~rough]))
            if not rough.any():
                break
            length = np.tile(length[rough] / 2, 2)
            left = np.concatenate([left[rough], left[rough] + length[: rough.sum()]])
        left, length, series = (np.concatenate(parts) for parts in zip(*kept, strict=True))
        order = left.argsort()
        self._left, self._length, self._series = left[order], length[order], series[order]

    def _locate(self, z: Array) -> tuple[Array, Array]:
        """The position of each value, and the number of its panel."""
        y = np.arcsinh((z - self.origin - self.centre) / self.width)
        return y, self._left[1:].searchsorted(y).astype(np.int16)

    def is_left(self, z: Array) -> Array:
        """Whether the tail at each value is the left one."""
        return (self._left + self._length / 2 < 0)[self._locate(z)[1]]

    def __call__(self, z: Array) -> LogTerms:
        """The derivatives are by the shape, the log scale and the location."""
        y, panel = self._locate(z)
        order = panel.argsort(kind="stable")
        panel = panel[order]
        place = 2 * (y[order] - self._left[panel]) / self._length[panel] - 1
        polynomials = chebyshev.chebvander(place, _NODES - 1)
        ends = panel.searchsorted(np.arange(self._left.size + 1))
        values = np.empty((z.size, self._series.shape[1]))
        for series, (start, end) in zip(self._series, pairwise(ends), strict=True):
            values[order[start:end]] = polynomials[start:end] @ series.T
        values = np.ascontiguousarray(values.T)
        first, second = values[1 : 2 + _N_SHAPE], values[2 + _N_SHAPE :][_SQUARE]
        return with_scale_and_location(values[0], first, second, z, density=self.density)


def tempered_information(shape: Array, tilt: float, low: float, high: float) -> Array:
    """``E[score score']`` by the shape, log scale and loc, over values from `low` to `high`."""
    terms = TemperedPanels(shape, tilt, low, high)
    if not terms.resolved:
        return np.full((_N_SHAPE + 2, _N_SHAPE + 2), np.nan)
    centre = terms.origin + terms.centre
    first, last = np.arcsinh((np.array([low, high]) - centre) / terms.width)
    y, step = np.linspace(first, last, 600, retstep=True)
    log, score, *_ = terms(centre + terms.width * np.sinh(y))
    return (score * np.exp(log) * terms.width * np.cosh(y) * step) @ score.T
