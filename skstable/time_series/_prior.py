"""A prior of independent Student t laws on the variables of a search."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from skstable._utils import Array

_DEGREES = 4
# Data contradict the prior beyond this distance from its centre, in spreads; this correlation of
# the residuals' sizes with the log scale; or this power of a cycle that repeats so many times.
_MOST_SPREADS, _LEAST_CORRELATION, _STRONGEST_CYCLE, _FEWEST_CYCLES = 9.0, 0.05, 15.0, 10


class Prior(NamedTuple):
    """An entry for each variable of a point. An infinite spread leaves that variable free."""

    centre: Array
    spread: Array

    @classmethod
    def of(cls, laws: Mapping[str, tuple[float, float]], names: list[str], free: Array) -> "Prior":
        centre, spread = np.array([laws.get(name, (0, np.inf)) for name in names]).T
        return cls(centre, np.where(free, spread, np.inf))

    def terms(self, point: Array) -> tuple[float, Array, Array]:
        """The log density less its peak, its gradient, and the diagonal of its negated Hessian."""
        u = (point - self.centre) / self.spread
        weight = (_DEGREES + 1) / (_DEGREES + u * u)
        value = -(_DEGREES + 1) / 2 * np.log1p(u * u / _DEGREES).sum()
        bend = weight * (_DEGREES - u * u) / (_DEGREES + u * u)
        return value, -weight * u / self.spread, bend / self.spread**2

    def information(self, point: Array) -> Array:
        """That of the normal prior which pulls as hard at `point`."""
        u = (point - self.centre) / self.spread
        return (_DEGREES + 1) / (_DEGREES + u * u) / self.spread**2

    def is_contradicted(self, point: Array, scales: Array, residuals: Array) -> bool:
        """Whether the estimate has been dragged far from the centre, or the data were not heard.

        Then the sizes of the residuals follow the scale, or have a cycle, as intraday ones do.
        """
        u, n = (point - self.centre) / self.spread, residuals.size
        sizes = np.abs(residuals).argsort().argsort() - (n - 1) / 2
        sizes /= np.linalg.norm(sizes)
        swing = np.log(scales) - np.log(scales).mean()
        correlation = sizes @ swing / np.linalg.norm(swing)
        # The prior expects swings of scale that are not there.
        overreacts = correlation < -max(3 / np.sqrt(n), _LEAST_CORRELATION)
        # Among independent values, each of these powers is exponential with mean 1.
        cycle = (np.abs(np.fft.rfft(sizes)[_FEWEST_CYCLES:]) ** 2).max(initial=0) - np.log(n)
        return bool(u @ u > _MOST_SPREADS**2 or overreacts or cycle > _STRONGEST_CYCLE)
