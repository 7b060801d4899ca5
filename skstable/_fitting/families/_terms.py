"""A standard law at each observation: its log density, or the log probability of an interval."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skstable._fitting.recorded import Intervals
from skstable._numerics.table import LogTerms, tail_difference
from skstable._utils import Array

# Under this share of the peak's width, plus this share of the distance from 0, an interval is
# integrated by Gauss's rule of two nodes. A difference of tails would have fewer digits.
_NARROW, _NARROW_FAR_OUT = 0.02, 1e-4
# Above this log probability, the absolute error of a rough tail does not show.
_UNLIKELY = -7.0
_GAUSS_NODES = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


def _log_of_sum(value: Array, parts: Sequence[LogTerms], shares: Sequence[Array]) -> LogTerms:
    """The log `value` of a sum P, given the logs of its parts and their signed shares of it.

    With g and H the derivatives of the log of a part, those of log P are

        G = sum share g,    sum share (H + g g') - G G'.
    """
    gradient = np.zeros(parts[0].gradient.shape)
    hessian = np.zeros(parts[0].hessian.shape)
    for part, share in zip(parts, shares, strict=True):
        pull = part.gradient * share
        gradient += pull
        hessian += part.hessian * share + pull * part.gradient[:, None]
    hessian -= gradient * gradient[:, None]
    return LogTerms(value, gradient, hessian, any(part.unresolved for part in parts))


def _merged(size: int, pieces: Sequence[tuple[Array, LogTerms]]) -> LogTerms:
    """The terms of `size` values, from those of some places; -inf and no pull at any other."""
    count = len(pieces[0][1].gradient)
    value = np.full(size, -np.inf)
    gradient, hessian = np.zeros((count, size)), np.zeros((count, count, size))
    for rows, piece in pieces:
        value[rows], gradient[:, rows], hessian[..., rows], _ = piece
    return LogTerms(value, gradient, hessian, any(piece.unresolved for _, piece in pieces))


class Tail(NamedTuple):
    """The log of the smaller tail at each value, or near enough; and whether it is the left one."""

    log: LogTerms
    left: Array
    # Which are right only in absolute terms.
    rough: Array | bool = False


class Terms(ABC):
    """One standard law, or one for each value. See `LogTerms` for the derivatives."""

    # That of the density's peak.
    width: float | Array = 1.0

    @abstractmethod
    def density(self, z: Array, *, exact: bool) -> LogTerms:
        """Unless `exact`, a value that is costly to compute may be an upper bound."""

    @abstractmethod
    def tail(self, z: Array, *, exact: bool) -> Tail:
        """At finite values. Unless `exact`, one that is costly to compute may be rough."""

    def take(self, rows: Array) -> "Terms":
        """The laws of some values."""
        return self

    def _by_density(self, low: Array, high: Array, exact: bool) -> LogTerms:
        parts = [self.density(low + node * (high - low), exact=exact) for node in _GAUSS_NODES]
        total = np.logaddexp(parts[0].value, parts[1].value)
        shares = [np.nan_to_num(np.exp(part.value - total)) for part in parts]
        return _log_of_sum(total + np.log((high - low) / 2), parts, shares)

    def _by_tails(self, low: Array, high: Array, exact: bool = False) -> LogTerms:
        # Both ends are read in one call. One at infinity has no tail beyond it.
        ends, count = np.concatenate([low, high]), low.size
        finite, left, rough = np.flatnonzero(np.isfinite(ends)), ends < 0, np.zeros(ends.size, bool)
        found, left[finite], rough[finite] = self.take(finite % count).tail(
            ends[finite], exact=exact
        )
        tails = _merged(ends.size, [(finite, found._replace(unresolved=False))])
        sides = slice(count), slice(count, None)
        parts = [
            LogTerms(tails.value[side], tails.gradient[:, side], tails.hessian[..., side])
            for side in sides
        ]
        value, *shares = tail_difference(
            parts[0].value, parts[1].value, left[:count], left[count:]
        ).resolved()
        out = _log_of_sum(value, parts, shares)
        # A rough tail matters only to an unlikely interval.
        again = np.flatnonzero((rough[:count] | rough[count:]) & ~(value > _UNLIKELY))
        if exact or not again.size:
            return out
        redone = self.take(again)._by_tails(low[again], high[again], exact=True)
        out.value[again], out.gradient[:, again], out.hessian[..., again], _ = redone
        return out

    def interval(self, low: Array, high: Array, *, exact: bool) -> LogTerms:
        """The log probability between ends that may be infinite; the log density if they meet."""
        length = high - low
        narrow = length < _NARROW * self.width + _NARROW_FAR_OUT * np.abs(low)
        pieces = []
        if (rows := np.flatnonzero(length == 0)).size:
            pieces.append((rows, self.take(rows).density(low[rows], exact=exact)))
        if (rows := np.flatnonzero(narrow & (length > 0))).size:
            pieces.append((rows, self.take(rows)._by_density(low[rows], high[rows], exact)))
        if (rows := np.flatnonzero(~narrow)).size:
            pieces.append((rows, self.take(rows)._by_tails(low[rows], high[rows])))
        return pieces[0][1] if len(pieces) == 1 else _merged(low.size, pieces)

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
