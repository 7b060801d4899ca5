"""The quadratures of `exact._ray` and `exact._power_tail` for many points, each with its own law.

Points that need the same angle of the ray share their nodes, so each quadrature is one matrix of
points by nodes. The arguments `z`, `alpha` and `beta` have shape (n,), and `z` is in S0. A result
is NaN where the code for a single law must be used instead: at small alpha, in light tails, and for
any sum that fails its own error checks.

With ``h = pi (alpha - 1) / 2``, the derivatives with respect to alpha are written in terms of::

    K(t) = tan(pi alpha / 2) (t ** (alpha - 1) - 1) = -cot(h) expm1((alpha - 1) log t),

which is smooth through alpha = 1.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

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

# Terms and discretisation errors below exp(-36) are less than the rounding error of the sum.
_DECAY = 36.0
# This is the rounding error of a sum, relative to the total magnitude of its terms.
_NOISE = 3e-16
# Rays are chosen for the cells of a grid with this step in alpha. It puts a grid line at alpha = 1,
# where the centre of the law jumps.
_ALPHA_STEP = 0.05
# The same grid has this step in beta.
_BETA_STEP = 0.125
# Below this log r the integrand does not oscillate for any point of the body, so the nodes thin
# out.
_KNEE = -4.5
# A higher density must be wrong: among these laws the highest is 0.403, at the peak of the
# symmetric law with alpha = 0.7.
_MAX_DENSITY = 0.41
# A matrix of points by nodes has about this many entries at most, so that it stays in cache.
_MAX_MATRIX_SIZE = 1 << 14
# For arguments below this size, expressions that would cancel are replaced by their Taylor series.
_SERIES_BELOW = 1e-3
# The function exp(-rate t), with this rate, is negligible at the end of every ray.
_SUBTRACTED_RATE = 8.0


def _hardest_laws(low_alpha: float, low_beta: float) -> set[tuple[float, float]]:
    """Return the pairs (alpha, beta) in one grid cell for which a ray is hardest to choose.

    They are the corners of the cell and, for alpha < 1, the laws at which |zeta| equals
    `MAX_CENTRE`, so that the centre stops following zeta. The arguments give the lower corner.
    """
    laws = set()
    for alpha in low_alpha + 1e-9, low_alpha + _ALPHA_STEP - 1e-9:
        betas = [low_beta, low_beta + _BETA_STEP]
        if alpha < 1:
            critical_beta = math.copysign(MAX_CENTRE / tangent(alpha), low_beta)
            betas.append(min(max(critical_beta, betas[0]), betas[1]))
        laws |= {(alpha, beta) for beta in betas}
    return laws


@cache
def _ray_grid() -> tuple[Array, Array]:
    """Return, for each cell of alpha and beta, an angle and a final log r that suit all its laws.

    Both arrays have shape (n_alphas, n_betas).
    """
    alphas = BATCHED_ALPHA_MIN + _ALPHA_STEP * np.arange(round(1.3 / _ALPHA_STEP))
    betas = np.arange(-1, 1, _BETA_STEP)
    cached_ray = cache(lambda alpha, beta: choose_ray(Shape.of(alpha, beta)))
    angles, ends = np.empty((2, alphas.size, betas.size))
    for row, column in np.ndindex(angles.shape):
        laws = _hardest_laws(float(alphas[row]), float(betas[column]))
        cell_angles, cell_ends = zip(*(cached_ray(*law) for law in laws), strict=True)
        angles[row, column], ends[row, column] = min(cell_angles), max(cell_ends)
    # A margin is added because `choose_ray` tries ends that are 1 / (3 alpha) apart, and the true
    # end varies within a cell.
    return angles, ends + 0.15


def _sinusoid(phase: Array, cosine: bool) -> Array:
    """Return the cosine or the sine of `phase`, which is overwritten.

    It is computed from the tangent of half the angle, which is several times faster.
    """
    tan = np.tan(np.multiply(phase, 0.5, out=phase), out=phase)
    ratio = 2 / (1 + tan * tan)
    return np.subtract(ratio, 1, out=ratio) if cosine else np.multiply(ratio, tan, out=ratio)


def _skew_terms(eps: Array, log_t: Array, excess: Array) -> tuple[Array, Array]:
    """Return K(t), as defined in the module docstring, and its derivative with respect to alpha.

    `eps` is a column of ``alpha - 1``, and `excess` is ``expm1(eps log t)``. With
    ``g = -eps cot(h)`` and ``phi(z) = expm1(z) / z``, K equals ``g log t phi(eps log t)``.
    """
    h, z = np.pi / 2 * eps, eps * log_t
    g = -eps / np.tan(h)
    g_slope = np.where(
        np.abs(h) < _SERIES_BELOW, h * (2 / 3 + 4 / 45 * h * h), h / np.sin(h) ** 2 - 1 / np.tan(h)
    )
    # This is phi'(z) log(t) ** 2, the derivative of log(t) phi(z) with respect to alpha.
    phi_term = (excess * (z - 1) + z) / (eps * eps)
    if (near := np.abs(eps[:, 0]) < _SERIES_BELOW / 10).any():
        small = z[near]
        series = 1 / 2 + small * (1 / 3 + small * (1 / 8 + small / 30))
        phi_term[near] = series * np.broadcast_to(log_t, z.shape)[near] ** 2
    return excess * (g / eps), excess * (g_slope / eps) + g * phi_term


class _BatchedRay:
    """A quadrature for ``(1 / pi) int t**power cf(t) exp(-i t z) dt / t`` that many laws share.

    The nodes lie on the ray ``t = r exp(-i angle)``, up to ``log r = end``. Power 1 gives the
    density, and power 0 the survival function.

    Each point uses only the first nodes, up to the end that suits its own law. Below alpha = 1 the
    integrand decays and then grows again, so a ray that is right for one law may be far too long
    for another.
    """

    def __init__(self, angle: float, end: float, power: int) -> None:
        step = 2 * math.pi * angle / _DECAY
        first = _KNEE - math.log(_DECAY / (1 if power else BATCHED_ALPHA_MIN))
        self.s = first + step * np.arange(math.ceil((end - first) / step) + 2)
        self.log_r, jacobian = double_exponential(self.s, _KNEE)
        self.angle, self.power = angle, power
        self.r = np.exp(self.log_r)
        self.weight = self.r**power * jacobian * (step / math.pi)
        # With alternating signs, the sum estimates the error of a rule with twice the step. The
        # square of that is about the error of this rule. The factor of 3 is a safety margin.
        signs = 3 * (-1.0) ** np.arange(self.s.size)
        # The first column gives the integral, and the second that estimate of its error.
        self.weight_pairs = np.column_stack([self.weight, self.weight * signs])

    def lengths(self, end: Array) -> Array:
        """Return the number of nodes that are needed to pass each value of log r in `end`."""
        return self.s.searchsorted(end) + 1

    def terms(
        self, z: Array, alpha: Array, beta: Array, length: Array
    ) -> tuple[Array, Array, Array, Array]:
        """Return the integrand for every point and node.

        `length` is the number of nodes that each point uses, and must be in increasing order. With
        ``E = t ** (alpha - 1) - 1``, the exponent of the integrand is
        ``-t (1 + i z + (1 + i zeta) E)``. That is r times a complex linear function of
        ``r ** (alpha - 1) - 1``.

        Returns
        -------
        modulus, phase, excess : ndarray of shape (n, length[-1])
            The modulus and the argument of the integrand, and ``r ** (alpha - 1) - 1``.
        truncation : ndarray of shape (n,)
            The magnitude of each point's last term, which bounds the terms that were left out.
        """
        shortest, longest = length[0], length[-1]
        eps, direction = epsilon(alpha), -np.exp(-1j * self.angle)
        skew, rotation = 1 - 1j * beta * tangent(alpha), np.expm1(-1j * self.angle * eps)
        constant = (direction * (1 + 1j * z + skew * rotation))[:, None]
        factor = (direction * skew * (1 + rotation))[:, None]
        excess = np.expm1(eps[:, None] * self.log_r[:longest])
        modulus, phase = excess * factor.real, excess * factor.imag
        modulus += constant.real
        modulus *= self.r[:longest]
        phase += constant.imag
        phase *= self.r[:longest]
        phase -= self.power * self.angle
        modulus[:, shortest:][np.arange(shortest, longest) >= length[:, None]] = -np.inf
        np.exp(np.maximum(modulus, -3 * _DECAY, out=modulus), out=modulus)
        truncation = modulus[np.arange(z.size), length - 1] * self.weight[length - 1]
        return modulus, phase, excess, truncation

    def values(self, z: Array, alpha: Array, beta: Array, length: Array) -> Array:
        """Return the density or survival function and its absolute error, as two columns."""
        modulus, phase, _, truncation = self.terms(z, alpha, beta, length)
        sinusoid, used = _sinusoid(phase, cosine=self.power == 1), slice(length[-1])
        total, coarse_error = (
            np.multiply(sinusoid, modulus, out=sinusoid) @ self.weight_pairs[used]
        ).T
        error = truncation + coarse_error**2
        if self.power:
            return np.column_stack([total, error + _NOISE * (modulus @ self.weight[used])])
        return np.column_stack([0.5 + total - self.angle / math.pi, error + 4 * _NOISE])

    def gradient(self, z: Array, alpha: Array, beta: Array, length: Array) -> Array:
        """Return the density, its absolute error and the gradient of its log, as five columns.

        The gradient is with respect to alpha, beta and z. The corresponding derivatives of the
        exponent are ``t (i beta K' - (1 + E) log t)``, ``i t K`` and ``-i t``, with E as in
        `terms`.
        """
        modulus, phase, excess, truncation = self.terms(z, alpha, beta, length)
        eps, log_t = epsilon(alpha)[:, None], self.log_r[: length[-1]] - 1j * self.angle
        rotation = np.expm1(-1j * self.angle * eps)
        excess = excess * (1 + rotation) + rotation
        skew, skew_slope = _skew_terms(eps, log_t, excess)
        cos, sin = _sinusoid(phase.copy(), cosine=True), _sinusoid(phase, cosine=False)
        terms = modulus * (cos + 1j * sin)
        density_weight = self.weight[: length[-1]]
        t_weight = density_weight * np.exp(log_t)
        total, coarse_error = (terms.real @ self.weight_pairs[: length[-1]]).T
        error = truncation + coarse_error**2 + _NOISE * (modulus @ density_weight)
        by_alpha = 1j * beta * ((terms * skew_slope) @ t_weight)
        by_alpha -= (terms * (1 + excess)) @ (t_weight * log_t)
        slopes = [
            by_alpha.real,
            -((terms * skew) @ t_weight).imag,
            (terms @ t_weight).imag,
        ]
        return np.column_stack([total, error, *(slopes / total)])

    def excess(self, z: Array, alpha: Array, beta: Array, length: Array) -> Array:
        """Return the survival function S, ``E max(X - z, 0)`` and their absolute errors, as (n, 4).

        The power must be 0, and alpha above 1. With ``g(t) = cf(t) exp(-i t z)``, an integration by
        parts of ``E |X - z| = (2 / pi) int Re(1 - g) dt / t**2`` gives

            E max(X - z, 0) = (zeta - z) S + (alpha / pi) Re[(1 + i zeta) int g t**(alpha - 2) dt].

        That integral converges slowly at 0, so ``exp(-rate t)`` is subtracted from g. Its own
        integral is ``gamma(alpha - 1) rate**(1 - alpha)``.
        """
        modulus, phase, r_excess, truncation = self.terms(z, alpha, beta, length)
        used, eps, zeta = slice(length[-1]), epsilon(alpha), -beta * tangent(alpha)
        weights = self.weight_pairs[used]
        subtracted = np.exp(-_SUBTRACTED_RATE * np.exp(-1j * self.angle) * self.r[used])
        # As in `_sinusoid`, but one tangent gives both the real and the imaginary part of g.
        tan = np.tan(phase / 2)
        scaled = 2 * modulus / (1 + tan * tan)
        real, imaginary = scaled - modulus, scaled * tan
        tail, tail_error = (imaginary @ weights).T
        tail = 0.5 + tail - self.angle / math.pi
        tail_error = truncation + tail_error**2 + 4 * _NOISE

        r_power = r_excess + 1  # This is r ** (alpha - 1).
        total, coarse_error = (
            (real - subtracted.real) * r_power @ weights
            + 1j * ((imaginary - subtracted.imag) * r_power @ weights)
        ).T
        known = special.gamma(eps) * _SUBTRACTED_RATE**-eps / math.pi
        integral = total * np.exp(-1j * self.angle * eps) + known
        excess = (zeta - z) * tail + alpha * (integral.real - zeta * integral.imag)
        rule_error = np.abs(coarse_error) ** 2 + truncation * self.r[length - 1]
        error = (1 + np.abs(zeta) + np.abs(z)) * (tail_error + alpha * rule_error)
        return np.column_stack([tail, excess, tail_error, error + 4 * _NOISE * known])


def _body(
    formula: Callable[..., Array], width: int, z: Array, alpha: Array, beta: Array, power: int
) -> Array:
    """Evaluate points of the body that lie to the right of the centres of their laws.

    The points are grouped by the angle of their ray. `formula` is a method of `_BatchedRay` whose
    result has `width` columns.
    """
    angles, ends = _ray_grid()
    row = np.floor((alpha - 1) / _ALPHA_STEP) + round((1 - BATCHED_ALPHA_MIN) / _ALPHA_STEP)
    cell = (
        row.astype(int).clip(0, angles.shape[0] - 1),
        ((beta + 1) / _BETA_STEP).astype(int).clip(0, angles.shape[1] - 1),
    )
    angle, end = angles[cell], ends[cell]
    out = np.empty((z.size, width))
    for shared_angle in np.unique(angle).tolist():
        members = np.flatnonzero(angle == shared_angle)
        members = members[np.argsort(end[members])]
        ray = _BatchedRay(shared_angle, end[members[-1]], power)
        for rows in chunks(members, _MAX_MATRIX_SIZE // ray.r.size):
            out[rows] = formula(ray, z[rows], alpha[rows], beta[rows], ray.lengths(end[rows]))
    return out


class _FarTail:
    """The integrand of `exact._power_tail.log_tail` at points far into the right tail.

    Its A is written here as ``A = sin(h) r**alpha + beta r M``, with
    ``M = cos(h) (K(r) + tan(h / 2))``. Power 1 gives the density, and 0 the survival function.
    """

    def __init__(self, z: Array, alpha: Array, beta: Array, power: int) -> None:
        self.log_tau, self.weight = tail_nodes(BATCHED_ALPHA_MIN, power)
        a, b, log_z = alpha[:, None], beta[:, None], np.log(z)[:, None]
        self.z, self.beta, self.eps = z, b, epsilon(a)
        h, self.log_r = np.pi / 2 * self.eps, self.log_tau - log_z
        self.sin, self.cos = np.sin(h), np.sin(np.pi / 2 * np.minimum(a, 2 - a))
        self.half_tan = np.tan(h / 2)
        # Where z ** -alpha would underflow it only scales the integral, so it is floored here and
        # corrected in the result.
        self.log_power = np.maximum(-a * log_z, MIN_LOG_POWER)
        self.r, self.r_power = np.exp(self.log_r), np.exp(a * self.log_tau + self.log_power)
        self.r_excess = np.expm1(np.minimum(self.eps * self.log_r, -MIN_LOG_POWER))
        self.m = self.cos * (tangent(a) * self.r_excess + self.half_tan)
        self.modulus = np.exp(self.sin * self.r_power + b * self.r * self.m)
        self.phase = (1 + b) * self.cos * self.r_power
        self.sine_terms = self.modulus * _sinusoid(self.phase.copy(), cosine=False)
        self.total = self.sine_terms @ self.weight
        self.log_value = np.log(self.total) - (self.log_power + (a + power) * log_z)[:, 0]

    def gradient(self) -> Array:
        """Return the derivatives of the log density in alpha, beta and z, as three columns."""
        b, sin, cos, log_r, weight = self.beta, self.sin, self.cos, self.log_r, self.weight
        cosine_terms = self.modulus * _sinusoid(self.phase.copy(), cosine=True) * self.r_power
        skew, skew_slope = _skew_terms(self.eps, log_r, self.r_excess)
        m_slope = cos * (skew_slope + np.pi / 4 * (1 + self.half_tan**2))
        m_slope -= np.pi / 2 * sin * (skew + self.half_tan)
        by_alpha = self.r_power * (np.pi / 2 * cos + sin * log_r) + b * self.r * m_slope
        by_alpha *= self.sine_terms
        by_alpha += cosine_terms * (1 + b) * (cos * log_r - np.pi / 2 * sin)
        by_beta = self.sine_terms * self.r * self.m + cosine_terms * cos
        by_z = -(self.sine_terms @ (weight * np.exp(self.log_tau))) / self.total / self.z
        return np.column_stack(
            [by_alpha @ weight / self.total, by_beta @ weight / self.total, by_z]
        )

    def mean_excess(self) -> Array:
        """Return ``E[X - z | X > z]``, for power 0 and alpha above 1.

        Integrating the survival function over z multiplies the integrand by z / tau. Its leading
        term, which is the phase, would then converge slowly, and is integrated in closed form.
        """
        rest = (self.sine_terms - self.phase) @ (self.weight / np.exp(self.log_tau))
        leading = (1 + self.beta) * self.cos * np.exp(self.log_power) * special.gamma(self.eps)
        return self.z * (rest + leading[:, 0] / np.pi) / self.total


def _either_side(
    z: Array, alpha: Array, beta: Array, density: bool, gradient: bool
) -> tuple[Array, Array, Array]:
    """Evaluate each point, after reflecting it and its law if it is to the left of the centre.

    Returns
    -------
    side : ndarray of shape (n,)
        -1 for the points that were reflected, and 1 for the others.
    out : ndarray of shape (n, 1) or (n, 4)
        The log density, or the log probability of the tail on that side. If `gradient` is true, it
        is followed by its derivatives with respect to alpha and the reflected beta and z.
    error : ndarray of shape (n,)
        The estimated relative error.
    """
    centre = np.where(alpha < 1, np.clip(-beta * tangent(alpha), -MAX_CENTRE, MAX_CENTRE), 0)
    side = np.where(z < centre, -1.0, 1.0)
    z, beta = z * side, beta * side
    out, error = np.full((z.size, 4 if gradient else 1), np.nan), np.full(z.size, _NOISE)
    usable, far = (alpha >= BATCHED_ALPHA_MIN) & np.isfinite(z), z > tail_start(alpha)

    rows = np.flatnonzero(usable & ~far)
    if rows.size:
        formula = (_BatchedRay.gradient, 5) if gradient else (_BatchedRay.values, 2)
        value, abs_error, *slopes = _body(*formula, z[rows], alpha[rows], beta[rows], density).T
        out[rows] = np.column_stack([np.log(np.maximum(value, 1e-300)), *slopes])
        smaller = value if density else np.minimum(value, 1 - value)
        possible = (smaller > 0) & (value < (_MAX_DENSITY if density else 1))
        error[rows] = np.where(possible, abs_error / smaller, np.inf)
    for rows in chunks(np.flatnonzero(usable & far), _MAX_MATRIX_SIZE // 64):
        tail = _FarTail(z[rows], alpha[rows], beta[rows], density)
        out[rows, 0] = tail.log_value
        if gradient:
            out[rows, 1:] = tail.gradient()
    # The formula for a power tail gives 0 in a light tail, and that result must be rejected.
    error[out[:, 0] == -np.inf] = np.inf
    return side, out, error


def batched_values(z: Array, alpha: Array, beta: Array, density: bool, tolerance: float) -> Array:
    """Return the log density or ``log(cdf / sf)``, or NaN where its error exceeds `tolerance`."""
    side, log, error = _either_side(z, alpha, beta, density, False)
    out = log[:, 0] if density else side * (np.log(-np.expm1(log[:, 0])) - log[:, 0])
    out[error > tolerance] = np.nan
    normal = np.flatnonzero(alpha == 2)
    if normal.size:
        out[normal] = integrate_standard(Shape.of(2, 0), z[normal], density)
    return out


def batched_shortfalls(x: Array, alpha: Array, beta: Array, tolerance: float) -> Array:
    """Return ``E[x - X | X <= x]``, or NaN where its relative error may exceed `tolerance`.

    It is infinite if the left tail has no mean.
    """
    out = np.where((alpha <= 1) & (beta < 1), np.inf, np.nan)
    # Each point is reflected to the right, where the quadratures give the tail beyond it.
    z, skew = np.abs(x), np.where(x > 0, beta, -beta)
    tail, excess, tail_error, error = found = np.full((4, x.size), np.nan)
    usable, far = (alpha > 1) & np.isfinite(x), z > tail_start(alpha)
    if (rows := np.flatnonzero(usable & ~far)).size:
        found[:, rows] = _body(_BatchedRay.excess, 4, z[rows], alpha[rows], skew[rows], 0).T
    for rows in chunks(np.flatnonzero(usable & far), _MAX_MATRIX_SIZE // 64):
        far_tail = _FarTail(z[rows], alpha[rows], skew[rows], 0)
        # The result for a left tail is a ratio, which does not underflow as the tail does.
        tail[rows] = np.where(x[rows] > 0, np.exp(far_tail.log_value), 1)
        excess[rows] = tail[rows] * far_tail.mean_excess()
        tail_error[rows] = error[rows] = 0
    # Right of 0, E max(x - X, 0) = E max(X - x, 0) + x - zeta.
    zeta = -beta * tangent(alpha)
    error += np.where(x > 0, _NOISE * (np.abs(zeta) + excess), 0)
    tail, excess = np.where(x > 0, 1 - tail, tail), np.where(x > 0, excess + x - zeta, excess)
    is_accurate = (tail > 0) & (excess > 0) & (tail_error / tail + error / excess < tolerance)
    return np.where(is_accurate, excess / tail, out)


def batched_gradient(z: Array, alpha: Array, beta: Array, tolerance: float) -> Array:
    """Return the gradient of the log density in alpha, beta and z, of shape (n, 3).

    It is NaN where the relative error of the density exceeds `tolerance`.
    """
    side, out, error = _either_side(z, alpha, beta, True, True)
    # Reflection changed the signs of beta and z, whose derivatives are the last two columns.
    out[:, 2:] *= side[:, None]
    out[error > tolerance] = np.nan
    return out[:, 1:]
