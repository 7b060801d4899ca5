"""What the displays share: the column to show, and axes that extreme values cannot flatten."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skstable._fitting import BatchFitter, Fits, final_step
from skstable._numerics import Law
from skstable._utils import Array, check_count, require

DATA, MODEL, GUIDE = "C0", "C1", "0.55"
# Points drawn from the body of a sample, and at most from each tail.
_MOST_POINTS = 500
# Axes reach to the values that one sample in 1,000 would hold under the fitted law, and to no
# fewer than 100 half interquartile ranges, so that a law too light for the data shows as such.
_RARE, _LEAST_RANGE = 1e-3, 100


def pyplot() -> Any:
    return require("matplotlib.pyplot", "plot")


class Display(ABC):
    """Holds the numbers of a plot. After `plot`, `ax_` and `figure_` hold the drawing."""

    @abstractmethod
    def _draw(self, ax: Any) -> None: ...

    def plot(self, ax: Any = None) -> Self:
        """Draw on the matplotlib axes `ax`, or in a new figure."""
        if ax is None:
            _, ax = pyplot().subplots(layout="constrained")
        self._draw(ax)
        self.ax_, self.figure_ = ax, ax.figure
        return self


def column_number(estimator: Any, column: int | str) -> int:
    names = list(getattr(estimator, "feature_names_in_", []))
    if not isinstance(column, str):
        check_count("column", column, 0, estimator.n_features_in_ - 1)
        return int(column)
    if column not in names:
        raise ValueError(f"column must be a number or one of {names!r:.200}; got {column!r}.")
    return names.index(column)


@dataclass(frozen=True)
class Column:
    """One column's sorted values, beside what was fitted to it."""

    fitter: BatchFitter
    values: Array
    # The column as the caller gave it, and its name on an axis.
    key: int | str
    name: str
    # The fit of this column alone.
    fit: Fits

    @classmethod
    def of(cls, estimator: Any, X: Any, column: int | str) -> Self:
        pyplot()
        fitted, X = final_step(estimator, X)
        estimator = fitted.estimator
        j = column_number(estimator, column)
        values = fitted.read(X)[:, j]
        values = np.sort(values[~np.isnan(values)])
        if values.size < 5 or values[values.size // 4] == values[-1 - values.size // 4]:
            raise ValueError(
                f"Cannot plot column {column!r}: it was not fitted, or has too few distinct values."
            )
        names = getattr(estimator, "feature_names_in_", None)
        name = getattr(X, "name", None) or "value" if names is None else names[j]
        return cls(fitted.fitter, values, column, str(name), fitted.fits.take(slice(j, j + 1)))

    @property
    def law(self) -> Law:
        return self.fitter.law(*self.fit.parameters[0])

    @property
    def centre(self) -> float:
        return float(np.median(self.values))

    @property
    def unit(self) -> float:
        """Half the interquartile range."""
        return (
            float(self.values[-1 - self.values.size // 4] - self.values[self.values.size // 4]) / 2
        )

    @property
    def limits(self) -> tuple[float, float]:
        """The range that is shown; values beyond it are only counted."""
        rare = _RARE / self.values.size
        ends = np.array([self.law.ppf(rare), self.law.isf(rare)])
        distance = np.abs(ends - self.centre).max().clip(_LEAST_RANGE * self.unit, 1e100)
        return self.centre - distance, self.centre + distance

    def shown(self) -> tuple[Array, int]:
        """Ranks of the values to draw as points, and the number of values beyond the limits."""
        n, (low, high) = self.values.size, self.limits
        tail = np.geomspace(1, n, _MOST_POINTS).astype(int) - 1
        ranks = np.unique([tail, n - 1 - tail, np.linspace(0, n - 1, _MOST_POINTS).astype(int)])
        inside = (self.values >= low) & (self.values <= high)
        return ranks[inside[ranks]], int(n - inside.sum())


class ColumnDisplay(Display):
    """A display of one column that has no options of its own."""

    @classmethod
    @abstractmethod
    def _of(cls, data: Column) -> Self:
        """The numbers of the plot, not yet drawn."""

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, *, column: int | str = 0, ax: Any = None
    ) -> Self:
        """Plot one column of `X`. The parameters are those of `DensityDisplay.from_estimator`."""
        return cls._of(Column.of(estimator, X, column)).plot(ax)


def data_label(hidden: int, name: str = "data") -> str:
    return f"{name} ({hidden} beyond the axes)" if hidden else name


def stretch(ax: Any, axis: str, centre: float, unit: float, limits: tuple[float, float]) -> None:
    """Make an axis linear within a few units of `centre`, and logarithmic beyond."""
    step = 10.0 ** np.ceil(np.log10(unit))
    origin, width = round(centre / step) * step, 2 * unit

    def forward(x: Any) -> Any:
        return np.arcsinh((x - origin) / width)

    def inverse(y: Any) -> Any:
        return origin + width * np.sinh(np.clip(y, -600, 600))

    low, high = forward(np.array(limits))
    # Ticks at 1 and 3 times powers of ten, as many as have room.
    offsets, last = [0.0], 0.0
    for offset in np.outer(step * 10.0 ** np.arange(-1, 120), [1, 3]).ravel():
        if (at := np.arcsinh(offset / width)) - last > (high - low) / 9:
            offsets, last = [-offset, *offsets, offset], at
    # Far from the origin, its own digits are rounded away.
    grain = 10.0 ** np.floor(np.log10(np.where(offsets, np.abs(offsets), step)) + 1e-9)
    ticks = np.round((origin + np.array(offsets)) / grain) * grain + 0.0
    getattr(ax, f"set_{axis}scale")("function", functions=(forward, inverse))
    getattr(ax, f"set_{axis}ticks")(ticks, [f"{tick:.8g}" for tick in ticks])
    margin = 0.03 * (high - low)
    getattr(ax, f"set_{axis}lim")(inverse(low - margin), inverse(high + margin))
