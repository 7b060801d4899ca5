"""The quadratures of `_ray` and `_power_tail` for many points, each with its own law.

Points that need the same angle share their nodes, so each quadrature is one matrix of points by
nodes. Arguments have shape (n,) and are in S0. NaN marks what is left to the code for single laws:
small alpha, light tails, and any sum that fails its own checks. With ``h = pi (alpha - 1) / 2``,
derivatives by alpha rest on

    K(t) = tan(pi alpha / 2) (t ** (alpha - 1) - 1) = -cot(h) expm1((alpha - 1) log t),

which is smooth through alpha = 1.
"""

import math
from functools import cache

import numpy as np

from skstable._numerics import BATCHED_ALPHA_MIN
from skstable._numerics.exact import (
    MAX_CENTRE,
    MIN_LOG_POWER,
    Shape,
    choose_ray,
    double_exponential,
    epsilon,
    integrate_standard,
    tail_nodes,
    tail_start,
    tangent,
)
from skstable._utils import Array, chunks

# Terms and discretisation errors below exp(-36) are under the rounding error of the sum.
_DECAY = 36.0
# Rounding error of a sum, relative to the total size of its terms.
_NOISE = 3e-16
# Steps of the grid on which angles are chosen. Alpha = 1, where the centre jumps, is a line of it.
_ALPHA_STEP, _BETA_STEP = 0.05, 0.125
# Below this log r no integrand oscillates within the body.
_KNEE = -4.5
# No standard density is higher than the symmetric one's peak at alpha = 0.7, which is 0.403.
_HIGHEST_DENSITY = 0.41
# Entries of a matrix of points by nodes, so that it stays in cache.
_WORK = 1 << 14
# Under this size, expressions that cancel are replaced by their series.
_SMALL = 1e-3


def _hardest_laws(low_alpha: float, low_beta: float) -> set[tuple[float, float]]:
    """The corners of a cell, and its laws whose centre has just stopped following zeta."""
    laws = set()
    for alpha in low_alpha + 1e-9, low_alpha + _ALPHA_STEP - 1e-9:
        betas = [low_beta, low_beta + _BETA_STEP]
        if alpha < 1:
            turn = math.copysign(MAX_CENTRE / tangent(alpha), low_beta)
            betas.append(min(max(turn, betas[0]), betas[1]))
        laws |= {(alpha, beta) for beta in betas}
    return laws


@cache
def _ray_grid() -> tuple[Array, Array]:
    """For each cell of alpha and beta, an angle and a last log r that suit all its laws."""
    alphas = BATCHED_ALPHA_MIN + _ALPHA_STEP * np.arange(round(1.3 / _ALPHA_STEP))
    betas = np.arange(-1, 1, _BETA_STEP)
    ray_of = cache(lambda alpha, beta: choose_ray(Shape.of(alpha, beta)))
    angles, lasts = np.empty((2, alphas.size, betas.size))
    for row, column in np.ndindex(angles.shape):
        laws = _hardest_laws(float(alphas[row]), float(betas[column]))
        its_angles, its_lasts = zip(*(ray_of(*law) for law in laws), strict=True)
        angles[row, column], lasts[row, column] = min(its_angles), max(its_lasts)
    # The probes of the end are 1 / (3 alpha) apart, and the end moves within a cell.
    return angles, lasts + 0.15


def _wave(phase: Array, cosine: bool) -> Array:
    """The cosine or the sine, from the tangent of half the angle, which is several times faster."""
    tan = np.tan(np.multiply(phase, 0.5, out=phase), out=phase)
    ratio = 2 / (1 + tan * tan)
    return np.subtract(ratio, 1, out=ratio) if cosine else np.multiply(ratio, tan, out=ratio)


