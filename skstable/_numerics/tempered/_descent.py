"""Densities and tails of tempered stable laws, integrated along a path of steepest descent.

Let K be the cumulant function, R the right rate, and ``psi(s) = K(s) - s x - order log s``. Then

    (1 / pi) Im int exp(psi(s)) ds,

taken from a real point of (0, R) to infinity, is the density at order 0, the survival function at
order 1, and ``E[max(X - x, 0)]`` at order 2. The path starts at the saddle point of psi and always
heads downhill, in straight steps with a Gauss-Legendre rule on each. The terms therefore do not
cancel, however small the result. Far in the tail, the path runs along the upper side of the branch
cut beyond R. The paths of all points advance together, each with its own law.

A path is stored as ``z = s - anchor``. The *anchor* is 0 or R, whichever is nearer to the start of
the path. This preserves accuracy, since the rates may differ by twelve orders of magnitude. The
result is NaN if the path does not end, or if its sum is negative or lost to cancellation.
"""

import numpy as np
from scipy.special import roots_legendre

from skstable._numerics.tempered._complex import complex_exp, complex_log
from skstable._numerics.tempered._cumulant import TemperedShapes
from skstable._utils import Array

# Each step is integrated with this Gauss-Legendre rule.
_NODES, _WEIGHTS = roots_legendre(12)
# Psi is evaluated at these fractions of a step: the nodes of the rule, and then the end.
_STEP_FRACTIONS = np.append((1 + _NODES) / 2, 1)[:, None]
# A step takes one of these directions. Rounding makes the two along the real axis exact.
_DIRECTIONS = np.exp(1j * np.linspace(0, np.pi, 13)).round(15)[:, None]
# Every singularity must stay outside the ellipse whose foci are the ends of a step, and whose major
# axis is this many times the step. The error of the rule is then about 3 ** -24.
_ELLIPSE = 5 / 3
# Psi may change by this much in the first step, and by more as the integrand dies out.
_FIRST_CHANGE = 7.0
# The path ends when the remainder of the integral is below this fraction of the sum.
_NEGLIGIBLE = 1e-13
# A path along the cut starts just beyond the branch point, and omits this fraction of the sum.
_SKIPPED_SHARE = 1e-11
# Beyond this size of psi the saddle-point formula is exact to 1e-10 of the log.
_SADDLE_FORMULA_FROM = 1e11
# Beyond this many times R + 1 / R, the log of a tail is a straight line to 1e-10 of its size.
_LINEAR_TAIL_FROM = 1e12
# The peak of the sharpest law supported takes about 600 steps to resolve.
_MAX_STEPS = 2000
# The search for a saddle covers the values of log s from this one upwards.
_MIN_LOG_SADDLE = -35.0
# It ends at this value, and a saddle that lies beyond is treated as infinite.
_MAX_LOG_SADDLE = 650.0
# Beyond this s, the square of s divided by a rate may overflow.
_OVERFLOW_FROM = 1e140
# The search for a saddle halves its bracket this many times between checks of convergence.
_HALVINGS = 12
# It makes at most this many such rounds.
_MAX_ROUNDS = 4
# It has converged when psi varies by less than about this much over the bracket.
_MAX_PSI_VARIATION = 0.01
# A sum may be this many times smaller than its terms, since those are accurate to about 1e-13.
_MAX_CANCELLATION = 1e4


def _saddle(laws: TemperedShapes, x: Array, order: int) -> tuple[Array, Array]:
    """Return the anchor of each path, and the z at which it starts.

    The start is near the real saddle point of psi, or on the cut if the saddle is at R. It is
    infinite if there is no saddle.
    """
    rate, has_cut = laws.rates[0], laws.shares[0] > 0
    size = np.abs(x) + np.abs(x + laws.origin) + 1 + 1 / rate
    nearest = _SKIPPED_SHARE ** (1 / (1 + laws.alpha)) / size

    def slope(z: Array, anchor: Array) -> Array:
        return laws.slope(laws.powers(z, anchor)[1]) - x - order / (z + anchor)

    at_rate, on_cut = has_cut & (slope(np.array([-rate / 2, -nearest]), rate) < 0)
    on_cut &= at_rate
    anchor, sign = np.where(at_rate, rate, 0), np.where(at_rate, -1.0, 1.0)
    # Bisect in log |z|. The saddle is between `low` and `low + gap`.
    low = np.where(at_rate, np.log(nearest), _MIN_LOG_SADDLE)
    gap = np.where(on_cut, 0, np.where(has_cut, np.log(rate / 2), _MAX_LOG_SADDLE) - low)
    for _ in range(_MAX_ROUNDS):
        if not gap.any():
            break
        for _ in range(_HALVINGS):
            gap /= 2
            low += gap * (sign * slope(sign * np.exp(low + gap)[None], anchor)[0] < 0)
        ends = sign * np.exp([low, low + gap])
        inner, outer = slope(ends, anchor)
        gap[(outer - inner) * (ends[1] - ends[0]) < _MAX_PSI_VARIATION] = 0
    start = np.where(low > _MAX_LOG_SADDLE - 1, np.inf, sign * np.exp(low))
    return anchor, np.where(on_cut, nearest, start)


