"""Two orders of derivatives of standard S0 laws: of the log density, the cdf and the quantile.

Arguments have shape (n,). The variables are alpha, beta and the argument, in that order, and
derivatives are one-sided on a bound. Callers silence floating-point warnings.
"""

from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from skstable._numerics import ALPHA, ARGUMENT, BETA, S1_SCORES_BELOW
from skstable._numerics.exact import (
    MAX_CENTRE,
    Shape,
    split_zeta,
    tail_start,
    tangent,
    unshift_gradient,
)
from skstable._numerics.routes._contours import along_axis, along_ray, through_saddle
from skstable._numerics.routes._exponent import Exponent
from skstable._numerics.table import SQUARE, SingleValueTable, tabulated_gradient, tabulated_values
from skstable._utils import Array, chunks

# Within this share of zeta from it, the rounding of zeta would show.
_CLOSE_TO_ZETA = 1e-4
# And within this share, a value cannot be told from zeta.
_ON_ZETA = 1e-13
# Within this share of zeta from the edge of a support, only the distance to it has enough digits.
_AT_EDGE = 0.05
# A sum this many times smaller than its terms is taken again, through the saddle.
_MAX_CANCELLATION = 1e4
# Beyond this the density is a pure power, and its integral would soon underflow.
_PURE_POWER = 1e110
# Derivatives by a parameter on its bound are cut off at this log, before their squares overflow.
_MAX_LOG_RATIO = 340.0
# No derivative that was cut off is smaller than this.
_NEAR_CUT_OFF = 1e120
# Points integrated at once, so that the matrix of points by nodes stays in cache.
_ROWS = 32


class Derivatives(NamedTuple):
    """A function's gradient, (n, 3), and Hessian, (n, 3, 3)."""

    gradient: Array
    hessian: Array


# Derivatives by alpha, beta and the value over a unit; and that unit. It keeps them from
# underflowing in a far tail.
_InUnits: TypeAlias = tuple[Derivatives, Array]


def _outer(first: Array, second: Array) -> Array:
    return first[:, :, None] * second[:, None]


def _of_sums(sums: Array, density: bool) -> Derivatives:
    """Those of the log of a density, or of a tail itself."""
    if not density:
        return Derivatives(sums[:, 0, 1:], sums[:, 1:, 1:])
    ratios = sums / sums[:, :1, :1]
    gradient = ratios[:, 0, 1:]
    return Derivatives(gradient, ratios[:, 1:, 1:] - _outer(gradient, gradient))


def _on_a_bound(power: Array, light: Array, depth: Array, curvature: Array) -> Derivatives:
    """Of the log of a wholly light density, whose power part has derivatives but no value."""
    slope, bend = _of_sums(light, True)
    bend = np.where(np.isnan(curvature), bend, curvature)
    size = np.abs(power).max(axis=(1, 2)) + np.finfo(float).tiny
    log_ratio = np.minimum(depth + np.log(size) - np.log(light[:, 0, 0]), _MAX_LOG_RATIO)
    ratios = power / size[:, None, None] * np.exp(log_ratio)[:, None, None]
    growth = ratios[:, 0, 1:]
    slope = np.where((log_ratio == _MAX_LOG_RATIO)[:, None] & (growth != 0), 0, slope)
    bend += ratios[:, 1:, 1:] - _outer(growth, growth + slope) - _outer(slope, growth)
    return Derivatives(slope + growth, bend)


def _light_tail(exponent: Exponent, density: bool) -> Derivatives:
    parts = through_saddle(exponent, density)
    sums = parts.power + np.exp(-parts.depth)[:, None, None] * parts.light
    found = _of_sums(sums, density)
    if density:
        rows = parts.power[:, 0, 0] == 0
        found.gradient[rows], found.hessian[rows] = _on_a_bound(*(part[rows] for part in parts))
        # Outside the support there is no log.
        outside = rows & np.isinf(parts.depth)
        found.gradient[outside] = found.hessian[outside] = np.nan
    return found


