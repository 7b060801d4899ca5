"""Quadrature for the tempered stable log density and log tail, with their derivatives.

With the cumulant function K, the density at z is ``(1 / pi) Im int exp(K(s) - s z) ds``. The
integral runs along a ray in the upper half plane, which all z on one side of the peak share.
Differentiation only multiplies the integrand by derivatives of the exponent, so one matrix product
gives the density and all its derivatives. The right tail is the same integral with the integrand
divided by s, and the left tail with it divided by -s.

The arrays here are so small that the number of NumPy calls sets the time. So the two sides of the
law, and the rays of the two sides of the peak, are computed together wherever possible.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from skstable._numerics import ALPHA, FROM_DRIFT_BELOW
from skstable._numerics.tempered._cumulant import side_cumulant
from skstable._numerics.tempered._form import SIGNS, TemperedForm
from skstable._utils import Array

# A shape vector has this many entries.
N_SHAPE = 4
# Finite differences of K in the shape use this step, which gives first derivatives to 1e-8 and
# second derivatives to 1e-4.
_STEP = 1e-4
# `_UPPER` lists the distinct second derivatives in the shape and z. `HESSIAN_ENTRIES` gives the
# position in that list of each entry of the Hessian.
_UPPER = np.triu_indices(N_SHAPE + 1)
HESSIAN_ENTRIES = np.zeros((N_SHAPE + 1, N_SHAPE + 1), dtype=int)
HESSIAN_ENTRIES[_UPPER] = HESSIAN_ENTRIES.T[_UPPER] = np.arange(_UPPER[0].size)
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
# The candidates for the start of a ray are these fractions of the way to the branch point. Each
# further ray on a side may start closer to it.
_APEX_FRACTIONS = expit(np.linspace(-6, 2.2 + 1.5 * np.arange(_MAX_RAYS), 24, axis=1))
# On a side without jumps, further rays may start at these multiples of 1 over the peak's width.
_LIGHT_APEXES = np.geomspace(0.1, 1e3, 40)
# These are the probes along each candidate ray, and along twice its angle, on the right side.
_RIGHT_PROBES = 1j * np.exp(-1j * np.outer([1, 2], _ANGLES))[..., None] * _PROBES
_LOG_PROBES = np.log(_PROBES)


def _stencil() -> tuple[Array, Array]:
    """Return 15 offsets of the shape, and the matrix that turns K at them into its derivatives.

    The 21 rows of the matrix give K, its 5 first derivatives and its 15 distinct second
    derivatives. Those that involve z are 0.
    """
    unit, pairs = np.eye(N_SHAPE), np.transpose(np.triu_indices(N_SHAPE, 1))
    offsets = np.vstack([np.zeros(N_SHAPE), unit, -unit, unit[pairs].sum(axis=1)])
    central, above, below, mixed = np.split(np.eye(len(offsets)), [1, 1 + N_SHAPE, 1 + 2 * N_SHAPE])
    second = np.zeros((N_SHAPE + 1, N_SHAPE + 1, len(offsets)))
    second[range(N_SHAPE), range(N_SHAPE)] = above + below - 2 * central
    second[pairs[:, 0], pairs[:, 1]] = mixed - above[pairs].sum(axis=1) + central
    first = np.vstack([above - below, np.zeros(len(offsets))]) / (2 * _STEP)
    return _STEP * offsets, np.vstack([central, first, second[_UPPER] / _STEP**2])


_OFFSETS, _DIFFERENCES = _stencil()
# One side depends only on alpha and its own rate, so it takes 6 distinct values on the stencil.
# For each side, these are the offsets that give them, and the value that each offset has.
_DISTINCT, _VALUE_AT = (
    np.array(
        [np.unique(_OFFSETS[:, [ALPHA, rate]], axis=0, return_index=True)[1] for rate in (3, 2)]
    ),
    np.array(
        [
            np.eye(6)[np.unique(_OFFSETS[:, [ALPHA, rate]], axis=0, return_inverse=True)[1].ravel()]
            for rate in (3, 2)
        ]
    ),
)


class _Ray(NamedTuple):
    """A quadrature rule along one ray, for the values on one side of the peak.

    Attributes
    ----------
    start : float
        The rule serves the values from this z outwards.
    apex, k_apex : float
        The real s at which the ray begins, and the value of K there.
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