def _skew_terms(eps: Array, log_t: Array, excess: Array) -> tuple[Array, Array]:
    """K and its derivative by alpha, given ``excess = expm1(eps log t)``; `eps` is a column.

    With ``g = -eps cot(h)`` and ``phi(z) = expm1(z) / z``, K is ``g log t phi(eps log t)``.
    """
    h, z = np.pi / 2 * eps, eps * log_t
    g = -eps / np.tan(h)
    g_slope = np.where(
        np.abs(h) < _SMALL, h * (2 / 3 + 4 / 45 * h * h), h / np.sin(h) ** 2 - 1 / np.tan(h)
    )
    # phi'(z) log(t) ** 2
    bend = (excess * (z - 1) + z) / (eps * eps)
    if (near := np.abs(eps[:, 0]) < _SMALL / 10).any():
        small = z[near]
        series = 1 / 2 + small * (1 / 3 + small * (1 / 8 + small / 30))
        bend[near] = series * np.broadcast_to(log_t, z.shape)[near] ** 2
    return excess * (g / eps), excess * (g_slope / eps) + g * bend


class _BatchedRay:
    """Nodes ``t = r exp(-i angle)`` for ``(1 / pi) int t**power cf(t) exp(-i t z) dt / t``.

    Each point uses only the first nodes, up to its own end. Below alpha = 1 the integrand dies out
    and then grows again, so a ray that is right for one law may be far too long for another.
    """

    def __init__(self, angle: float, last: float, power: int) -> None:
        step = 2 * math.pi * angle / _DECAY
        first = _KNEE - math.log(_DECAY / (1 if power else BATCHED_ALPHA_MIN))
        self.s = first + step * np.arange(math.ceil((last - first) / step) + 2)
        self.log_r, jacobian = double_exponential(self.s, _KNEE)
        self.angle, self.power = angle, power
        self.r = np.exp(self.log_r)
        self.weight = self.r**power * jacobian * (step / math.pi)
        # With alternating signs, the sum is the error of the rule of twice the step. The square of
        # that is about the error of this rule; the factor is a margin.
        signs = 3 * (-1.0) ** np.arange(self.s.size)
        self.both_weights = np.column_stack([self.weight, self.weight * signs])

    def lengths(self, last: Array) -> Array:
        """The number of nodes that it takes to pass each `last`."""
        return self.s.searchsorted(last) + 1

    def terms(
        self, z: Array, alpha: Array, beta: Array, length: Array
    ) -> tuple[Array, Array, Array, Array]:
        """The integrand by point and node, for points in the order of their `length`.

        With ``E = t ** (alpha - 1) - 1``, the exponent is ``-t (1 + i z + (1 + i zeta) E)``. That
        is r times a complex linear function of ``r ** (alpha - 1) - 1``.

        Returns
        -------
        size, phase, excess : ndarray of shape (n, length[-1])
            The modulus and the argument of the integrand, and ``r ** (alpha - 1) - 1``.
        cut : ndarray of shape (n,)
            The size of each point's last term, which bounds those that were left out.
        """
        shortest, longest = length[0], length[-1]
        eps, turn = epsilon(alpha), -np.exp(-1j * self.angle)
        skew, rotation = 1 - 1j * beta * tangent(alpha), np.expm1(-1j * self.angle * eps)
        constant = (turn * (1 + 1j * z + skew * rotation))[:, None]
        factor = (turn * skew * (1 + rotation))[:, None]
        excess = np.expm1(eps[:, None] * self.log_r[:longest])
        size, phase = excess * factor.real, excess * factor.imag
        size += constant.real
        size *= self.r[:longest]
        phase += constant.imag
        phase *= self.r[:longest]
        phase -= self.power * self.angle
        size[:, shortest:][np.arange(shortest, longest) >= length[:, None]] = -np.inf
        np.exp(np.maximum(size, -3 * _DECAY, out=size), out=size)
        cut = size[np.arange(z.size), length - 1] * self.weight[length - 1]
        return size, phase, excess, cut

    def values(self, z: Array, alpha: Array, beta: Array, length: Array) -> Array:
        """The density or the survival function, and its error, on a last axis."""
        size, phase, _, cut = self.terms(z, alpha, beta, length)
        wave, used = _wave(phase, cosine=self.power == 1), slice(length[-1])
        total, coarse_error = (np.multiply(wave, size, out=wave) @ self.both_weights[used]).T
        error = cut + coarse_error**2
        if self.power:
            return np.column_stack([total, error + _NOISE * (size @ self.weight[used])])
        return np.column_stack([0.5 + total - self.angle / math.pi, error + 4 * _NOISE])

    def gradient(self, z: Array, alpha: Array, beta: Array, length: Array) -> Array:
        """The density, its error, and the derivatives of its log by alpha, beta and z.

        Those of the exponent are ``t (i beta K' - (1 + E) log t)``, ``i t K`` and ``-i t``.
        """
        size, phase, excess, cut = self.terms(z, alpha, beta, length)
        eps, log_t = epsilon(alpha)[:, None], self.log_r[: length[-1]] - 1j * self.angle
        rotation = np.expm1(-1j * self.angle * eps)
        excess = excess * (1 + rotation) + rotation
        skew, skew_slope = _skew_terms(eps, log_t, excess)
        terms = size * (_wave(phase.copy(), cosine=True) + 1j * _wave(phase, cosine=False))
        plain = self.weight[: length[-1]]
        weight = plain * np.exp(log_t)
        total, coarse_error = (terms.real @ self.both_weights[: length[-1]]).T
        error = cut + coarse_error**2 + _NOISE * (size @ plain)
        by_alpha = 1j * beta * ((terms * skew_slope) @ weight)
        by_alpha -= (terms * (1 + excess)) @ (weight * log_t)
        slopes = [by_alpha.real, -((terms * skew) @ weight).imag, (terms @ weight).imag]
        return np.column_stack([total, error, *(slopes / total)])


