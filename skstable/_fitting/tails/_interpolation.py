"""Evaluate the quantiles or the hazards of one fitted tail at many points, by interpolation.

The cumulative hazard is nearly linear in the *position* ``asinh((x - threshold) / scale)``, apart
from kinks at the thresholds, at the order statistics, and where the tails in the posterior end.
Those are the first nodes of a table. More are added halfway between their neighbours, until a
straight line between those predicts them well. The table is read in either direction, so the
results are monotone.
"""

from collections.abc import Callable

import numpy as np

from skstable._fitting.tails._tails import FittedTails
from skstable._utils import Array

# A cell is accepted if its midpoint is predicted to this relative error. The midpoint then becomes
# a node. The margin below 1e-4 is for small steps, which a midpoint can miss.
_TOLERANCE = 4e-5
# The first cells have about this width in the position, but there are at most this many of them.
_FIRST_WIDTH, _MAX_FIRST_CELLS = 0.04, 256
# A cell is halved at most this many times, which leaves only jumps and the end of a bounded tail.
_MAX_HALVINGS = 16
# A node of the posterior with less weight than this leaves no visible kink where its tail ends.
_MIN_KINK_WEIGHT = 2e-4
# A quantile nearer to 0 than this share of the scale has its error measured against that share.
_MIN_SIZE = 0.05
# Beyond this hazard, which is a probability of 1e-20, the error is that of the hazard itself.
_MAX_ABSOLUTE_HAZARD = 46
# Hazards are cut to this, at which the probability is 0.
_MAX_HAZARD = 1000


class HazardTable:
    """The interpolated hazards or quantiles of one series.

    They are the estimates or, with a posterior `level`, one end of their intervals.
    """

    def __init__(self, tail: FittedTails, level: float | None) -> None:
        self.tail, self.level = tail, level
        self.origin, self.unit = tail.thresholds[0, 0], tail.parameters[0, 1]
        self.unrounded = tail._replace(tick=np.zeros(1), n_capped=np.zeros(1))

    def _position(self, x: Array) -> Array:
        return np.arcsinh((x - self.origin) / self.unit)

    def _value(self, position: Array) -> Array:
        return self.origin + self.unit * np.sinh(position)

    def _table(
        self, ends: Array, level: float | None, allowed: Callable[..., Array]
    ) -> tuple[Array, Array, Array]:
        """Return nodes between two positions, their hazards, and which cells are not accurate.

        The hazards are those at the posterior `level`, and ``allowed(position, hazard, slope)`` is
        the error that one may have.
        """

        def exact(position: Array) -> Array:
            return np.minimum(self.unrounded.hazard(self._value(position), level), _MAX_HAZARD)

        count = int(min(np.ptp(ends) / _FIRST_WIDTH, _MAX_FIRST_CELLS)) + 2
        tail = self.tail
        has_end = (tail.theta < 0) & (tail.weight > _MIN_KINK_WEIGHT)
        supports = (tail.thresholds[..., None] - 1 / tail.theta)[has_end]
        kinks = self._position(np.r_[tail.order_statistics[0], tail.thresholds[0], supports])
        nodes = np.union1d(np.linspace(ends[0], ends[1], count), kinks.clip(*ends))
        hazards, is_open = exact(nodes), np.ones(nodes.size - 1, dtype=bool)
        for _ in range(_MAX_HALVINGS):
            if not (cells := np.flatnonzero(is_open)).size:
                break
            middles = nodes[cells] / 2 + nodes[cells + 1] / 2
            found, before, after = exact(middles), hazards[cells], hazards[cells + 1]
            slope = (after - before) / (nodes[cells + 1] - nodes[cells])
            is_off = np.abs(found - (before + after) / 2) > allowed(middles, found, slope)
            nodes, hazards = (
                np.insert(nodes, cells + 1, middles),
                np.insert(hazards, cells + 1, found),
            )
            is_open[cells] = is_off = is_off & (slope > 0)
            is_open = np.insert(is_open, cells + 1, is_off)
        return nodes, np.maximum.accumulate(hazards), is_open

    def hazards(self, x: Array) -> Array:
        """Return the hazards at finite `x`, with NaN where they must be computed exactly."""
        positions = self._position(self.tail.cell_end(x))
        if not np.isfinite(ends := np.array([positions.min(), positions.max()])).all():
            return np.full(x.size, np.nan)
        nodes, hazards, is_open = self._table(
            ends,
            self.level,
            lambda _, hazard, __: _TOLERANCE * np.maximum(hazard / _MAX_ABSOLUTE_HAZARD, 1),
        )
        out = np.interp(positions, nodes, hazards)
        if is_open.any():
            # A point on a node is left out too, since rounding may have moved it across a jump.
            edges = np.flatnonzero(np.diff(is_open, prepend=False, append=False))
            for low, high in nodes[edges].reshape(-1, 2):
                out[(positions > low - 1e-12) & (positions <= high + 1e-12)] = np.nan
        out[x >= self.tail.cap] = np.inf
        return out

    def quantiles(self, hazard: Array) -> Array:
        """Return the values with these finite hazards, or NaN if they must be computed exactly."""
        ends = self._position(
            self.unrounded.quantile(np.array([hazard.min(), hazard.max()]), self.level)
        )
        if not np.isfinite(ends).all():
            return np.full(hazard.size, np.nan)

        def allowed(position: Array, _: Array, slope: Array) -> Array:
            size = np.maximum(np.abs(self._value(position)) / self.unit, _MIN_SIZE)
            return _TOLERANCE * slope * np.minimum(size / np.cosh(position), 1)

        # A high quantile goes with a low hazard.
        hazard_level = None if self.level is None else 1 - self.level
        nodes, hazards, _ = self._table(ends, hazard_level, allowed)
        return self.tail.as_recorded(self._value(np.interp(hazard, hazards, nodes)))
