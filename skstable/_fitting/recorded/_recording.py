"""How values were recorded: clipped at limits, and rounded to ticks."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skstable._fitting import Fits
from skstable._numerics.laws import Law
from skstable._utils import Array

# A value is on a grid if it is this close to it, in steps.
_ON_GRID = 1e-4


def least_half_width(standardised: Array) -> Array:
    """Narrower intervals about these values would be lost to rounding.

    They are widened to this, which multiplies their probability by a constant.
    """
    return 1e-6 * (1 + np.abs(standardised))


class Intervals(NamedTuple):
    """The ends between which each value lies. They meet for an exact one, and may be infinite."""

    low: Array
    high: Array

    @classmethod
    def exact(cls, values: Array) -> "Intervals":
        return cls(values, values)

    @property
    def all_exact(self) -> bool:
        return self.low is self.high

    def map(self, function: Callable[[Array], Array]) -> "Intervals":
        """With `function` applied to both ends."""
        low = function(self.low)
        return Intervals(low, low if self.all_exact else function(self.high))

    def take(self, rows: Array | slice | int) -> "Intervals":
        return self.map(lambda ends: ends[rows])

    def standardised(self, loc: Any, inverse_scale: Any) -> "Intervals":
        return self.map(lambda ends: (ends - loc) * inverse_scale)

    def span(self) -> tuple[float, float]:
        """The least and the largest finite end."""
        ends = self.low if self.all_exact else np.concatenate(self)
        ends = ends if self.all_exact else ends[np.isfinite(ends)]
        return ends.min(initial=np.inf), ends.max(initial=-np.inf)


class Recording(NamedTuple):
    """Each entry is a number, or an array that broadcasts against the values."""

    # A value at or past one of these is censored.
    low: Any = -np.inf
    high: Any = np.inf
    # The step of the grid through `origin`, or NaN for exact values. If some values are on a finer
    # grid instead, `fine` is its step: 0 if they are exact.
    tick: Any = np.nan
    fine: Any = np.nan
    origin: Any = 0.0

    @classmethod
    def of_fits(cls, fits: Fits) -> "Recording":
        """Return how each fitted series was recorded. Each entry has shape (n_series,)."""
        return cls(*fits.statistics.get("recording", np.tile(cls(), (len(fits), 1))).T)

    def take(self, rows: Any) -> "Recording":
        """Index every entry with `rows`."""
        return Recording(*(entry[rows] for entry in self))

    def in_units(self, centre: Any, unit: Any) -> "Recording":
        """That of ``(values - centre) / unit``."""
        low, high, origin = ((part - centre) / unit for part in (self.low, self.high, self.origin))
        return Recording(low, high, self.tick / unit, self.fine / unit, origin)

    @property
    def is_censored(self) -> Any:
        return np.isfinite(self.low) | np.isfinite(self.high)

    def edges(self) -> tuple[Array, Array]:
        """The true values beyond which a value is censored. A rounded one reaches half a tick."""
        with np.errstate(invalid="ignore"):
            below = np.floor((self.low - self.origin) / self.tick + _ON_GRID) + 0.5
            above = np.ceil((self.high - self.origin) / self.tick - _ON_GRID) - 0.5
        exact = np.isnan(self.tick)
        return (
            np.where(exact, self.low, self.origin + below * self.tick),
            np.where(exact, self.high, self.origin + above * self.tick),
        )

    def widths(self, values: Array) -> Array:
        """The step to which each value was rounded; 0 if it is exact."""
        steps = (values - self.origin) / self.tick
        finer = (np.abs(steps - np.round(steps)) > _ON_GRID) & ~np.isnan(self.fine)
        return np.nan_to_num(np.where(finer, self.fine, self.tick))

    def intervals(self, values: Array, least: Any = 0.0) -> tuple[Array, Array]:
        """The ends between which each true value lies. No half width is under `least`."""
        half, (lower, upper) = np.maximum(self.widths(values) / 2, least), self.edges()
        below, above = values <= self.low, values >= self.high
        return (
            np.where(below, -np.inf, np.where(above, upper, values - half)),
            np.where(above, np.inf, np.where(below, lower, values + half)),
        )

    def applied(self, draws: Array) -> Array:
        """True values, as they would have been recorded."""
        if np.isnan(self.tick).all() and not np.any(self.is_censored):
            return draws
        rounded = self.origin + self.tick * np.round((draws - self.origin) / self.tick)
        return np.clip(np.where(np.isnan(self.tick), draws, rounded), self.low, self.high)

    def log_likelihood(self, law: Law, values: Array) -> Array:
        """The log density of each value, or the log probability of its tail if it is censored."""
        out, (lower, upper) = law.logpdf(values), self.edges()
        if (below := values <= self.low).any():
            out = np.where(below, law.logcdf(lower), out)
        if (above := values >= self.high).any():
            out = np.where(above, law.logsf(upper), out)
        return out

    def bins(self, centre: Any, width: Any, ends: tuple[Any, Any], count: int) -> Array:
        """Edges, on a last axis, of bins that tell nearly as much as the recorded values.

        They are even in ``asinh((x - centre) / width)`` between the limits or else the `ends`, and
        on the grid if there is one. The outer two are infinite.
        """
        lower, upper = (np.clip(edge, *ends) for edge in self.edges())
        first, last = np.arcsinh((lower - centre) / width), np.arcsinh((upper - centre) / width)
        inner = centre + width * np.sinh(first + (last - first) * np.linspace(0, 1, count))
        between = self._replace(low=-np.inf, high=np.inf, origin=self.origin + self.tick / 2)
        outer = np.full((*inner.shape[:-1], 1), np.inf)
        return np.concatenate([-outer, between.applied(inner), outer], axis=-1)