def _body(z: Array, alpha: Array, beta: Array, power: int, gradient: bool) -> Array:
    """`_BatchedRay.values` or `_BatchedRay.gradient`, for points right of their laws' centres."""
    angles, lasts = _ray_grid()
    row = np.floor((alpha - 1) / _ALPHA_STEP) + round((1 - BATCHED_ALPHA_MIN) / _ALPHA_STEP)
    cell = (
        row.astype(int).clip(0, angles.shape[0] - 1),
        ((beta + 1) / _BETA_STEP).astype(int).clip(0, angles.shape[1] - 1),
    )
    angle, last = angles[cell], lasts[cell]
    out = np.empty((z.size, 5 if gradient else 2))
    for shared in np.unique(angle).tolist():
        members = np.flatnonzero(angle == shared)
        members = members[np.argsort(last[members])]
        ray = _BatchedRay(shared, last[members[-1]], power)
        formula = ray.gradient if gradient else ray.values
        for rows in chunks(members, _WORK // ray.r.size):
            out[rows] = formula(z[rows], alpha[rows], beta[rows], ray.lengths(last[rows]))
    return out


def _far_tail(z: Array, alpha: Array, beta: Array, power: int, gradient: bool) -> Array:
    """The log of the density or survival function; then perhaps the derivatives of that log.

    In `log_tail`, ``A = sin(h) r**alpha + beta r M`` with ``M = cos(h) (K(r) + tan(h / 2))``.
    """
    log_tau, weight = tail_nodes(BATCHED_ALPHA_MIN, power)
    a, b, eps, log_z = alpha[:, None], beta[:, None], epsilon(alpha)[:, None], np.log(z)[:, None]
    h, log_r = np.pi / 2 * eps, log_tau - log_z
    sin, cos, half_tan = np.sin(h), np.sin(np.pi / 2 * np.minimum(a, 2 - a)), np.tan(h / 2)
    # Where z ** -alpha would underflow it only scales the integral, and a floor stands for it.
    log_power = np.maximum(-a * log_z, MIN_LOG_POWER)
    r, r_power = np.exp(log_r), np.exp(a * log_tau + log_power)
    excess = np.expm1(np.minimum(eps * log_r, -MIN_LOG_POWER))
    m = cos * (tangent(a) * excess + half_tan)
    size, phase = np.exp(sin * r_power + b * r * m), (1 + b) * cos * r_power
    odd = size * _wave(phase.copy(), cosine=False)
    total = odd @ weight
    log = np.log(total) - (log_power + (a + power) * log_z)[:, 0]
    if not gradient:
        return log[:, None]

    even = size * _wave(phase, cosine=True) * r_power
    skew, skew_slope = _skew_terms(eps, log_r, excess)
    m_slope = cos * (skew_slope + np.pi / 4 * (1 + half_tan**2)) - np.pi / 2 * sin * (
        skew + half_tan
    )
    by_alpha = odd * (r_power * (np.pi / 2 * cos + sin * log_r) + b * r * m_slope)
    by_alpha += even * (1 + b) * (cos * log_r - np.pi / 2 * sin)
    slopes = [by_alpha @ weight, (odd * r * m + even * cos) @ weight]
    by_z = -(odd @ (weight * np.exp(log_tau))) / total / z
    return np.column_stack([log, *(slopes / total), by_z])


def _right_of_centre(
    z: Array, alpha: Array, beta: Array, density: bool, gradient: bool
) -> tuple[Array, Array, Array]:
    """Each point mirrored to the right of its law's centre, and evaluated there.

    The results are the side (1 or -1), the log of the density or of the tail on that side followed
    by any derivatives, and the relative error.
    """
    centre = np.where(alpha < 1, np.clip(-beta * tangent(alpha), -MAX_CENTRE, MAX_CENTRE), 0)
    side = np.where(z < centre, -1.0, 1.0)
    z, beta = z * side, beta * side
    out, error = np.full((z.size, 4 if gradient else 1), np.nan), np.full(z.size, _NOISE)
    usable, far = (alpha >= BATCHED_ALPHA_MIN) & np.isfinite(z), z > tail_start(alpha)

    rows = np.flatnonzero(usable & ~far)
    if rows.size:
        value, absolute, *slopes = _body(z[rows], alpha[rows], beta[rows], density, gradient).T
        out[rows] = np.column_stack([np.log(np.maximum(value, 1e-300)), *slopes])
        smaller = value if density else np.minimum(value, 1 - value)
        possible = (smaller > 0) & (value < (_HIGHEST_DENSITY if density else 1))
        error[rows] = np.where(possible, absolute / smaller, np.inf)
    for rows in chunks(np.flatnonzero(usable & far), _WORK // 64):
        out[rows] = _far_tail(z[rows], alpha[rows], beta[rows], density, gradient)
    # A light tail has no power part, and comes out as 0.
    error[out[:, 0] == -np.inf] = np.inf
    return side, out, error


def batched_values(z: Array, alpha: Array, beta: Array, density: bool, tolerance: float) -> Array:
    """The log density or ``log(cdf / sf)``, wherever its error is under `tolerance`."""
    side, log, error = _right_of_centre(z, alpha, beta, density, False)
    out = log[:, 0] if density else side * (np.log(-np.expm1(log[:, 0])) - log[:, 0])
    out[error > tolerance] = np.nan
    normal = np.flatnonzero(alpha == 2)
    if normal.size:
        out[normal] = integrate_standard(Shape.of(2, 0), z[normal], density)
    return out


def batched_cdf(z: Array, alpha: Array, beta: Array) -> tuple[Array, Array]:
    """The distribution function, and a bound of its absolute error."""
    side, log, error = _right_of_centre(z, alpha, beta, False, False)
    tail = np.exp(log[:, 0])
    return np.where(side < 0, tail, 1 - tail), np.where(tail > 0, error * tail, 0)


def batched_gradient(z: Array, alpha: Array, beta: Array, tolerance: float) -> Array:
    """Derivatives of the log density by alpha, beta and z, of shape (n, 3)."""
    side, out, error = _right_of_centre(z, alpha, beta, True, True)
    out[:, 2:] *= side[:, None]
    out[error > tolerance] = np.nan
    return out[:, 1:]
