"""A prior of independent Student t laws on the variables of a search."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from skstable._utils import Array

# With so few degrees of freedom the prior has heavy tails, and data can overrule it.
_DEGREES = 4
# The data contradict the prior if the estimate is more than this many spreads from its centre.
_MAX_DISTANCE = 9.0
# They also do if the sizes of the residuals have a significant negative correlation with the log
# scale that is stronger than this.
_MAX_NEGATIVE_CORRELATION = 0.05
# They also do if the periodogram of those sizes exceeds ``log(n)`` by more than this.
_MAX_CYCLE_POWER = 15.0
# The periodogram is searched only for cycles that repeat at least this many times.
_MIN_CYCLES = 10


class Prior(NamedTuple):
    """Independent Student t laws, with a centre and a spread for each variable of a point.

    A variable with an infinite spread has a flat prior.
    """

    centre: Array
    spread: Array

    @classmethod
    def of(cls, laws: Mapping[str, tuple[float, float]], names: list[str], free: Array) -> "Prior":
        """Return the prior for the variables called `names`.

        `laws` maps some names to a centre and a spread. The other variables get a flat prior, and
        so do the fixed ones, for which the mask `free` is False.
        """
        centre, spread = np.array([laws.get(name, (0, np.inf)) for name in names]).T
        return cls(centre, np.where(free, spread, np.inf))

    def terms(self, point: Array) -> tuple[float, Array, Array]:
        """Return the log density, its gradient, and the diagonal of its negated Hessian.

        The log density is shifted so that it is 0 at the centre.
        """
        u = (point - self.centre) / self.spread
        weight = (_DEGREES + 1) / (_DEGREES + u * u)
        value = -(_DEGREES + 1) / 2 * np.log1p(u * u / _DEGREES).sum()
        curvature = weight * (_DEGREES - u * u) / (_DEGREES + u * u)
        return value, -weight * u / self.spread, curvature / self.spread**2

    def information(self, point: Array) -> Array:
        """Return the precisions of the normal prior that has the same gradient at `point`."""
        u = (point - self.centre) / self.spread
        return (_DEGREES + 1) / (_DEGREES + u * u) / self.spread**2

    def is_contradicted(self, point: Array, scales: Array, residuals: Array) -> bool:
        """Return whether the data contradict the prior.

        They do if the estimate `point` is far from the centre, or if the prior has kept the model
        from fitting them. In the second case the ranks of the absolute residuals fall as the scale
        rises, or have a cycle, as those of intraday returns do.
        """
        u, n = (point - self.centre) / self.spread, residuals.size
        sizes = np.abs(residuals).argsort().argsort() - (n - 1) / 2
        sizes /= np.linalg.norm(sizes)
        log_scales = np.log(scales) - np.log(scales).mean()
        correlation = sizes @ log_scales / np.linalg.norm(log_scales)
        # The prior makes the scale vary more than the data do, if residuals are small at large
        # scales.
        overreacts = correlation < -max(3 / np.sqrt(n), _MAX_NEGATIVE_CORRELATION)
        # For independent values, each ordinate of this periodogram is exponential with mean 1.
        cycle = (np.abs(np.fft.rfft(sizes)[_MIN_CYCLES:]) ** 2).max(initial=0) - np.log(n)
        return bool(u @ u > _MAX_DISTANCE**2 or overreacts or cycle > _MAX_CYCLE_POWER)
