"""Values, quantiles and gradients of many standard laws from the table, with checked errors.

The exported functions take `alpha` and `beta` of shape (n_laws,), and values of shape (n_laws, n).
The values are in S1 if `in_s1`, and otherwise in S0. A function either returns an error bound, or
gives NaN wherever the shipped bound of the table's error does not guarantee the result. The symbols
Q, u and y are defined in `_layout`.
"""

import math
from collections.abc import Callable
from functools import cache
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

# A value or a quantile is returned only if its relative error is below this.
TABLE_TOLERANCE = 1e-6
# A gradient is returned only if its error is below this.
_GRADIENT_TOLERANCE = 1e-4
# A derivative of the table errs by up to this many times as much as its value.
_DERIVATIVE_ERROR_FACTOR = 300
# From this many values for each law, it is faster to form whole splines than to read each value.
_MIN_VALUES_FOR_SPLINES = 5
# This many values are read at a time, so that the work arrays stay in cache.
_VALUES_PER_CHUNK = 8192
# The splines of this many laws are formed at a time, for the same reason.
_LAWS_PER_CHUNK = 128
# This is the relative rounding error of the shift between the two parameterisations.
_SHIFT_NOISE = 1e-15
# Quantiles of many laws start from the laws on a grid with this many steps in alpha and in beta.
_ALPHA_STEPS, _BETA_STEPS = 8, 24
# Such a start pays from this many laws.
_MIN_LAWS_FOR_GRID = 1000
# A quantile starts within its cell, and is refined by this many of Newton's steps.
_NEWTON_STEPS = 3
# It has converged if the last of those steps in u is shorter than this.
_MAX_FINAL_STEP = 1e-6
# Positions along a spline are capped here, so that y = 1 falls inside the last cell.
_MAX_POSITION = N_CELLS - 1e-9


class _Reading(NamedTuple):
    """The quotient Q at some distances. Every array has the shape of those distances."""

    u: Array
    quotient: Array
    # An upper bound of the absolute error of Q.
    error: Array
    # The derivatives Q_u, Q_a and Q_b (in u, alpha and beta), as far as they were requested.
    slopes: list[Array]


class _BandLaws:
    """A batch of standard laws whose alphas all lie in band `index`.

    `order` is the highest derivative in alpha and beta for which splines are formed. With None, no
    splines are formed, and each value is read separately. The attributes `alpha`, `beta` and
    `shift` have shape (n_laws, 1).
    """

    def __init__(
        self, index: int, alpha: Array, beta: Array, in_s1: bool, density: bool, order: int | None
    ) -> None:
        self.index, self.band, self.density = index, BANDS[index], density
        self.alpha, self.beta = alpha[:, None], beta[:, None]
        self.splines = None if order is None else law_splines(index, alpha, beta, density, order)
        # Adding `shift` to a standard value gives its distance from the origin of the band.
        self.sign = self.band.from_zeta - in_s1
        self.shift = self.sign * frame_shift(self.alpha, self.beta) if self.sign else None

    def distance(self, x: Array) -> Array:
        """Return the distance from the band's origin, or NaN if the shift loses too many digits."""
        if self.shift is None:
            return x
        distance = x + self.shift
        noise = _SHIFT_NOISE * np.abs(self.shift) / (np.abs(distance) + self.band.width)
        return np.where(noise < 1e-3 * TABLE_TOLERANCE, distance, np.nan)

    def halves(self, left: Array) -> Array:
        """Return the index of each value's spline: twice its law's row, plus 1 on the left."""
        return np.arange(0, 2 * len(left), 2)[:, None] + left

    def read(self, u: Array, left: Array, order: int = 0) -> _Reading:
        """Read the quotient at `u`, on the left half where `left`, with derivatives to `order`.

        Only the density is ever differentiated in alpha and beta.
        """
        reciprocal = 1 / (u + self.band.u_mid)
        position = np.fmin(u * reciprocal * N_CELLS, _MAX_POSITION)
        if self.splines is not None:
            parts = read_splines(self.splines, self.halves(left), position, order)
        else:
            alpha, beta = (np.repeat(part, u.shape[1]) for part in (self.alpha, self.beta))
            flat = left.ravel(), position.ravel()
            parts = read_points(
                self.index, alpha, beta, *flat, self.density, order, by_shape=self.density
            )
        quotient, *slopes = parts[0].reshape(-1, *u.shape)
        if order:
            cells_per_u = reciprocal * reciprocal * (self.band.u_mid * N_CELLS)
            slopes.insert(0, parts[1][0].reshape(u.shape) * cells_per_u)

        # The left half has the errors of the right half at -beta.
        beta_bin = np.minimum((self.beta + 1) * (N_BETA_BINS / 2), N_BETA_BINS - 1).astype(np.intp)
        error_bin = (position * (N_Y_BINS / N_CELLS)).astype(np.intp)
        error_bin += np.where(left, N_Y_BINS * (N_BETA_BINS - 1 - beta_bin), N_Y_BINS * beta_bin)
        return _Reading(u, quotient, load_errors(self.index, self.density).take(error_bin), slopes)

    def at(self, distance: Array, order: int = 0) -> _Reading:
        """Read the quotient at signed distances from the origin of the band."""
        u = np.log(np.abs(distance) + self.band.width) - math.log(self.band.width)
        return self.read(u, distance < 0, order)


