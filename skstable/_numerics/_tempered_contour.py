"""Densities and tails of tempered stable laws, along a path of steepest descent.

For a right tail, with ``psi(s) = K(s) - s x - order log s``, the integral

    (1 / pi) Im int exp(psi(s)) ds

from a real point of (0, R) to infinity is the density at order 0, the survival function at order 1,
and ``E[max(X - x, 0)]`` at order 2. The path starts at the saddle point and always heads downhill,
in straight steps with a Gauss rule on each. So nothing cancels, however small the result. Far in
the tail it runs along the upper side of the cut beyond R. All points move together, each with its
own law.
"""

import numpy as np
from scipy.special import expit, roots_legendre

from skstable._numerics._complex import complex_exp, complex_log
from skstable._numerics._tempered_shape import TemperedShapes
from skstable._utils import Array

_NODES, _WEIGHTS = roots_legendre(12)
# The places in a step at which psi is taken: the nodes, and its end.
_PLACES = np.append((1 + _NODES) / 2, 1)[:, None]
# The directions of a step. The two along the real axis are exact.
_DIRECTIONS = np.exp(1j * np.linspace(0, np.pi, 13)).round(15)[:, None]
# A singularity stays outside the ellipse of this major axis around a step: the error is 3 ** -24.
_ELLIPSE = 5 / 3
# Psi may change by this much in the first step, and by more as the integrand dies out.
_FIRST_CHANGE = 7.0
# The path ends where the rest of it is under this share of the sum.
_NEGLIGIBLE = 1e-13
# The share of the sum that is left out at the start of a cut.
_LEFT_OUT = 1e-11
# Beyond this size of psi the saddle-point formula is exact to 1e-10 of the log.
_SADDLE_FROM = 1e8
# Beyond this many inverse rates, the log of a tail is a straight line to 1e-10 of its size.
_STRAIGHT_FROM = 1e12
# The peak of the sharpest law supported takes about 300 steps to resolve.
_MAX_STEPS = 600


def _saddle(laws: TemperedShapes, x: Array, order: int) -> Array:
    """``s - R`` at the start: near the real saddle, or on the cut if that is at R."""
    rate, has_cut = laws.rates[0], laws.shares[0] > 0
    size = np.abs(x) + np.abs(x + laws.origin) + 1 + 1 / rate
    nearest = _LEFT_OUT ** (1 / (1 + laws.alpha)) / size

    def offset(t: Array) -> Array:
        return np.where(has_cut, -rate * expit(-t), rate * np.expm1(t))

    def is_left(z: Array) -> Array:
        return laws.slope(laws.powers(z[None])[1])[0] - x - order / (z + rate) < 0

    low, high = np.full(x.size, -25.0), np.where(has_cut, np.log(rate / nearest), 650)
    for _ in range(16 if has_cut.all() else 36):
        middle = (low + high) / 2
        left = is_left(offset(middle))
        low, high = np.where(left, middle, low), np.where(left, high, middle)
    return np.where(has_cut & is_left(-nearest), nearest, np.where(low > 649, np.inf, offset(low)))


def _step(
    laws: TemperedShapes, z: Array, slope: Array, bend: Array, change: Array, order: int
) -> Array:
    """The next step: downhill by the quadratic model of psi, and short enough for the rule."""
    right, left = laws.rates
    towards = np.array([-z, -z - (right + left), -z - right])
    present = np.array([*(laws.shares > 0), np.full(z.size, order > 0)])
    distance = np.where(present, np.abs(towards), np.inf)
    steep, curved = np.abs(slope), np.abs(bend)
    longest = 2 * change / (steep + np.hypot(steep, np.sqrt(2 * change * curved)))

    probe = np.minimum(longest, distance.min(axis=0) / 2)
    moves = _DIRECTIONS * probe
    direction = _DIRECTIONS[(moves * (slope + bend * moves / 2)).real.argmin(axis=0), 0]
    room = 2 * (_ELLIPSE * distance - (towards * direction.conj()).real) / (_ELLIPSE**2 - 1)
    step = direction * np.minimum(longest, room.min(axis=0))
    uphill = (step * (slope + bend * step / 2)).real > 1
    return np.where(uphill, direction * probe, step)


def _exponent(laws: TemperedShapes, z: Array, x: Array, order: int) -> tuple[Array, Array, Array]:
    """``psi + R x`` at (k, n) points, and the two derivatives of psi at the last of them."""
    u, power = laws.powers(z)
    psi = laws.cumulant(u, power) - z * x
    slope = laws.slope(power[:, -1:])[0] - x
    bend = laws.curvature(u[:, -1:], power[:, -1:])[0]
    if not order:
        return psi, slope, bend
    s = z + laws.rates[0]
    return psi - order * complex_log(s), slope - order / s[-1], bend + order / s[-1] ** 2


def _integrate(laws: TemperedShapes, x: Array, z: Array, order: int) -> Array:
    """The logs of the integral and of that of one order less, plus ``R x``: shape (2, n)."""
    psi, slope, bend = _exponent(laws, z[None], x, order)
    level = psi[0].real
    # The saddle-point formula stands where psi is too large for its changes to be seen.
    out = (
        level
        - np.log(2 * np.pi * np.abs(bend)) / 2
        + np.array([0 * x, np.log(np.abs(z + laws.rates[0]))])
    )
    rows = np.flatnonzero((np.abs(level) < _SADDLE_FROM) | (z.real * laws.shares[0] > 0))
    laws, x, z, slope, bend, level = (
        laws.take(rows),
        x[rows],
        z[rows],
        slope[rows],
        bend[rows],
        level[rows],
    )
    total, depth = np.zeros((2, rows.size)), np.zeros(rows.size)
    for _ in range(_MAX_STEPS):
        if not rows.size:
            break
        step = _step(laws, z, slope, bend, _FIRST_CHANGE + depth / 2, order)
        points = z + _PLACES * step
        points.imag = np.abs(points.imag)
        psi, slope, bend = _exponent(laws, points, x, order)
        terms = complex_exp(psi - level) * step
        both = np.array([terms, terms * (points + laws.rates[0])]) if order else terms[None]
        total += _WEIGHTS / 2 @ both[:, :-1].imag
        z, rest = points[-1], np.abs(both[:, -1]) / np.abs(total[: len(both)])
        depth = np.clip(-np.log(rest.max(axis=0)), 0, 30)
        if not (going := (rest > _NEGLIGIBLE).any(axis=0)).all():
            out[:, rows[~going]] = (np.log(np.abs(total) / np.pi) + level)[:, ~going]
            laws, total = laws.take(going), total[:, going]
            rows, x, z, slope, bend, level, depth = (
                part[going] for part in (rows, x, z, slope, bend, level, depth)
            )
    out[:, rows] = np.nan
    return out


def log_right_integrals(laws: TemperedShapes, x: Array, order: int) -> Array:
    """The logs of the integrals of this order, and of one less, at finite `x`: shape (2, n).

    At order 0, `x` must not be left of the mean, and only the first is computed.
    """
    rate, has_cut = laws.rates[0], laws.shares[0] > 0
    near = np.where(has_cut, np.minimum(x, _STRAIGHT_FROM / rate), x)
    start = _saddle(laws, near, order)
    out, inside = np.full((2, x.size), -np.inf), np.isfinite(start)
    if inside.any():
        found = _integrate(laws.take(inside), near[inside], start[inside] + 0j, order)
        # Where the exponent has overflowed, so has the log.
        out[:, inside] = np.where(start[inside] > 1e150, np.fmax(found, -np.inf), found)
    return out - rate * np.where(inside, x, 0)