def _step(
    laws: TemperedShapes,
    anchor: Array,
    z: Array,
    slope: Array,
    curvature: Array,
    change: Array,
    order: int,
) -> Array:
    """Choose the next complex step from `z`, downhill in the quadratic model of psi.

    `slope` and `curvature` are the derivatives of psi at `z`. The step changes psi by at most about
    `change`, and stays far enough from the singularities for the Gauss rule to be accurate.
    """
    right, left = laws.rates
    # The singularities are the two branch points and, at a positive order, the pole at 0.
    towards = np.array([right - anchor, -left - anchor, -anchor]) - z
    present = np.array([*(laws.shares > 0), np.full(z.size, order > 0)])
    distance = np.where(present, np.abs(towards), np.inf)
    abs_slope, abs_curvature = np.abs(slope), np.abs(curvature)
    longest = 2 * change / (abs_slope + np.hypot(abs_slope, np.sqrt(2 * change * abs_curvature)))

    probe = np.minimum(longest, distance.min(axis=0) / 2)
    moves = _DIRECTIONS * probe
    direction = _DIRECTIONS[(moves * (slope + curvature * moves / 2)).real.argmin(axis=0), 0]
    room = 2 * (_ELLIPSE * distance - (towards * direction.conj()).real) / (_ELLIPSE**2 - 1)
    step = direction * np.minimum(longest, room.min(axis=0))
    uphill = (step * (slope + curvature * step / 2)).real > 1
    return np.where(uphill, direction * probe, step)


def _exponent(
    laws: TemperedShapes, anchor: Array, z: Array, x: Array, order: int
) -> tuple[Array, Array, Array]:
    """Return ``psi + anchor x`` at the points `z`, and the first two derivatives of psi.

    `z` has shape (k, n). The derivatives are taken only at its last row, and have shape (n,).
    """
    u, power = laws.powers(z, anchor)
    psi = laws.cumulant(u, power) - z * x
    slope = laws.slope(power[:, -1:])[0] - x
    curvature = laws.curvature(u[:, -1:], power[:, -1:])[0]
    if not order:
        return psi, slope, curvature
    s = z + anchor
    return psi - order * complex_log(s), slope - order / s[-1], curvature + order / s[-1] ** 2


def _integrate(laws: TemperedShapes, x: Array, anchor: Array, z: Array, order: int) -> Array:
    """Integrate along the paths that start at `z`.

    The result, of shape (2, n), holds the logs of the integrals of orders `order` and
    ``order - 1``, each plus ``anchor x``.
    """
    psi, slope, curvature = _exponent(laws, anchor, z[None], x, order)
    psi_start = psi[0].real
    # The saddle-point formula is kept where psi is so large that rounding hides its changes.
    out = (
        psi_start
        - np.log(2 * np.pi * np.abs(curvature)) / 2
        + np.array([0 * x, np.log(np.abs(z + anchor))])
    )
    on_cut = (anchor > 0) & (z.real > 0)
    rows = np.flatnonzero((np.abs(psi_start) < _SADDLE_FORMULA_FROM) | on_cut)
    laws = laws.take(rows)
    x, anchor, z, slope, curvature, psi_start = (
        part[rows] for part in (x, anchor, z, slope, curvature, psi_start)
    )
    # The sum of the absolute increments is kept beside each sum, to detect cancellation.
    total, total_abs = np.zeros((2, 2 if order else 1, rows.size))
    decay = np.zeros(rows.size)
    for _ in range(_MAX_STEPS):
        if not rows.size:
            break
        step = _step(laws, anchor, z, slope, curvature, _FIRST_CHANGE + decay / 2, order)
        points = z + _STEP_FRACTIONS * step
        points.imag = np.abs(points.imag)
        psi, slope, curvature = _exponent(laws, anchor, points, x, order)
        terms = complex_exp(psi - psi_start) * step
        integrands = np.array([terms, terms * (points + anchor)]) if order else terms[None]
        increment = _WEIGHTS / 2 @ integrands[:, :-1].imag
        total += increment
        total_abs += np.abs(increment)
        z, remainder = points[-1], np.abs(integrands[:, -1]) / np.abs(total)
        decay = np.clip(-np.log(remainder.max(axis=0)), 0, 30)
        if not (active := (remainder > _NEGLIGIBLE).any(axis=0)).all():
            # The larger the log of the result, the fewer digits of the sum are needed.
            log = np.log(total / np.pi) + psi_start
            allowed = _MAX_CANCELLATION * np.maximum(np.abs(log - anchor * x), 1)
            log[~(total_abs < allowed * total)] = np.nan
            out[:, rows[~active]] = log[:, ~active]
            if not active.any():
                return out
            laws, total, total_abs = laws.take(active), total[:, active], total_abs[:, active]
            rows, x, anchor, z, slope, curvature, psi_start, decay = (
                part[active] for part in (rows, x, anchor, z, slope, curvature, psi_start, decay)
            )
    out[:, rows] = np.nan
    return out


def log_right_integrals(laws: TemperedShapes, x: Array, order: int) -> Array:
    """Return the logs of the integrals of orders `order` and ``order - 1``, of shape (2, n).

    Order 0 is the density, order 1 the survival function and order 2 ``E[max(X - x, 0)]``. The
    values `x` must be finite, and are measured from ``laws.origin``. At order 0 they must not be
    left of the mean, and only the first row of the result is meaningful.
    """
    rate, has_cut = laws.rates[0], laws.shares[0] > 0
    capped = np.where(has_cut, np.minimum(x, _LINEAR_TAIL_FROM * (rate + 1 / rate)), x)
    anchor, start = _saddle(laws, capped, order)
    out, inside = np.full((2, x.size), -np.inf), np.isfinite(start)
    if inside.any():
        found = _integrate(
            laws.take(inside), capped[inside], anchor[inside], start[inside] + 0j, order
        )
        # Where the exponent has overflowed, the log of the result is minus infinity.
        overflowed = (start[inside] > _OVERFLOW_FROM) & ~(found < np.inf)
        out[:, inside] = np.where(overflowed, -np.inf, found)
    return out - anchor * x