def _map_bands(
    function: Callable[[_BandLaws, Array], Array],
    values: Array,
    alpha: Array,
    beta: Array,
    in_s1: bool,
    density: bool,
    order: int | None,
    trailing: tuple[int, ...] = (),
) -> Array:
    """Apply ``function(laws, their values)`` to chunks of laws that share a band.

    The result has shape ``values.shape + trailing``, and is NaN for a law with a NaN parameter. The
    other arguments are passed to `_BandLaws`.
    """
    index, width = BAND_EDGES.searchsorted(alpha), values.shape[1]
    if len(values) == 1 and width <= _VALUES_PER_CHUNK and not math.isnan(alpha[0] + beta[0]):
        return function(_BandLaws(int(index[0]), alpha, beta, in_s1, density, order), values)
    out = np.full(values.shape + trailing, np.nan)
    index[np.isnan(alpha + beta)] = len(BANDS)
    n_rows = max((4 * _VALUES_PER_CHUNK if order is None else _VALUES_PER_CHUNK) // width, 1)
    n_rows = n_rows if order is None else min(n_rows, _LAWS_PER_CHUNK)
    for band in np.flatnonzero(np.bincount(index)[: len(BANDS)]).tolist():
        for rows in chunks(np.flatnonzero(index == band), n_rows):
            laws = _BandLaws(band, alpha[rows], beta[rows], in_s1, density, order)
            for columns in chunk_slices(width, _VALUES_PER_CHUNK):
                out[rows, columns] = function(laws, values[rows, columns])
    return out


def _log_density(laws: _BandLaws, x: Array) -> Array:
    """Return the log density, or NaN where its error may exceed the tolerance."""
    u, quotient, error, _ = laws.at(laws.distance(x))
    log = np.log(quotient / laws.band.width) - (laws.alpha + 1) * u
    return np.where(error < TABLE_TOLERANCE * quotient, log, np.nan)


def _log_odds(laws: _BandLaws, x: Array) -> Array:
    """Return ``log(cdf / sf)``, or NaN where its error may exceed the tolerance."""
    distance = laws.distance(x)
    u, quotient, error, _ = laws.at(distance)
    log_tail = np.log(quotient) - laws.alpha * u
    other_tail = -np.expm1(log_tail)
    odds = np.log(other_tail) - log_tail
    # The relative error of the other tail is that of this one times their ratio.
    accurate = error * np.maximum(1 / other_tail - 1, 1) < TABLE_TOLERANCE * quotient
    return np.where(accurate, np.where(distance < 0, -odds, odds), np.nan)


def tabulated_values(x: Array, alpha: Array, beta: Array, in_s1: bool, density: bool) -> Array:
    """Return the log density, or else ``log(cdf / sf)``, with NaN where it may be inaccurate."""
    order = 0 if x.shape[1] >= _MIN_VALUES_FOR_SPLINES else None
    return _map_bands(_log_density if density else _log_odds, x, alpha, beta, in_s1, density, order)


def _gradient(laws: _BandLaws, x: Array) -> Array:
    """Compute `tabulated_gradient` for laws of one band."""
    distance = laws.distance(x)
    u, quotient, error, (q_u, q_a, q_b) = laws.at(distance, 1)
    by_u, stretch = q_u / quotient - (laws.alpha + 1), np.abs(distance) + laws.band.width
    slope = np.where(distance < 0, -by_u, by_u) / stretch
    out = np.stack([q_a / quotient - u, q_b / quotient, slope], axis=-1)
    error_factor = _DERIVATIVE_ERROR_FACTOR * np.maximum(1, 1 / stretch)
    if laws.shift is not None:
        unshift_gradient(out, laws.alpha, laws.beta, laws.sign)
        # The error of the slope in x spreads to alpha and beta through the shift.
        sensitivity = np.abs(tangent(laws.alpha)) + np.abs(laws.shift * tangent(laws.alpha))
        smallest = np.maximum(np.abs(out[..., :2]).min(axis=-1), 1)
        error_factor = error_factor * np.maximum(1, sensitivity / smallest)
    out[~(error * error_factor < _GRADIENT_TOLERANCE * quotient)] = np.nan
    return out


def tabulated_gradient(x: Array, alpha: Array, beta: Array, in_s1: bool) -> Array:
    """Return the derivatives of the log density in alpha, beta and x, on a new last axis.

    They are NaN where their error may exceed the tolerance.
    """
    order = 1 if x.shape[1] >= 2 * _MIN_VALUES_FOR_SPLINES else None
    return _map_bands(_gradient, x, alpha, beta, in_s1, True, order, (3,))


@cache
def _grid_coefficients(index: int) -> Array:
    """Return the right tail's spline coefficients on a grid of laws, flattened from three axes."""
    band = BANDS[index]
    alphas = np.linspace(band.low, band.high, _ALPHA_STEPS + 1).repeat(_BETA_STEPS + 1)
    betas = np.tile(np.linspace(-1, 1, _BETA_STEPS + 1), _ALPHA_STEPS + 1)
    return law_splines(index, alphas, betas, False, 0)[0, :, 0].ravel()


def _coefficient_reader(laws: _BandLaws, left: Array) -> Callable[[Array | int], Array]:
    """Return a function that gives the k-th spline coefficient of each value's half of its law.

    If the laws have no splines, it is interpolated bilinearly between the laws of a grid.
    """
    if laws.splines is not None:
        flat, first = laws.splines.ravel(), laws.halves(left) * N_TERMS
        return lambda k: flat[first + k]
    a = (laws.alpha - laws.band.low) / (laws.band.high - laws.band.low) * _ALPHA_STEPS
    b = (1 + np.where(left, -laws.beta, laws.beta)) / 2 * _BETA_STEPS
    row, column = np.minimum(a // 1, _ALPHA_STEPS - 1), np.minimum(b // 1, _BETA_STEPS - 1)
    a, b, flat = a - row, b - column, _grid_coefficients(laws.index)
    weights = np.array([(1 - a) * (1 - b), (1 - a) * b, a * (1 - b), a * b])
    corners = np.add.outer(
        [0, 1, _BETA_STEPS + 1, _BETA_STEPS + 2], row * (_BETA_STEPS + 1) + column
    )
    first = corners.astype(np.intp) * N_TERMS
    return lambda k: np.einsum("cij,cij->ij", flat.take(first + k), weights)


def _bisect_knots(laws: _BandLaws, log_tail: Array, left: Array) -> Array:
    """Estimate the ``u`` of each log tail: bisect for its cell, then interpolate linearly."""
    coefficient = _coefficient_reader(laws, left)

    def at_knot(knot: Array) -> tuple[Array, Array]:
        u = laws.band.u_mid * knot / (N_CELLS - knot)
        # A spline at a knot is close to the middle one of its coefficients there.
        return u, np.log(np.maximum(coefficient(knot + 2), 1e-300)) - laws.alpha * u

    knot = np.zeros(log_tail.shape, dtype=np.intp)
    for bit in reversed(range(N_CELLS.bit_length() - 1)):
        knot += (at_knot(knot + (1 << bit))[1] > log_tail) << bit
    knot = np.minimum(knot, N_CELLS - 2)
    (low, above), (high, below) = at_knot(knot), at_knot(knot + 1)
    return np.fmax(low + (high - low) * (above - log_tail) / (above - below), 0)


def _quantile(laws: _BandLaws, odds: Array) -> Array:
    """Stack the three results of `quantiles_with_errors` on a last axis, for laws of one band."""
    on_left = _coefficient_reader(laws, np.ones(laws.alpha.shape, dtype=bool))
    mass_on_left = sum(SPLINE[k, 0] * on_left(k) for k in range(5))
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
    # The error is relative to the smaller of ``width + |d|`` and ``max(1, |x|)``.
    error = error / (quotient * hazard) * np.maximum(stretch / np.maximum(np.abs(x), 1), 1)
    converged = (np.abs(step) < _MAX_FINAL_STEP) & (hazard > 0) & np.isfinite(x)
    if laws.splines is None:
        converged &= u > 0  # The grid may have put a quantile near the origin on the wrong side.
    slope = hazard / stretch / -np.expm1(log_tail)
    return np.stack([np.where(converged, x, np.nan), error, slope], axis=-1)


def quantiles_with_errors(odds: Array, alpha: Array, beta: Array, in_s1: bool) -> tuple[Array, ...]:
    """Return the quantiles at the log odds `odds`, however large their errors are.

    Three arrays in the shape of `odds` are returned: the quantiles (NaN where Newton's method has
    not converged), bounds of their relative errors, and the derivatives of the log odds in x.
    """
    from_grid = odds.shape[1] == 1 and len(odds) >= _MIN_LAWS_FOR_GRID
    out = _map_bands(_quantile, odds, alpha, beta, in_s1, False, None if from_grid else 0, (3,))
    if from_grid and (rows := np.flatnonzero(np.isnan(out[:, 0, 0]))).size:
        out[rows] = _map_bands(
            _quantile, odds[rows], alpha[rows], beta[rows], in_s1, False, 0, (3,)
        )
    return out[..., 0], out[..., 1], out[..., 2]


def tabulated_quantiles(odds: Array, alpha: Array, beta: Array, in_s1: bool) -> Array:
    """Return the quantiles at the log odds `odds`, with NaN where they may be inaccurate."""
    x, error, _ = quantiles_with_errors(odds, alpha, beta, in_s1)
    return np.where(error < TABLE_TOLERANCE, x, np.nan)