class TemperedQuadrature:
    """The integrals of one standard tempered law, for values from `low` to `high`.

    The parameters are those of `TemperedPanels`.

    Attributes
    ----------
    origin : float
        The point from which values are measured internally. For a small alpha it is the drift.
    centre, width : float
        The position of the peak, measured from `origin`, and the scale of its finest detail.
    """

    def __init__(
        self, shape: Array, form: TemperedForm, low: float, high: float, density: bool
    ) -> None:
        self.alpha, self.tilt, self.density = shape[ALPHA], form.tilt, density
        self.from_drift = bool(self.alpha < FROM_DRIFT_BELOW)
        stencil = (shape + _OFFSETS).T
        (rates, weights), origins = form.sides(stencil), form.origin(stencil, self.from_drift)
        self.rates, self.weights, self.origin = rates[:, 0], weights[:, 0], float(origins[0])
        self._range = high - self.origin, low - self.origin
        # These turn the 12 values of the sides on the stencil, and s, into the derivatives of K.
        self._stencil = stencil[ALPHA, _DISTINCT, None], rates[[[0], [1]], _DISTINCT, None]
        self._from_sides = _DIFFERENCES @ np.hstack(weights[..., None] * _VALUE_AT)
        self._from_s = _DIFFERENCES @ (origins - self.origin)
        self._from_s[1 + N_SHAPE] = -1
        self._rays: list[list[_Ray]] = [[], []]

        # The frequency at which the characteristic function has almost vanished gives the scale of
        # the finest detail of the density. Its phase there gives the position of that detail.
        log_cf = self._cumulant(1j * _PROBES)
        decay = np.log(np.fmax.accumulate(np.fmax(-log_cf.real, 1e-9)))
        levels = math.log(12), math.log(2 * _DECAY if self.from_drift else 12)
        log_fine, log_far = np.interp(levels, decay, _LOG_PROBES)
        self.centre = float(np.interp(log_far, _LOG_PROBES, log_cf.imag / _PROBES))
        self.width = 6 / math.exp(log_fine) if np.isfinite(log_fine) else np.nan

    def _cumulant(self, s: Array) -> Array:
        """Return K of this law at complex `s`, for values measured from `origin`."""
        both = SIGNS[:, None] * s.ravel()
        sides = side_cumulant(both, self.alpha, self.rates[:, None], self.tilt, self.from_drift)
        return (self.weights[0] * sides[0] + self.weights[1] * sides[1]).reshape(s.shape)

    def is_out_of_reach(self) -> bool:
        """Return whether an end of the range is too unlikely for any ray, on a side without jumps.

        By Chernoff's bound, the tail beyond z is at most ``exp(K(s) - s z)``. Finding this out
        beforehand takes a small part of the time of a failed quadrature.
        """
        for side in np.flatnonzero(self.weights == 0):
            s = SIGNS[side] * _LIGHT_APEXES / self.width
            exponent = self._cumulant(s + 0j).real - s * self._range[side]
            if exponent.argmin() == s.size - 1 and exponent[-1] < -_DECAY:
                return True
        return False

    def _apexes(self, sides: list[int], z: Array) -> tuple[Array, Array]:
        """Return the real s at which the next ray of each of `sides` begins, and K there.

        It is the candidate furthest to that side at which the exponent ``K(s) - s z`` is within 3
        of its minimum, so that the terms are not much larger than necessary.
        """
        number = len(self._rays[sides[0]])
        distances = self.rates[sides, None] * _APEX_FRACTIONS[number]
        if number and self.weights[sides[0]] == 0:
            distances = _LIGHT_APEXES[None] / self.width
        candidates = SIGNS[sides, None] * distances
        values = self._cumulant(candidates + 0j).real
        exponent = values - candidates * z[:, None]
        is_low = exponent <= np.fmin.reduce(exponent, axis=1, keepdims=True) + 3
        chosen = np.arange(len(sides)), -1 - is_low[:, ::-1].argmax(axis=1)
        return candidates[chosen], values[chosen]

    def _nodes(self, side: int, z: float, apex: float, exponents: Array) -> tuple[Array, Array]:
        """Return the nodes of a ray less its apex, and their weights in the trapezoid rule.

        `exponents` is the log size of the integrand at the probes of each angle and of its double.
        The weights are NaN if no angle is usable.
        """
        # Choose the widest angle at which the integrand decays, and does not grow much nearby.
        on_ray, at_double_angle = exponents
        negligible = on_ray + np.maximum(_LOG_PROBES + math.log(self.width), 0) < -_DECAY
        end, decays = negligible.argmax(axis=1), negligible.any(axis=1)
        growth = np.maximum.accumulate(at_double_angle, axis=1)[np.arange(end.size), end]
        safe = decays & (growth < _MAX_GROWTH)
        best = int(safe.argmax()) if safe.any() else -1

        # Use the trapezoid rule in log r, where r is the distance from the apex. Below
        # ``log r = knee`` the integrand hardly varies, so the nodes become sparser.
        step = 2 * math.pi * _ANGLES[best] / _DECAY
        span = abs(self._range[side] - z) + abs(z - self.centre) + 1
        # Behind the apex lies the other side's branch point, or the pole of a tail.
        behind = abs(apex) + self.density * min(self.rates)
        knee = math.log(min(1 / span, abs(self.rates[side] - abs(apex)), behind)) - 1
        grid = np.arange(knee - math.log(_DECAY), _LOG_PROBES[end[best]] + step, step)
        thinning = np.exp(knee - grid)
        offset = np.exp(grid - thinning) * (1j * np.exp(-1j * SIGNS[side] * _ANGLES[best]))
        is_usable = decays[best] and not growth[best] > 3 * _MAX_GROWTH
        return offset, offset * (1 + thinning) * (step / math.pi if is_usable else np.nan)

    def _add_rays(self, sides: list[int], starts: Array) -> None:
        """Build the next ray of each of `sides` (0 right, 1 left), for values beyond `starts`."""
        apexes, k_apexes = self._apexes(sides, starts)
        probes = np.array([-_RIGHT_PROBES.conj() if side else _RIGHT_PROBES for side in sides])
        apex, k_apex, z = (each[:, None, None, None] for each in (apexes, k_apexes, starts))
        exponents = self._cumulant(apex + probes).real - k_apex - probes.real * z
        rules = [*map(self._nodes, sides, starts.tolist(), apexes.tolist(), exponents)]
        sizes = [offset.size for offset, _ in rules]
        offset, weight = (np.concatenate(parts) for parts in zip(*rules, strict=True))
        sign, apex, k_apex, z = np.repeat([SIGNS[sides], apexes, k_apexes, starts], sizes, axis=1)
        s = apex + offset

        # Differentiate the exponent: in the shape by finite differences, and in z exactly.
        values = side_cumulant(SIGNS[:, None, None] * s, *self._stencil, self.tilt, self.from_drift)
        terms = (self._from_sides @ values.reshape(-1, s.size).view(float)).view(complex)
        first = terms[1 : 2 + N_SHAPE]
        terms += self._from_s[:, None] * s
        terms[2 + N_SHAPE :] += first[_UPPER[0]] * first[_UPPER[1]]
        weight *= np.exp(terms[0] - k_apex - offset * z)
        terms[0] = 1
        terms *= weight if self.density else weight / (sign * s)
        for number, (side, stop) in enumerate(zip(sides, np.cumsum(sizes), strict=True)):
            own = slice(stop - sizes[number], stop)
            ray = _Ray(starts[number], apexes[number], k_apexes[number], offset[own], terms[:, own])
            self._rays[side].append(ray)

    def integrate(self, z: Array, right: Array) -> Array:
        """Compute the log density or log tail and its derivatives at `z`, measured from `origin`.

        `right` says on which side of the peak each value lies. The result has shape (21, n): the
        log, its 5 first derivatives and its 15 distinct second derivatives. It is NaN where no ray
        gives an accurate sum.
        """
        out = np.full((len(_DIFFERENCES), z.size), np.nan)
        by_side = right.nonzero()[0], (~right).nonzero()[0]
        if lacking := [side for side in (0, 1) if by_side[side].size and not self._rays[side]]:
            self._add_rays(lacking, np.full(len(lacking), self.centre))
        for side, pending in enumerate(by_side):
            sign = SIGNS[side]
            for number in range(_MAX_RAYS):
                if not pending.size:
                    break
                if number == len(self._rays[side]):
                    self._add_rays([side], np.array([sign * (sign * z[pending]).min()]))
                start, apex, k_apex, offset, weights = self._rays[side][number]
                distance = start - z[pending]
                size = np.exp(np.clip(offset.real[:, None] * distance, -3 * _DECAY, _DECAY))
                sums = _imaginary_sums(weights, size, offset.imag[:, None] * distance)
                accurate = sums[0] * _MAX_CANCELLATION > np.abs(weights[0]) @ size
                accurate &= sign * distance <= 0
                found, sums = pending[accurate], sums[:, accurate]
                out[0, found] = np.log(sums[0]) + k_apex - apex * z[found]
                out[1:, found] = sums[1:] / sums[0]
                pending = pending[~accurate]
        first = out[1 : 2 + N_SHAPE]
        out[2 + N_SHAPE :] -= first[_UPPER[0]] * first[_UPPER[1]]
        return out


def _imaginary_sums(weights: Array, size: Array, angle: Array) -> Array:
    """Return ``Im(weights @ (size exp(i angle)))``, in real arithmetic, which is faster."""
    tangent = np.tan(angle / 2)
    factor = 2 * size / (1 + tangent * tangent)
    real, imaginary = np.ascontiguousarray(weights.real), np.ascontiguousarray(weights.imag)
    return real @ (factor * tangent) + imaginary @ (factor - size)
