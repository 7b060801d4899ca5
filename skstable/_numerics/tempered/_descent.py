"""Densities and tails of tempered stable laws, along a path of steepest descent.

For a right tail, with ``psi(s) = K(s) - s x - order log s``, the integral

    (1 / pi) Im int exp(psi(s)) ds

from a real point of (0, R) to infinity is the density at order 0, the survival function at order 1,
and ``E[max(X - x, 0)]`` at order 2. The path starts at the saddle point and always heads downhill,
in straight steps with a Gauss rule on each. So nothing cancels, however small the result. Far in
the tail it runs along the upper side of the cut beyond R. All points move together, each with its
own law.

A path is held as ``z = s - anchor``. Its anchor is 0 or R, whichever is nearer to its start, since
the rates may differ by twelve orders of magnitude. A path that does not end, or whose sum is
negative or has lost its digits, gives NaN.
"""

import numpy as np
from scipy.special import roots_legendre

from skstable._numerics.tempered._complex import complex_exp, complex_log
from skstable._numerics.tempered._cumulant import TemperedShapes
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
_SADDLE_FROM = 1e11
# Beyond this many times R + 1 / R, the log of a tail is a straight line to 1e-10 of its size.
_STRAIGHT_FROM = 1e12
# The peak of the sharpest law supported takes about 600 steps to resolve.
_MAX_STEPS = 2000
# The logs of the least and the largest s at which a saddle is sought.
_LOG_LEAST, _LOG_MOST = -35.0, 650.0
# Beyond this s, a square of s over a rate may overflow.
_OVERFLOW_FROM = 1e140
# The search for a saddle halves its bracket this often at a time, until psi varies little over it.
_HALVINGS, _MAX_ROUNDS, _FLAT = 12, 4, 0.01
# A sum may be this many times smaller than its terms, which are good to 1e-13 or so.
_MAX_CANCELLATION = 1e4


def _saddle(laws: TemperedShapes, x: Array, order: int) -> tuple[Array, Array]:
    """The anchor, and z at the start: near the real saddle, or on the cut if that is at R."""
    rate, has_cut = laws.rates[0], laws.shares[0] > 0
    size = np.abs(x) + np.abs(x + laws.origin) + 1 + 1 / rate
    nearest = _LEFT_OUT ** (1 / (1 + laws.alpha)) / size

    def slope(z: Array, anchor: Array) -> Array:
        return laws.slope(laws.powers(z, anchor)[1]) - x - order / (z + anchor)

    at_rate, on_cut = has_cut & (slope(np.array([-rate / 2, -nearest]), rate) < 0)
    on_cut &= at_rate
    anchor, sign = np.where(at_rate, rate, 0), np.where(at_rate, -1.0, 1.0)
    # Bisect in log |z|. The saddle is between `low` and `low + gap`.
    low = np.where(at_rate, np.log(nearest), _LOG_LEAST)
    gap = np.where(on_cut, 0, np.where(has_cut, np.log(rate / 2), _LOG_MOST) - low)
    for _ in range(_MAX_ROUNDS):
        if not gap.any():
            break
        for _ in range(_HALVINGS):
            gap /= 2
            low += gap * (sign * slope(sign * np.exp(low + gap)[None], anchor)[0] < 0)
        ends = sign * np.exp([low, low + gap])
        inner, outer = slope(ends, anchor)
        gap[(outer - inner) * (ends[1] - ends[0]) < _FLAT] = 0
    start = np.where(low > _LOG_MOST - 1, np.inf, sign * np.exp(low))
    return anchor, np.where(on_cut, nearest, start)


def _step(
    laws: TemperedShapes,
    anchor: Array,
    z: Array,
    slope: Array,
    bend: Array,
    change: Array,
    order: int,
) -> Array:
    """The next step: downhill by the quadratic model of psi, and short enough for the rule."""
    right, left = laws.rates
    towards = np.array([right - anchor, -left - anchor, -anchor]) - z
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


