"""Values, quantiles and gradients of many standard laws from the table, with checked errors.

Every function takes `alpha` and `beta` of shape (n_laws,), and values with a row for each law. It
gives NaN wherever the shipped bound of the table's error does not guarantee the result.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from skstable._numerics.exact import frame_shift, tangent, unshift_gradient
from skstable._numerics.table._layout import (
    BAND_EDGES,
    BANDS,
    N_BETA_BINS,
    N_CELLS,
    N_TERMS,
    N_Y_BINS,
    SPLINE,
    load_errors,
)
from skstable._numerics.table._quotients import law_splines, read_points, read_splines
from skstable._utils import Array, chunk_slices, chunks

# The relative error allowed in a value or a quantile, and the error in a gradient.
TABLE_TOLERANCE, _GRADIENT_TOLERANCE = 1e-6, 1e-4
# A derivative of the table errs by up to this many times as much as its value.
_DERIVATIVE_LOSS = 300
# From this many values, a law repays the cost of its splines.
_LEAST_FOR_SPLINES = 5
# Values read in one go, and laws set up in one go, so that the work stays in cache.
_VALUES, _LAWS = 8192, 128
# Rounding error of a shift between the two parameterisations, relative to its size.
_SHIFT_NOISE = 1e-15
# Newton's steps from within a cell, and the largest last step that shows convergence.
_NEWTON_STEPS, _LAST_STEP = 3, 1e-6
_LAST_POSITION = N_CELLS - 1e-9


class _Reading(NamedTuple):
    """The table at some distances, all in their shape; see `_layout` for the symbols."""

    u: Array
    quotient: Array
    # A bound of the error of Q.
    error: Array
    # Q_u, then Q_a and Q_b, as far as they were asked for.
    slopes: list[Array]


class _Laws:
    """Some laws of one band, with `alpha`, `beta` and `shift` as columns."""

    def __init__(
        self, index: int, alpha: Array, beta: Array, in_s1: bool, density: bool, order: int | None
    ) -> None:
        """`order` is that of the splines to be formed; None to read single values."""
        self.index, self.band, self.density = index, BANDS[index], density
        self.alpha, self.beta = alpha[:, None], beta[:, None]
        self.splines = None if order is None else law_splines(index, alpha, beta, density, order)
        # What takes a standard value to its distance from the band's origin.
        self.sign = self.band.from_zeta - in_s1
        self.shift = self.sign * frame_shift(self.alpha, self.beta) if self.sign else None

    def distance(self, x: Array) -> Array:
        """NaN where the shift would cost too many digits."""
        if self.shift is None:
            return x
        distance = x + self.shift
        noise = _SHIFT_NOISE * np.abs(self.shift) / (np.abs(distance) + self.band.width)
        return np.where(noise < 1e-3 * TABLE_TOLERANCE, distance, np.nan)

    def halves(self, left: Array) -> Array:
        return np.arange(0, 2 * len(left), 2)[:, None] + left

    def read(self, u: Array, left: Array, order: int = 0) -> _Reading:
        shrink = 1 / (u + self.band.bend)
        position = np.fmin(u * shrink * N_CELLS, _LAST_POSITION)
        if self.splines is not None:
            parts = read_splines(self.splines, self.halves(left), position, order)
        else:
            alpha, beta = (np.repeat(part, u.shape[1]) for part in (self.alpha, self.beta))
            flat = left.ravel(), position.ravel()
            parts = read_points(self.index, alpha, beta, *flat, self.density, order)
        quotient, *slopes = parts[0].reshape(-1, *u.shape)
        if order:
            cells_per_u = shrink * shrink * (self.band.bend * N_CELLS)
            slopes.insert(0, parts[1][0].reshape(u.shape) * cells_per_u)

        # The left half has the errors of the right half at -beta.
        beta_bin = np.minimum((self.beta + 1) * (N_BETA_BINS / 2), N_BETA_BINS - 1).astype(np.intp)
        place = (position * (N_Y_BINS / N_CELLS)).astype(np.intp)
        place += np.where(left, N_Y_BINS * (N_BETA_BINS - 1 - beta_bin), N_Y_BINS * beta_bin)
        return _Reading(u, quotient, load_errors(self.index, self.density).take(place), slopes)

    def at(self, distance: Array, order: int = 0) -> _Reading:
        u = np.log(np.abs(distance) + self.band.width) - math.log(self.band.width)
        return self.read(u, distance < 0, order)


def _each_band(
    function: Callable[[_Laws, Array], Array],
    values: Array,
    alpha: Array,
    beta: Array,
    in_s1: bool,
    density: bool,
    order: int | None,
    trailing: tuple[int, ...] = (),
) -> Array:
    """``function(laws, their values)``, in blocks of laws that share a band."""
    index, width = BAND_EDGES.searchsorted(alpha), values.shape[1]
    if len(values) == 1 and width <= _VALUES and not math.isnan(alpha[0] + beta[0]):
        return function(_Laws(int(index[0]), alpha, beta, in_s1, density, order), values)
    out = np.full(values.shape + trailing, np.nan)
    index[np.isnan(alpha + beta)] = len(BANDS)
    height = max((4 * _VALUES if order is None else _VALUES) // width, 1)
    height = height if order is None else min(height, _LAWS)
    for band in np.flatnonzero(np.bincount(index)[: len(BANDS)]).tolist():
        for rows in chunks(np.flatnonzero(index == band), height):
            laws = _Laws(band, alpha[rows], beta[rows], in_s1, density, order)
            for columns in chunk_slices(width, _VALUES):
                out[rows, columns] = function(laws, values[rows, columns])
    return out


def _log_density(laws: _Laws, x: Array) -> Array:
    u, quotient, error, _ = laws.at(laws.distance(x))
    log = np.log(quotient / laws.band.width) - (laws.alpha + 1) * u
    return np.where(error < TABLE_TOLERANCE * quotient, log, np.nan)


def _log_odds(laws: _Laws, x: Array) -> Array:
    distance = laws.distance(x)
    u, quotient, error, _ = laws.at(distance)
    log_tail = np.log(quotient) - laws.alpha * u
    rest = -np.expm1(log_tail)
    odds = np.log(rest) - log_tail
    # The relative error of the other tail is that of this one times their ratio.
    sound = error * np.maximum(1 / rest - 1, 1) < TABLE_TOLERANCE * quotient
    return np.where(sound, np.where(distance < 0, -odds, odds), np.nan)


def tabulated_values(x: Array, alpha: Array, beta: Array, in_s1: bool, density: bool) -> Array:
    """The log density, or ``log(cdf / sf)``."""
    order = 0 if x.shape[1] >= _LEAST_FOR_SPLINES else None
    return _each_band(_log_density if density else _log_odds, x, alpha, beta, in_s1, density, order)


def _gradient(laws: _Laws, x: Array) -> Array:
    distance = laws.distance(x)
    u, quotient, error, (q_u, q_a, q_b) = laws.at(distance, 1)
    by_u, stretch = q_u / quotient - (laws.alpha + 1), np.abs(distance) + laws.band.width
    slope = np.where(distance < 0, -by_u, by_u) / stretch
    out = np.stack([q_a / quotient - u, q_b / quotient, slope], axis=-1)
    loss = _DERIVATIVE_LOSS * np.maximum(1, 1 / stretch)
    if laws.shift is not None:
        unshift_gradient(out, laws.alpha, laws.beta, laws.sign)
        # The error of the slope reaches alpha and beta through the shift.
        lever = np.abs(tangent(laws.alpha)) + np.abs(laws.shift * tangent(laws.alpha))
        loss = loss * np.maximum(1, lever / np.maximum(np.abs(out[..., :2]).min(axis=-1), 1))
    out[~(error * loss < _GRADIENT_TOLERANCE * quotient)] = np.nan
    return out


def tabulated_gradient(x: Array, alpha: Array, beta: Array, in_s1: bool) -> Array:
    """Derivatives of the log density by alpha, beta and x, on a new last axis."""
    order = 1 if x.shape[1] >= 2 * _LEAST_FOR_SPLINES else None
    return _each_band(_gradient, x, alpha, beta, in_s1, True, order, (3,))


def _bisect_knots(laws: _Laws, log_tail: Array, left: Array) -> Array:
    """The ``u`` at which the log tail is reached, by a straight line within its cell."""
    assert laws.splines is not None
    # A spline at a knot is close to the middle one of its coefficients there.
    flat, first = laws.splines.ravel(), laws.halves(left) * N_TERMS + 2

    def at_knot(knot: Array) -> tuple[Array, Array]:
        u = laws.band.bend * knot / (N_CELLS - knot)
        return u, np.log(np.maximum(flat.take(first + knot), 1e-300)) - laws.alpha * u

    knot = np.zeros(log_tail.shape, dtype=np.intp)
    for bit in reversed(range(N_CELLS.bit_length() - 1)):
        knot += (at_knot(knot + (1 << bit))[1] > log_tail) << bit
    knot = np.minimum(knot, N_CELLS - 2)
    (low, above), (high, below) = at_knot(knot), at_knot(knot + 1)
    return np.fmax(low + (high - low) * (above - log_tail) / (above - below), 0)


def _quantile(laws: _Laws, odds: Array) -> Array:
    """On a last axis: the quantile, a bound of its error, and the slope of the log odds there."""
    assert laws.splines is not None
    mass_on_left = laws.splines[0, :, 1, :6] @ SPLINE[:, :1]
    left = expit(odds) < mass_on_left
    log_tail = log_expit(np.where(left, odds, -odds))
    u = _bisect_knots(laws, log_tail, left)
    for _ in range(_NEWTON_STEPS):
        _, quotient, error, (q_u,) = laws.read(u, left, 1)
        hazard = laws.alpha - q_u / quotient
        step = (np.log(quotient) - laws.alpha * u - log_tail) / hazard
        u = np.fmax(u + step, 0)
    stretch = laws.band.width * np.exp(u)
    x = np.where(left, -laws.band.width, laws.band.width) * np.expm1(u)
    if laws.shift is not None:
        x -= laws.shift
    # The error is relative to the smaller of the stretch and max(1, |x|).
    error = error / (quotient * hazard) * np.maximum(stretch / np.maximum(np.abs(x), 1), 1)
    settled = (np.abs(step) < _LAST_STEP) & (hazard > 0) & np.isfinite(x)
    slope = hazard / stretch / -np.expm1(log_tail)
    return np.stack([np.where(settled, x, np.nan), error, slope], axis=-1)


def rough_quantiles(odds: Array, alpha: Array, beta: Array, in_s1: bool) -> tuple[Array, ...]:
    """Quantiles at these log odds, bounds of their errors, and the slopes of the log odds."""
    out = _each_band(_quantile, odds, alpha, beta, in_s1, False, 0, (3,))
    return out[..., 0], out[..., 1], out[..., 2]


def tabulated_quantiles(odds: Array, alpha: Array, beta: Array, in_s1: bool) -> Array:
    x, error, _ = rough_quantiles(odds, alpha, beta, in_s1)
    return np.where(error < TABLE_TOLERANCE, x, np.nan)


def _cdf_with_error(laws: _Laws, x: Array) -> Array:
    u, quotient, error, _ = laws.at(x)
    power = np.exp(-laws.alpha * u)
    return np.stack([np.where(x < 0, quotient * power, 1 - quotient * power), error * power], -1)


def tabulated_cdf(x: Array, alpha: Array, beta: Array) -> tuple[Array, Array]:
    """The S0 distribution function for alpha > 1, and a bound of its absolute error."""
    out = _each_band(_cdf_with_error, x, alpha, beta, False, False, 0, (2,))
    return out[..., 0], out[..., 1]
