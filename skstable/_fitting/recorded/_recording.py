"""How values were recorded: censored at limits, and rounded to a grid."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skstable._fitting import Fits
from skstable._numerics.laws import Law
from skstable._utils import Array

# A value counts as lying on a grid if it is within this many ticks of a grid point.
_GRID_TOLERANCE = 1e-4


def min_half_width(standardised: Array) -> Array:
    """Return the smallest half width of an interval that rounding error does not swamp.

    Narrower intervals around these standardised values are widened to it, which only multiplies
    their probability by a constant.
    """
    return 1e-6 * (1 + np.abs(standardised))


class Intervals(NamedTuple):
    """The interval that contains each value. Ends may be infinite, or equal for an exact value."""

    low: Array
    high: Array

    @classmethod
    def exact(cls, values: Array) -> "Intervals":
        """Return the intervals of exact values, in which both ends are the same array."""
        return cls(values, values)

    @property
    def all_exact(self) -> bool:
        """Whether the intervals were made by `exact`, so that each is a single value."""
        return self.low is self.high

    def map(self, function: Callable[[Array], Array]) -> "Intervals":
        """Return the intervals with `function` applied to both ends."""
        low = function(self.low)
        return Intervals(low, low if self.all_exact else function(self.high))

    def take(self, rows: Array | slice | int) -> "Intervals":
        return self.map(lambda ends: ends[rows])

    def standardised(self, loc: Any, inverse_scale: Any) -> "Intervals":
        """Return the intervals of ``(x - loc) * inverse_scale``."""
        return self.map(lambda ends: (ends - loc) * inverse_scale)

    def span(self) -> tuple[float, float]:
        """Return the smallest and the largest finite end."""
        ends = self.low if self.all_exact else np.concatenate(self)
        ends = ends if self.all_exact else ends[np.isfinite(ends)]
        return ends.min(initial=np.inf), ends.max(initial=-np.inf)


class Recording(NamedTuple):
    """The censoring limits and the rounding grid of one or more series.

    Each field is a number, or an array that broadcasts against the values.

    Attributes
    ----------
    low, high
        The limits. A value at or beyond one of them is censored.
    tick
        The step of the grid to which values were rounded, or NaN if they are exact.
    fine
        If some values lie off that grid, the step of their finer grid, or 0 if they are exact. It
        is NaN if there is only one grid.
    origin
        A point of the grid.
    """

    low: Any = -np.inf
    high: Any = np.inf
    tick: Any = np.nan
    fine: Any = np.nan
    origin: Any = 0.0

    @classmethod
    def from_fits(cls, fits: Fits) -> "Recording":
        """Return how each fitted series was recorded. Each entry has shape (n_series,)."""
        return cls(*fits.statistics.get("recording", np.tile(cls(), (len(fits), 1))).T)

    def take(self, rows: Any) -> "Recording":
        """Return the recording with every field indexed by `rows`."""
        return Recording(*(entry[rows] for entry in self))

    def in_units(self, centre: Any, unit: Any) -> "Recording":
        """Return the recording of ``(values - centre) / unit``."""
        low, high, origin = ((part - centre) / unit for part in (self.low, self.high, self.origin))
        return Recording(low, high, self.tick / unit, self.fine / unit, origin)

    @property
    def is_censored(self) -> Any:
        """Whether each series has at least one finite limit."""
        return np.isfinite(self.low) | np.isfinite(self.high)

    def edges(self) -> tuple[Array, Array]:
        """Return the lower and upper true values beyond which a value is recorded as censored.

        For exact values they are the limits. For rounded values they lie half a tick inside the
        first grid point that is censored.
        """
        with np.errstate(invalid="ignore"):
            below = np.floor((self.low - self.origin) / self.tick + _GRID_TOLERANCE) + 0.5
            above = np.ceil((self.high - self.origin) / self.tick - _GRID_TOLERANCE) - 0.5
        exact = np.isnan(self.tick)
        return (
            np.where(exact, self.low, self.origin + below * self.tick),
            np.where(exact, self.high, self.origin + above * self.tick),
        )

    def widths(self, values: Array) -> Array:
        """Return the step to which each value was rounded, or 0 if it is exact."""
        steps = (values - self.origin) / self.tick
        finer = (np.abs(steps - np.round(steps)) > _GRID_TOLERANCE) & ~np.isnan(self.fine)
        return np.nan_to_num(np.where(finer, self.fine, self.tick))

    def intervals(self, values: Array, min_half: Any = 0.0) -> tuple[Array, Array]:
        """Return the lower and upper ends of the interval that contains each true value.

        The interval of an uncensored value extends at least `min_half` to each side.
        """
        half, (lower, upper) = np.maximum(self.widths(values) / 2, min_half), self.edges()
        below, above = values <= self.low, values >= self.high
        return (
            np.where(below, -np.inf, np.where(above, upper, values - half)),
            np.where(above, np.inf, np.where(below, lower, values + half)),
        )

    def applied(self, draws: Array) -> Array:
        """Round and clip the true values `draws`, as they would have been recorded."""
        if np.isnan(self.tick).all() and not np.any(self.is_censored):
            return draws
        rounded = self.origin + self.tick * np.round((draws - self.origin) / self.tick)
        return np.clip(np.where(np.isnan(self.tick), draws, rounded), self.low, self.high)

    def log_likelihood(self, law: Law, values: Array) -> Array:
        """Return each value's log density, or its log tail probability if it is censored."""
        out, (lower, upper) = law.logpdf(values), self.edges()
        if (below := values <= self.low).any():
            out = np.where(below, law.logcdf(lower), out)
        if (above := values >= self.high).any():
            out = np.where(above, law.logsf(upper), out)
        return out

    def bins(self, centre: Any, width: Any, ends: tuple[Any, Any], count: int) -> Array:
        """Return the edges of bins that hold nearly all the information in recorded values.

        There are `count` finite edges, on the last axis, between an infinite first and last one.
        They are evenly spaced in ``asinh((x - centre) / width)``, and run between the limits, or
        between `ends` if those are closer. With a grid, they lie midway between its points.
        """
        lower, upper = (np.clip(edge, *ends) for edge in self.edges())
        first, last = np.arcsinh((lower - centre) / width), np.arcsinh((upper - centre) / width)
        inner = centre + width * np.sinh(first + (last - first) * np.linspace(0, 1, count))
        between = self._replace(low=-np.inf, high=np.inf, origin=self.origin + self.tick / 2)
        outer = np.full((*inner.shape[:-1], 1), np.inf)
        return np.concatenate([-outer, between.applied(inner), outer], axis=-1)