def _in_frame(exponent: Exponent, z: Array, density: bool) -> _InUnits:
    """Of the log density or the cdf, in the variable x of `exponent`; `z` is the same in S0."""
    alpha, beta = exponent.alpha[:, 0], exponent.beta[:, 0]
    if not exponent.from_zeta:
        # Within rounding of zeta there is no telling on which side the saddle is. The density is
        # smooth there, unless the support ends.
        zeta = -beta * tangent(alpha)
        on_zeta = (np.abs(z - zeta) < _ON_ZETA * np.abs(zeta)) & (np.abs(beta) < 1)
        exponent = replace(exponent, x=np.where(on_zeta, zeta * (1 + _ON_ZETA), z)[:, None])
    # The halves meet at zeta, or else on the light shoulder, so that the ray need not cross it.
    centre = 0 if exponent.from_zeta else -beta * MAX_CENTRE * np.minimum(2 - alpha, 1)
    side = np.where(exponent.x[:, 0] < centre, -1.0, 1.0)
    right, far = exponent.mirrored(side), side * z > tail_start(alpha)
    gradient, hessian = np.empty((z.size, 3)), np.empty((z.size, 3, 3))
    light, unit = far & ((alpha == 2) | (side * beta == -1)), np.ones(z.size)

    for rows in chunks(np.flatnonzero(~far), _ROWS):
        sums, size = along_ray(right[rows], density)
        value = sums[:, 0, 0] if density else np.minimum(sums[:, 0, 0], 1 - sums[:, 0, 0])
        light[rows] = ~(value * _MAX_CANCELLATION > size)
        gradient[rows], hessian[rows] = _of_sums(sums, density)
    for rows in chunks(np.flatnonzero(far & ~light), _ROWS):
        part = right[rows]
        unit[rows] = part.x[:, 0]
        if density:
            np.minimum(part.x, _PURE_POWER, out=part.x)
        gradient[rows], hessian[rows] = _of_sums(along_axis(part, density), density)
        gradient[rows, ALPHA] -= np.log(unit[rows] / part.x[:, 0])
    # Below alpha = 1 the light side is set by beta, on either side of zeta.
    side = np.where(light & (alpha < 1), np.where(beta > 0, -1.0, 1.0), side)
    right = exponent.mirrored(side)
    for rows in chunks(np.flatnonzero(light), _ROWS):
        gradient[rows], hessian[rows] = _light_tail(right[rows], density)

    # Undo the mirror. The cdf is the left tail, or 1 less the right one.
    signs = np.column_stack([np.ones(z.size), side, side])
    sign = np.ones((z.size, 1)) if density else -side[:, None]
    return Derivatives(gradient * signs * sign, hessian * _outer(signs * sign, signs)), unit


def _substitute(found: Derivatives, inner: Derivatives) -> Derivatives:
    """The chain rule, where the last variable is a function with the derivatives `inner`."""
    jacobian = np.tile(np.eye(3), (len(found.gradient), 1, 1))
    jacobian[:, ARGUMENT] = inner.gradient
    hessian = jacobian.transpose(0, 2, 1) @ found.hessian @ jacobian
    hessian += found.gradient[:, ARGUMENT, None, None] * inner.hessian
    return Derivatives((found.gradient[:, None] @ jacobian)[:, 0], hessian)


def _s1_value(z: Array, alpha: Array, beta: Array) -> Array:
    shift = beta * tangent(alpha)
    out = z + shift
    for row in np.flatnonzero(np.abs(out) < _CLOSE_TO_ZETA * np.abs(shift)).tolist():
        high, low = split_zeta(float(alpha[row]), float(beta[row]))
        out[row] = z[row] - high - low
    return out


def _s1_derivatives(alpha: Array, beta: Array, unit: Array) -> Derivatives:
    """Those of ``(z + beta tan(pi alpha / 2)) / unit``, by alpha, beta and ``z / unit``."""
    tan = tangent(alpha)
    slope = np.pi / 2 * (1 + tan * tan) / unit
    hessian = np.zeros((alpha.size, 3, 3))
    hessian[:, ALPHA, ALPHA] = np.pi * beta * tan * slope
    hessian[:, ALPHA, BETA] = hessian[:, BETA, ALPHA] = slope
    return Derivatives(np.column_stack([beta * slope, tan / unit, np.ones(alpha.size)]), hessian)


def _integrate(z: Array, alpha: Array, beta: Array, density: bool, from_zeta: bool) -> _InUnits:
    x = _s1_value(z, alpha, beta) if from_zeta else z
    exponent = Exponent(x[:, None], alpha[:, None], beta[:, None], from_zeta)
    found, unit = _in_frame(exponent, z, density)
    return _substitute(found, _s1_derivatives(alpha, beta, unit)) if from_zeta else found, unit


def _gradient_in_frame(shape: Shape, x: Array, in_s1: bool, from_zeta: bool) -> Array:
    alpha, beta = np.full(x.size, shape.alpha), np.full(x.size, shape.beta)
    (high, low), sign = split_zeta(shape.alpha, shape.beta), int(from_zeta) - in_s1
    at, z = x - sign * high - sign * low, x + in_s1 * high + in_s1 * low
    exponent = Exponent(at[:, None], alpha[:, None], beta[:, None], from_zeta)
    if (
        from_zeta and shape.alpha >= S1_SCORES_BELOW
    ):  # at the edge of the support, on its light side
        gradient = _light_tail(exponent.mirrored(-beta), density=True).gradient
        gradient[:, BETA:] *= -shape.beta
    else:
        (gradient, _), unit = _in_frame(exponent, z, density=True)
        gradient[:, ARGUMENT] /= unit
    on_bound = np.array([shape.alpha == 2, abs(shape.beta) == 1, False])
    cut_off = on_bound & (np.abs(gradient) > _NEAR_CUT_OFF)
    if sign:
        unshift_gradient(gradient, alpha, beta, sign)
    return np.where(cut_off, np.nan, gradient)


