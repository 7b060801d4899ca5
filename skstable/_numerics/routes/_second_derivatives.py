"""Gradients and Hessians of the log density, the cdf and the quantile of standard S0 laws.

The arguments `z`, `alpha` and `beta` have shape (n,), so that each point has its own law.
Derivatives are with respect to alpha, beta and the function's argument, in that order, and are
one-sided on a bound of a parameter. A flag `density` selects the log density rather than the cdf.
Callers must silence floating-point warnings.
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
from skstable._numerics.table import (
    HESSIAN_ROWS,
    SingleValueTable,
    tabulated_gradient,
    tabulated_values,
)
from skstable._utils import Array, chunks

# Within this relative distance of zeta its rounding error would show, so extended precision is
# used.
_CLOSE_TO_ZETA = 1e-4
# Within this relative distance of zeta, a value cannot be distinguished from it.
_ON_ZETA = 1e-13
# Within this relative distance of a zeta at which the support ends, only the distance from zeta has
# enough digits.
_AT_EDGE = 0.05
# A sum that is this many times smaller than its terms is computed again, through the saddle point.
_MAX_CANCELLATION = 1e4
# Beyond this value the density is a pure power, and its integral would soon underflow.
_PURE_POWER_BEYOND = 1e110
# Derivatives with respect to a parameter on its bound are capped at exp(340), so that their squares
# do not overflow.
_MAX_LOG_RATIO = 340.0
# Every derivative that was capped is larger than this, by which it can be recognised.
_MIN_CAPPED = 1e120
# This many points are integrated at once, so that the matrix of points by nodes stays in cache.
_CHUNK_SIZE = 32


class Derivatives(NamedTuple):
    """The gradient, of shape (n, 3), and the Hessian, of shape (n, 3, 3), of a function."""

    gradient: Array
    hessian: Array


# This pairs derivatives with respect to alpha, beta and x / unit with that unit, of shape (n,). The
# scaling keeps them from underflowing in a far tail.
_WithUnit: TypeAlias = tuple[Derivatives, Array]


def _outer(first: Array, second: Array) -> Array:
    """Return the outer product of each row of `first` with the same row of `second`."""
    return first[:, :, None] * second[:, None]


def _derivatives_from_sums(sums: Array, density: bool) -> Derivatives:
    """Return the derivatives of the log density, or of the tail probability itself.

    `sums` has shape (n, 4, 4), in the layout that `_contours` describes.
    """
    if not density:
        return Derivatives(sums[:, 0, 1:], sums[:, 1:, 1:])
    ratios = sums / sums[:, :1, :1]
    gradient = ratios[:, 0, 1:]
    return Derivatives(gradient, ratios[:, 1:, 1:] - _outer(gradient, gradient))


def _purely_light(power: Array, light: Array, depth: Array, curvature: Array) -> Derivatives:
    """Return the derivatives of the log density in a tail that has no power part.

    Alpha or beta is then on its bound. The power part is 0, but its derivatives are not, since
    moving off the bound creates a power tail. Relative to the density they can be enormous, and so
    are capped. The arguments are the fields of a `LightTail`.
    """
    slope, hessian = _derivatives_from_sums(light, True)
    hessian = np.where(np.isnan(curvature), hessian, curvature)
    magnitude = np.abs(power).max(axis=(1, 2)) + np.finfo(float).tiny
    log_ratio = np.minimum(depth + np.log(magnitude) - np.log(light[:, 0, 0]), _MAX_LOG_RATIO)
    ratios = power / magnitude[:, None, None] * np.exp(log_ratio)[:, None, None]
    power_slope = ratios[:, 0, 1:]
    slope = np.where((log_ratio == _MAX_LOG_RATIO)[:, None] & (power_slope != 0), 0, slope)
    hessian += (
        ratios[:, 1:, 1:] - _outer(power_slope, power_slope + slope) - _outer(slope, power_slope)
    )
    return Derivatives(slope + power_slope, hessian)


def _light_tail_derivatives(exponent: Exponent, density: bool) -> Derivatives:
    """Return the derivatives of the log density or the tail probability, in a light right tail."""
    parts = through_saddle(exponent, density)
    sums = parts.power + np.exp(-parts.depth)[:, None, None] * parts.light
    found = _derivatives_from_sums(sums, density)
    if density:
        rows = parts.power[:, 0, 0] == 0
        found.gradient[rows], found.hessian[rows] = _purely_light(*(part[rows] for part in parts))
        # Outside the support the density is 0, and its logarithm has no derivatives.
        outside = rows & np.isinf(parts.depth)
        found.gradient[outside] = found.hessian[outside] = np.nan
    return found


def _contour_derivatives(exponent: Exponent, z: Array, density: bool) -> _WithUnit:
    """Return the scaled derivatives of the log density or the cdf, choosing a path for each point.

    They are taken in the variable x of `exponent`, which may be S0 or S1. `z` holds the same points
    in S0.
    """
    alpha, beta = exponent.alpha[:, 0], exponent.beta[:, 0]
    if not exponent.from_zeta:
        # Within rounding error of zeta, the side on which the saddle point lies is unknown. The
        # density is smooth there unless the support ends, so such points are moved slightly.
        zeta = -beta * tangent(alpha)
        on_zeta = (np.abs(z - zeta) < _ON_ZETA * np.abs(zeta)) & (np.abs(beta) < 1)
        exponent = replace(exponent, x=np.where(on_zeta, zeta * (1 + _ON_ZETA), z)[:, None])
    # The two halves of the law meet at zeta, or else where the light tail begins, so that the ray
    # is not needed across that region.
    centre = 0 if exponent.from_zeta else -beta * MAX_CENTRE * np.minimum(2 - alpha, 1)
    side = np.where(exponent.x[:, 0] < centre, -1.0, 1.0)
    right, far = exponent.mirrored(side), side * z > tail_start(alpha)
    gradient, hessian = np.empty((z.size, 3)), np.empty((z.size, 3, 3))
    light, unit = far & ((alpha == 2) | (side * beta == -1)), np.ones(z.size)

    for rows in chunks(np.flatnonzero(~far), _CHUNK_SIZE):
        sums, magnitude = along_ray(right[rows], density)
        value = sums[:, 0, 0] if density else np.minimum(sums[:, 0, 0], 1 - sums[:, 0, 0])
        light[rows] = ~(value * _MAX_CANCELLATION > magnitude)
        gradient[rows], hessian[rows] = _derivatives_from_sums(sums, density)
    for rows in chunks(np.flatnonzero(far & ~light), _CHUNK_SIZE):
        part = right[rows]
        unit[rows] = part.x[:, 0]
        if density:
            np.minimum(part.x, _PURE_POWER_BEYOND, out=part.x)
        gradient[rows], hessian[rows] = _derivatives_from_sums(along_axis(part, density), density)
        gradient[rows, ALPHA] -= np.log(unit[rows] / part.x[:, 0])
    # Below alpha = 1 the sign of beta says which tail is light, on whichever side of zeta a point
    # is.
    side = np.where(light & (alpha < 1), np.where(beta > 0, -1.0, 1.0), side)
    right = exponent.mirrored(side)
    for rows in chunks(np.flatnonzero(light), _CHUNK_SIZE):
        gradient[rows], hessian[rows] = _light_tail_derivatives(right[rows], density)

    # Undo the reflection. The cdf is the left tail probability, or 1 minus the right one.
    signs = np.column_stack([np.ones(z.size), side, side])
    sign = np.ones((z.size, 1)) if density else -side[:, None]
    return Derivatives(gradient * signs * sign, hessian * _outer(signs * sign, signs)), unit


def _chain_rule(outer: Derivatives, inner: Derivatives) -> Derivatives:
    """Return the derivatives of ``f(alpha, beta, g(alpha, beta, x))``.

    `outer` holds the derivatives of f, and `inner` those of g.
    """
    jacobian = np.tile(np.eye(3), (len(outer.gradient), 1, 1))
    jacobian[:, ARGUMENT] = inner.gradient
    hessian = jacobian.transpose(0, 2, 1) @ outer.hessian @ jacobian
    hessian += outer.gradient[:, ARGUMENT, None, None] * inner.hessian
    return Derivatives((outer.gradient[:, None] @ jacobian)[:, 0], hessian)


def _s1_value(z: Array, alpha: Array, beta: Array) -> Array:
    """Return the S1 values ``z - zeta``, in extended precision where the two nearly cancel."""
    shift = beta * tangent(alpha)
    out = z + shift
    for row in np.flatnonzero(np.abs(out) < _CLOSE_TO_ZETA * np.abs(shift)).tolist():
        high, low = split_zeta(float(alpha[row]), float(beta[row]))
        out[row] = z[row] - high - low
    return out


def _s1_derivatives(alpha: Array, beta: Array, unit: Array) -> Derivatives:
    """Return the derivatives of the scaled S1 value ``(z + beta tan(pi alpha / 2)) / unit``.

    They are with respect to alpha, beta and ``z / unit``.
    """
    tan = tangent(alpha)
    slope = np.pi / 2 * (1 + tan * tan) / unit
    hessian = np.zeros((alpha.size, 3, 3))
    hessian[:, ALPHA, ALPHA] = np.pi * beta * tan * slope
    hessian[:, ALPHA, BETA] = hessian[:, BETA, ALPHA] = slope
    return Derivatives(np.column_stack([beta * slope, tan / unit, np.ones(alpha.size)]), hessian)


def _integrate(z: Array, alpha: Array, beta: Array, density: bool, from_zeta: bool) -> _WithUnit:
    """Return the scaled S0 derivatives of the log density or the cdf, by contour integration.

    If `from_zeta` is true, the integrals are computed in S1, and the result is converted to S0.
    """
    x = _s1_value(z, alpha, beta) if from_zeta else z
    exponent = Exponent(x[:, None], alpha[:, None], beta[:, None], from_zeta)
    found, unit = _contour_derivatives(exponent, z, density)
    return _chain_rule(found, _s1_derivatives(alpha, beta, unit)) if from_zeta else found, unit


def _gradient_in_frame(shape: Shape, x: Array, in_s1: bool, from_zeta: bool) -> Array:
    """Return the result of `contour_gradient` for points that are all integrated in one frame.

    That frame is S1 if `from_zeta` is true, and otherwise S0. `in_s1` says which of them `x` is in.
    """
    alpha, beta = np.full(x.size, shape.alpha), np.full(x.size, shape.beta)
    (high, low), sign = split_zeta(shape.alpha, shape.beta), int(from_zeta) - in_s1
    x_in_frame, z = x - sign * high - sign * low, x + in_s1 * high + in_s1 * low
    exponent = Exponent(x_in_frame[:, None], alpha[:, None], beta[:, None], from_zeta)
    if from_zeta and shape.alpha >= S1_SCORES_BELOW:
        # At this alpha S1 is used only next to the edge of the support, where the tail is light.
        gradient = _light_tail_derivatives(exponent.mirrored(-beta), density=True).gradient
        gradient[:, BETA:] *= -shape.beta
    else:
        (gradient, _), unit = _contour_derivatives(exponent, z, density=True)
        gradient[:, ARGUMENT] /= unit
    on_bound = np.array([shape.alpha == 2, abs(shape.beta) == 1, False])
    capped = on_bound & (np.abs(gradient) > _MIN_CAPPED)
    if sign:
        unshift_gradient(gradient, alpha, beta, sign)
    return np.where(capped, np.nan, gradient)


def contour_gradient(shape: Shape, x: Array, in_s1: bool) -> Array:
    """Return the gradient of one law's log density in alpha, beta and x, of shape (n, 3).

    `x` holds S1 values if `in_s1` is true, and otherwise S0 values. A derivative that was capped to
    prevent overflow is returned as NaN.
    """
    from_zeta = np.full(x.size, shape.alpha < S1_SCORES_BELOW)
    if shape.alpha < 1 and abs(shape.beta) == 1:
        from_zeta |= np.abs(x if in_s1 else x - shape.zeta) < _AT_EDGE * abs(shape.zeta)
    out = np.empty((x.size, 3))
    for frame in np.unique(from_zeta).tolist():
        rows = from_zeta == frame
        out[rows] = _gradient_in_frame(shape, x[rows], in_s1, frame)
    return out


def _read_table(z: Array, alpha: Array, beta: Array, density: bool) -> _WithUnit:
    """Return the scaled S0 derivatives of the log density or the cdf, from the shipped table."""
    table = SingleValueTable(alpha, beta, density=density)
    from_zeta = table.from_zeta[:, 0] == 1
    distance = np.where(from_zeta, z + beta * tangent(alpha), z)
    read = table.at(distance[:, None])
    gradient, hessian, unit = (
        read.first[..., 0].T,
        read.second[HESSIAN_ROWS, :, 0].T,
        read.stretch[:, 0],
    )
    if density:
        hessian -= _outer(gradient, gradient)
    else:
        tail = np.where(distance < 0, 1, -1)[:, None] * np.exp(read.log)
        gradient, hessian = gradient * tail, hessian * tail[..., None]
    gradient[from_zeta], hessian[from_zeta] = _chain_rule(
        Derivatives(gradient[from_zeta], hessian[from_zeta]),
        _s1_derivatives(alpha[from_zeta], beta[from_zeta], unit[from_zeta]),
    )
    return Derivatives(gradient, hessian), unit


def _by_routes(z: Array, alpha: Array, beta: Array, density: bool, use_table: bool) -> _WithUnit:
    """Return the scaled S0 derivatives of the log density or the cdf.

    If `use_table` is true, the table is read wherever its own error checks pass. All other points
    are integrated.
    """
    gradient, hessian = np.full((z.size, 3), np.nan), np.full((z.size, 3, 3), np.nan)
    unit, remaining = np.ones(z.size), np.isfinite(z + alpha + beta)
    if use_table:
        table_gradient = tabulated_gradient(z[:, None], alpha, beta, False)
        in_table = remaining & ~np.isnan(table_gradient[:, 0, ALPHA])
        if not density:
            in_table &= ~np.isnan(tabulated_values(z[:, None], alpha, beta, False, False)[:, 0])
        if in_table.any():
            laws = z[in_table], alpha[in_table], beta[in_table]
            (gradient[in_table], hessian[in_table]), unit[in_table] = _read_table(*laws, density)
        remaining &= ~in_table
    for from_zeta in (False, True):
        if (rows := remaining & (from_zeta == (alpha < S1_SCORES_BELOW))).any():
            laws = z[rows], alpha[rows], beta[rows]
            (gradient[rows], hessian[rows]), unit[rows] = _integrate(*laws, density, from_zeta)
    return Derivatives(gradient, hessian), unit


def _unscale(found: Derivatives, unit: Array) -> Derivatives:
    """Convert derivatives with respect to ``x / unit`` into those with respect to x, in place."""
    found.gradient[:, ARGUMENT] /= unit
    found.hessian[:, ARGUMENT] /= unit[:, None]
    found.hessian[:, :, ARGUMENT] /= unit[:, None]
    return found


def log_density_derivatives(z: Array, alpha: Array, beta: Array, use_table: bool) -> Derivatives:
    """Return the gradient and Hessian of the log density at `z`, or NaN outside the support."""
    return _unscale(*_by_routes(z, alpha, beta, True, use_table))


def cdf_derivatives(z: Array, alpha: Array, beta: Array, use_table: bool) -> Derivatives:
    """Return the gradient and Hessian of the distribution function at `z`.

    They keep their relative accuracy in both tails, and are 0 where `z` is infinite.
    """
    found = _unscale(*_by_routes(z, alpha, beta, False, use_table))
    found.gradient[np.isinf(z)] = found.hessian[np.isinf(z)] = 0
    return found


def quantile_derivatives(z: Array, alpha: Array, beta: Array, use_table: bool) -> Derivatives:
    """Return the gradient and Hessian of the quantile in alpha, beta and the probability q.

    `z` is the quantile itself. The derivatives follow by implicit differentiation of
    ``cdf(z) - q = 0``.
    """
    found, unit = _by_routes(z, alpha, beta, False, use_table)
    slope = found.gradient[:, ARGUMENT:]
    gradient = np.column_stack([-found.gradient[:, :ARGUMENT], np.ones(z.size)]) / slope
    # These are the second derivatives of the cdf along the quantile, except for the term that holds
    # the Hessian of the quantile.
    rest = _chain_rule(found, Derivatives(gradient, np.zeros_like(found.hessian))).hessian
    gradient, hessian = gradient * unit[:, None], -rest / slope[..., None] * unit[:, None, None]
    # On the edge of a support the quantile is zeta.
    edge = (slope[:, 0] == 0) & (alpha < 1) & (np.abs(beta) == 1)
    shift = _s1_derivatives(alpha[edge], beta[edge], unit[edge])
    gradient[edge, :ARGUMENT], hessian[edge] = -shift.gradient[:, :ARGUMENT], -shift.hessian
    return Derivatives(gradient, hessian)
