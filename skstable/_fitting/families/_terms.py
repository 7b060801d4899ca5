"""The log-likelihood of each observation under a standard law, with its derivatives.

An exact value contributes its log density. A rounded or censored value contributes the log
probability of its interval.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skstable._fitting.recorded import Intervals
from skstable._numerics.table import LogTerms, tail_difference
from skstable._utils import Array

# An interval shorter than this share of the peak's width is integrated by the two-point Gauss rule,
# because a difference of tail probabilities would have fewer correct digits.
_NARROW_WIDTH = 0.02
# That threshold grows by this share of the interval's distance from 0.
_NARROW_PER_DISTANCE = 1e-4
# Above this log probability of an interval, the absolute error of an approximate tail is
# negligible.
_EXACT_TAIL_BELOW = -7.0
# These are the nodes of the two-point Gauss-Legendre rule on [0, 1].
_GAUSS_NODES = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


def _log_of_sum(value: Array, parts: Sequence[LogTerms], shares: Sequence[Array]) -> LogTerms:
    """Return the terms of log P, where P is a signed sum of parts and `value` is log P.

    `parts` holds the logs of the parts, and `shares` their signed shares of P. If the log of a part
    has gradient g and Hessian H, then log P has the gradient and the Hessian

        G = sum share g,    sum share (H + g g') - G G'.
    """
    gradient = np.zeros(parts[0].gradient.shape)
    hessian = np.zeros(parts[0].hessian.shape)
    for part, share in zip(parts, shares, strict=True):
        weighted = part.gradient * share
        gradient += weighted
        hessian += part.hessian * share + weighted * part.gradient[:, None]
    hessian -= gradient * gradient[:, None]
    return LogTerms(value, gradient, hessian, any(part.unresolved for part in parts))


def _scatter(size: int, pieces: Sequence[tuple[Array, LogTerms]]) -> LogTerms:
    """Assemble the terms of `size` values from `pieces`, each a pair of positions and terms.

    Any other position gets the value -inf and derivatives of 0.
    """
    count = len(pieces[0][1].gradient)
    value = np.full(size, -np.inf)
    gradient, hessian = np.zeros((count, size)), np.zeros((count, count, size))
    for rows, piece in pieces:
        value[rows], gradient[:, rows], hessian[..., rows], _ = piece
    return LogTerms(value, gradient, hessian, any(piece.unresolved for _, piece in pieces))


class Tail(NamedTuple):
    """The log probability of one tail at each value: the smaller tail, or nearly so.

    Attributes
    ----------
    log : LogTerms
        The log probabilities, with their derivatives.
    left : ndarray of bool
        Whether the tail is the left one.
    approximate : ndarray of bool, or bool
        Whether the probability has only a small absolute error, and not a small relative one.
    """

    log: LogTerms
    left: Array
    approximate: Array | bool = False


class Terms(ABC):
    """An evaluator of one standard law, or of a different law for each value.

    A subclass defines `density` and `tail`. See `LogTerms` for the layout of the derivatives.
    """

    # The width of the density's peak.
    width: float | Array = 1.0

    @abstractmethod
    def density(self, z: Array, *, exact: bool) -> LogTerms:
        """Return the log density at each value of `z`.

        Unless `exact`, a value that is costly to compute may be replaced by an upper bound.
        """

    @abstractmethod
    def tail(self, z: Array, *, exact: bool) -> Tail:
        """Return the log tail probability at each value of `z`, which must be finite.

        Unless `exact`, a probability that is costly to compute may be approximate.
        """

    def take(self, rows: Array) -> "Terms":
        """Return the evaluator for some of the values. It differs only if each has its own law."""
        return self

    def _from_density(self, low: Array, high: Array, exact: bool) -> LogTerms:
        """Return the log probability of narrow intervals, by Gauss quadrature of the density."""
        parts = [self.density(low + node * (high - low), exact=exact) for node in _GAUSS_NODES]
        total = np.logaddexp(parts[0].value, parts[1].value)
        shares = [np.nan_to_num(np.exp(part.value - total)) for part in parts]
        return _log_of_sum(total + np.log((high - low) / 2), parts, shares)

    def _from_tails(self, low: Array, high: Array, exact: bool = False) -> LogTerms:
        """Return the log probability of wide intervals, from the tail probabilities at the ends."""
        # Both ends are evaluated in one call. An infinite end has no probability beyond it.
        ends, count = np.concatenate([low, high]), low.size
        finite = np.flatnonzero(np.isfinite(ends))
        laws, left, approximate = self.take(finite % count), ends < 0, np.zeros(ends.size, bool)
        found, left[finite], approximate[finite] = laws.tail(ends[finite], exact=exact)
        tails = _scatter(ends.size, [(finite, found._replace(unresolved=False))])
        sides = slice(count), slice(count, None)
        parts = [
            LogTerms(tails.value[side], tails.gradient[:, side], tails.hessian[..., side])
            for side in sides
        ]
        difference = tail_difference(parts[0].value, parts[1].value, left[:count], left[count:])
        value, *shares = difference.resolved()
        out = _log_of_sum(value, parts, shares)
        # An approximate tail matters only to an unlikely interval, which is computed again.
        is_approximate = approximate[:count] | approximate[count:]
        again = np.flatnonzero(is_approximate & ~(value > _EXACT_TAIL_BELOW))
        if exact or not again.size:
            return out
        redone = self.take(again)._from_tails(low[again], high[again], exact=True)
        out.value[again], out.gradient[:, again], out.hessian[..., again], _ = redone
        return out

    def interval(self, low: Array, high: Array, *, exact: bool) -> LogTerms:
        """Return the log probability of each interval, or the log density if its ends are equal.

        The ends may be infinite.
        """
        length = high - low
        narrow = length < _NARROW_WIDTH * self.width + _NARROW_PER_DISTANCE * np.abs(low)
        pieces = []
        if (rows := np.flatnonzero(length == 0)).size:
            pieces.append((rows, self.take(rows).density(low[rows], exact=exact)))
        if (rows := np.flatnonzero(narrow & (length > 0))).size:
            pieces.append((rows, self.take(rows)._from_density(low[rows], high[rows], exact)))
        if (rows := np.flatnonzero(~narrow)).size:
            pieces.append((rows, self.take(rows)._from_tails(low[rows], high[rows])))
        return pieces[0][1] if len(pieces) == 1 else _scatter(low.size, pieces)

    def log_likelihood(self, z: Intervals, log_scale: Any, *, exact: bool) -> LogTerms:
        """Return the log-likelihood of each standardised observation.

        A density is divided by its scale, and the probability of an interval is not.
        """
        if z.all_exact:
            found = self.density(z.low, exact=exact)
        else:
            found = self.interval(z.low, z.high, exact=exact)
            log_scale = log_scale * (z.low == z.high)
        return found._replace(value=found.value - log_scale)
