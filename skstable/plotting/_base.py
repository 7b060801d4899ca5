"""What the displays share: the column to show, and axes that extreme values cannot flatten."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.batches import BatchFitter
from skstable._fitting.models import model_of, needs_target, row_laws
from skstable._numerics import PARAMETER_NAMES
from skstable._numerics.laws import Law
from skstable._utils import Array, Count, check_count, require
from skstable._utils.tables import warn_if_misaligned
from skstable.estimators import MaximumLikelihood

# Okabe and Ito's colours, which stay apart under colour blindness. Fits on one axes take turns.
DATA, GUIDE = "#0072B2", "0.55"
FITS = "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"
# Marks the artist that stands for a fit.
_FIT_ID = "fit"
# Points drawn from the body of a sample, and at most from each tail.
_MOST_POINTS = 500
# Axes reach to the values that one sample in 1,000 would hold under the fitted law, and to no
# fewer than 100 half interquartile ranges, so that a law too light for the data shows as such.
_RARE, _LEAST_RANGE = 1e-3, 100


def pyplot() -> Any:
    return require("matplotlib.pyplot", "plot")


class Pen:
    """Draws what stands for one fit, in the user's style or else in the axes' next colour."""

    def __init__(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        self.ax, self.name = ax, name
        self.style = require("matplotlib.cbook", "plot").normalize_kwargs(style, pyplot().Line2D)
        self.number = sum(line.get_gid() == _FIT_ID for line in ax.lines)
        self.colour = self.style.get("color", FITS[self.number % len(FITS)])
        self.line: Any = None

    def draw(self, x: Any, y: Any, label: str, **defaults: Any) -> None:
        options = {"color": self.colour, "label": self.name or label} | defaults | self.style
        (self.line,) = self.ax.plot(x, y, **options, gid=_FIT_ID)

    def draw_shared(self, *data: Any, label: str, color: str = DATA, **style: Any) -> None:
        """Plot something that is not the fit, such as the data, and list it once in the legend."""
        self.ax.plot(*data, color=color, label=self.once(label), **style)

    def label_axes(
        self, xlabel: str, ylabel: str, loc: str | None = "upper left", **legend: Any
    ) -> None:
        """Label both axes, and add a legend without a frame at the location `loc`."""
        self.ax.set(xlabel=xlabel, ylabel=ylabel)
        self.ax.legend(loc=loc, frameon=False, **legend)

    def once(self, label: str) -> str:
        """A label that the legend does not hold yet, or else none."""
        return "_nolegend_" if label in self.ax.get_legend_handles_labels()[1] else label


class Display(ABC):
    """Holds the numbers of a plot. After `plot`, `ax_`, `figure_` and `line_` hold the drawing."""

    @abstractmethod
    def _draw(self, ax: Any, pen: Pen) -> None: ...

    def plot(self, ax: Any = None, *, name: str | None = None, **style: Any) -> Self:
        """Draw on the matplotlib axes `ax`, or in a new figure.

        `name` labels the fit in the legend, and `style` goes to matplotlib's ``plot`` for it.
        """
        if ax is None:
            _, ax = pyplot().subplots(layout="constrained")
        pen = Pen(ax, name, style)
        self._draw(ax, pen)
        self.ax_, self.figure_, self.line_ = ax, ax.figure, pen.line
        return self


def column_number(column: Any, names: list[Any], count: int, *, is_name: bool) -> int:
    """Return the position of `column`, which is one of `names` or a number below `count`."""
    if not is_name:
        check_count("column", column, 0, count - 1)
        return int(column)
    if column not in names:
        raise ValueError(f"column must be a number or one of {names!r:.200}; got {column!r}.")
    return names.index(column)


@dataclass(frozen=True)
class Column:
    """One column's sorted values, beside what was fitted to it."""

    values: Array
    law: Law
    # The column as the caller gave it, and its name on an axis.
    key: Any
    name: str
    # The method, and its fit of this column alone. The residuals of a model are those of a
    # likelihood fit.
    fitter: BatchFitter
    fit: Fits

    @classmethod
    def of(cls, estimator: Any, X: Any, column: Any, y: Any = None) -> Self:
        pyplot()
        if y is None and needs_target(model_of(estimator)):
            raise ValueError("y must be given, to plot the residuals of a regressor.")
        warn_if_misaligned(X, y=y)
        rows = row_laws(estimator, X, y, in_sample=True)
        is_name = isinstance(column, str | tuple)
        j = column_number(column, rows.names or [], rows.values.shape[1], is_name=is_name)
        values = rows.residuals[:, j]
        values = np.sort(values[~np.isnan(values)])
        if values.size < 5 or values[values.size // 4] == values[-1 - values.size // 4]:
            raise ValueError(
                f"Cannot plot column {column!r}: it was not fitted, or has too few distinct values."
            )
        words = [] if rows.kind is None else [rows.kind]
        name = " of ".join(words + ([str(rows.names[j])] if rows.names else [])) or "value"
        law = rows.law[j]
        if rows.method is None:
            parameters = [[getattr(law, name, np.nan) for name in PARAMETER_NAMES]]
            fit = Fits(np.array(parameters), n_values=np.array([values.size]))
            return cls(values, law, column, name, BatchFitter(MaximumLikelihood()), fit)
        fit = rows.method.fits.take(slice(j, j + 1))
        return cls(values, law, column, name, rows.method.fitter, fit)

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

    def points(self) -> tuple[Array, Array]:
        """Return the values to draw as points, and their plotting positions."""
        n, (low, high) = self.values.size, self.limits
        tail = np.geomspace(1, n, _MOST_POINTS).astype(int) - 1
        ranks = np.unique([tail, n - 1 - tail, np.linspace(0, n - 1, _MOST_POINTS).astype(int)])
        ranks = ranks[(self.values[ranks] >= low) & (self.values[ranks] <= high)]
        return self.values[ranks], (ranks + 0.5) / n

    def label(self, limits: tuple[float, float]) -> str:
        """Return the legend's label for the data, which counts the values outside `limits`."""
        hidden = np.count_nonzero(~((self.values >= limits[0]) & (self.values <= limits[1])))
        return f"data ({hidden} beyond the axes)" if hidden else "data"

    def stretch(self, ax: Any, axis: str, limits: tuple[float, float]) -> None:
        """Make an axis linear within a few units of `centre`, and logarithmic beyond."""
        from skstable.plotting._stretch import stretch_axis

        stretch_axis(ax, axis, self.centre, self.unit, limits)


class FromColumnMixin(ABC):
    """The `from_estimator` of a display that shows one column and has no options of its own."""

    plot: Callable[..., Self]

    @classmethod
    @abstractmethod
    def _of(cls, data: Column) -> Self:
        """The numbers of the plot, not yet drawn."""

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: Any = None,
        *,
        column: Count | str = 0,
        ax: Any = None,
        name: str | None = None,
        **style: Any,
    ) -> Self:
        """Plot one column of `X`. The parameters are those of `DensityDisplay.from_estimator`."""
        return cls._of(Column.of(estimator, X, column, y)).plot(ax, name=name, **style)