def _exponent(
    laws: TemperedShapes, anchor: Array, z: Array, x: Array, order: int
) -> tuple[Array, Array, Array]:
    """``psi + anchor x`` at (k, n) points, and the two derivatives of psi at the last of them."""
    u, power = laws.powers(z, anchor)
    psi = laws.cumulant(u, power) - z * x
    slope = laws.slope(power[:, -1:])[0] - x
    bend = laws.curvature(u[:, -1:], power[:, -1:])[0]
    if not order:
        return psi, slope, bend
    s = z + anchor
    return psi - order * complex_log(s), slope - order / s[-1], bend + order / s[-1] ** 2


def _integrate(laws: TemperedShapes, x: Array, anchor: Array, z: Array, order: int) -> Array:
    """The logs of the integral and of that of one order less, plus ``anchor x``: shape (2, n)."""
    psi, slope, bend = _exponent(laws, anchor, z[None], x, order)
    level = psi[0].real
    # The saddle-point formula stands where psi is too large for its changes to be seen.
    out = (
        level - np.log(2 * np.pi * np.abs(bend)) / 2 + np.array([0 * x, np.log(np.abs(z + anchor))])
    )
    on_cut = (anchor > 0) & (z.real > 0)
    rows = np.flatnonzero((np.abs(level) < _SADDLE_FROM) | on_cut)
    laws = laws.take(rows)
    x, anchor, z, slope, bend, level = (part[rows] for part in (x, anchor, z, slope, bend, level))
    # The sums, and the sums of the sizes of their steps.
    total, gross = np.zeros((2, 2 if order else 1, rows.size))
    depth = np.zeros(rows.size)
    for _ in range(_MAX_STEPS):
        if not rows.size:
            break
        step = _step(laws, anchor, z, slope, bend, _FIRST_CHANGE + depth / 2, order)
        points = z + _PLACES * step
        points.imag = np.abs(points.imag)
        psi, slope, bend = _exponent(laws, anchor, points, x, order)
        terms = complex_exp(psi - level) * step
        both = np.array([terms, terms * (points + anchor)]) if order else terms[None]
        gain = _WEIGHTS / 2 @ both[:, :-1].imag
        total += gain
        gross += np.abs(gain)
        z, rest = points[-1], np.abs(both[:, -1]) / np.abs(total)
        depth = np.clip(-np.log(rest.max(axis=0)), 0, 30)
        if not (going := (rest > _NEGLIGIBLE).any(axis=0)).all():
            # A large log needs fewer digits of the sum.
            log = np.log(total / np.pi) + level
            allowed = _MAX_CANCELLATION * np.maximum(np.abs(log - anchor * x), 1)
            log[~(gross < allowed * total)] = np.nan
            out[:, rows[~going]] = log[:, ~going]
            if not going.any():
                return out
            laws, total, gross = laws.take(going), total[:, going], gross[:, going]
            rows, x, anchor, z, slope, bend, level, depth = (
                part[going] for part in (rows, x, anchor, z, slope, bend, level, depth)
            )
    out[:, rows] = np.nan
    return out


def log_right_integrals(laws: TemperedShapes, x: Array, order: int) -> Array:
    """The logs of the integrals of this order, and of one less, at finite `x`: shape (2, n).

    At order 0, `x` must not be left of the mean, and only the first is computed.
    """
    rate, has_cut = laws.rates[0], laws.shares[0] > 0
    near = np.where(has_cut, np.minimum(x, _STRAIGHT_FROM * (rate + 1 / rate)), x)
    anchor, start = _saddle(laws, near, order)
    out, inside = np.full((2, x.size), -np.inf), np.isfinite(start)
    if inside.any():
        found = _integrate(
            laws.take(inside), near[inside], anchor[inside], start[inside] + 0j, order
        )
        # Where the exponent has overflowed, so has the log.
        overflowed = (start[inside] > _OVERFLOW_FROM) & ~(found < np.inf)
        out[:, inside] = np.where(overflowed, -np.inf, found)
    return out - anchor * x