def contour_gradient(shape: Shape, x: Array, in_s1: bool) -> Array:
    """The gradient of one S0 or S1 law's log density, (n, 3). NaN marks what was cut off."""
    from_zeta = np.full(x.size, shape.alpha < S1_SCORES_BELOW)
    if shape.alpha < 1 and abs(shape.beta) == 1:
        from_zeta |= np.abs(x if in_s1 else x - shape.zeta) < _AT_EDGE * abs(shape.zeta)
    out = np.empty((x.size, 3))
    for frame in np.unique(from_zeta).tolist():
        rows = from_zeta == frame
        out[rows] = _gradient_in_frame(shape, x[rows], in_s1, frame)
    return out


def _read_table(z: Array, alpha: Array, beta: Array, density: bool) -> _InUnits:
    table = SingleValueTable(alpha, beta, density=density)
    from_zeta = table.from_zeta[:, 0] == 1
    distance = np.where(from_zeta, z + beta * tangent(alpha), z)
    read = table.at(distance[:, None])
    gradient, hessian, unit = read.first[..., 0].T, read.second[SQUARE, :, 0].T, read.stretch[:, 0]
    if density:
        hessian -= _outer(gradient, gradient)
    else:
        tail = np.where(distance < 0, 1, -1)[:, None] * np.exp(read.log)
        gradient, hessian = gradient * tail, hessian * tail[..., None]
    gradient[from_zeta], hessian[from_zeta] = _substitute(
        Derivatives(gradient[from_zeta], hessian[from_zeta]),
        _s1_derivatives(alpha[from_zeta], beta[from_zeta], unit[from_zeta]),
    )
    return Derivatives(gradient, hessian), unit


def _by_routes(z: Array, alpha: Array, beta: Array, density: bool, use_table: bool) -> _InUnits:
    """Of the log density or the cdf. The table serves where its own checks pass, if asked for."""
    gradient, hessian = np.full((z.size, 3), np.nan), np.full((z.size, 3, 3), np.nan)
    unit, left = np.ones(z.size), np.isfinite(z + alpha + beta)
    if use_table:
        sound = left & ~np.isnan(tabulated_gradient(z[:, None], alpha, beta, False)[:, 0, ALPHA])
        if not density:
            sound &= ~np.isnan(tabulated_values(z[:, None], alpha, beta, False, False)[:, 0])
        if sound.any():
            laws = z[sound], alpha[sound], beta[sound]
            (gradient[sound], hessian[sound]), unit[sound] = _read_table(*laws, density)
        left &= ~sound
    for from_zeta in (False, True):
        if (rows := left & (from_zeta == (alpha < S1_SCORES_BELOW))).any():
            laws = z[rows], alpha[rows], beta[rows]
            (gradient[rows], hessian[rows]), unit[rows] = _integrate(*laws, density, from_zeta)
    return Derivatives(gradient, hessian), unit


def _per_unit(found: Derivatives, unit: Array) -> Derivatives:
    """From derivatives by ``x / unit`` to those by x, in place."""
    found.gradient[:, ARGUMENT] /= unit
    found.hessian[:, ARGUMENT] /= unit[:, None]
    found.hessian[:, :, ARGUMENT] /= unit[:, None]
    return found


def log_density_derivatives(z: Array, alpha: Array, beta: Array, use_table: bool) -> Derivatives:
    """NaN outside the support."""
    return _per_unit(*_by_routes(z, alpha, beta, True, use_table))


def cdf_derivatives(z: Array, alpha: Array, beta: Array, use_table: bool) -> Derivatives:
    """They keep their relative accuracy in both tails, and are 0 at infinity."""
    found = _per_unit(*_by_routes(z, alpha, beta, False, use_table))
    found.gradient[np.isinf(z)] = found.hessian[np.isinf(z)] = 0
    return found


def quantile_derivatives(z: Array, alpha: Array, beta: Array, use_table: bool) -> Derivatives:
    """Those by alpha, beta and the probability q, at the quantile `z`: ``cdf(z) - q`` stays 0."""
    found, unit = _by_routes(z, alpha, beta, False, use_table)
    slope = found.gradient[:, ARGUMENT:]
    gradient = np.column_stack([-found.gradient[:, :ARGUMENT], np.ones(z.size)]) / slope
    # The second derivatives of the cdf along the quantile, but for the quantile's own.
    rest = _substitute(found, Derivatives(gradient, np.zeros_like(found.hessian))).hessian
    gradient, hessian = gradient * unit[:, None], -rest / slope[..., None] * unit[:, None, None]
    # On the edge of a support the quantile is zeta.
    edge = (slope[:, 0] == 0) & (alpha < 1) & (np.abs(beta) == 1)
    shift = _s1_derivatives(alpha[edge], beta[edge], unit[edge])
    gradient[edge, :ARGUMENT], hessian[edge] = -shift.gradient[:, :ARGUMENT], -shift.hessian
    return Derivatives(gradient, hessian)
