"""The base classes of the displays, their drawing helper, and the column of data they show."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.batches import BatchFitter, FittedColumns
from skstable._fitting.models import needs_target, row_laws, tail_rows, unwrap_model
from skstable._numerics import PARAMETER_NAMES
from skstable._numerics.laws import Law
from skstable._utils import Array, Count, check_count, require
from skstable._utils.tables import warn_if_misaligned
from skstable.estimators import MaximumLikelihood

# The data and the fits have Okabe and Ito's colours, which stay distinct under colour blindness.
DATA_COLOUR = "#0072B2"
# Reference lines and bands are grey.
GUIDE_COLOUR = "0.55"
# Several fits on the same axes take these colours in turn.
FIT_COLOURS = "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"
# This id marks the line that represents a fit, so that the fits on some axes can be counted.
_FIT_ID = "fit"
# At most this many points are drawn from the body of a sample, and as many from each tail.
_MAX_POINTS = 500
# The axes extend to values that a sample from the fitted law would contain with this probability.
_LIMIT_PROBABILITY = 1e-3
# The axes extend at least this many half interquartile ranges from the median, so that a law whose
# tails are too light for the data is seen to be so.
_MIN_RANGE = 100


def pyplot() -> Any:
    """Import and return ``matplotlib.pyplot``, or raise an error that says how to install it."""
    return require("matplotlib.pyplot", "plot")


class Pen:
    """Draws one fit on axes that other fits may share.

    The fit takes the user's `name` and `style`, or else a default label and the next colour.

    Attributes
    ----------
    number : int
        The number of fits that were already on the axes.
    colour : matplotlib colour
        The colour of this fit.
    line : matplotlib Line2D
        The line that `draw` made.
    """

    def __init__(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        self.ax, self.name = ax, name
        self.style = require("matplotlib.cbook", "plot").normalize_kwargs(style, pyplot().Line2D)
        self.number = sum(line.get_gid() == _FIT_ID for line in ax.lines)
        self.colour = self.style.get("color", FIT_COLOURS[self.number % len(FIT_COLOURS)])
        self.line: Any = None

    def draw(self, x: Any, y: Any, label: str, **defaults: Any) -> None:
        """Plot the fit. The user's name and style override `label` and the `defaults`."""
        options = {"color": self.colour, "label": self.name or label} | defaults | self.style
        (self.line,) = self.ax.plot(x, y, **options, gid=_FIT_ID)

    def draw_shared(self, *data: Any, label: str, color: str = DATA_COLOUR, **style: Any) -> None:
        """Plot something that is not the fit, such as the data, and list it once in the legend."""
        self.ax.plot(*data, color=color, label=self.once(label), **style)

    def label_axes(
        self, xlabel: str, ylabel: str, loc: str | None = "upper left", **legend: Any
    ) -> None:
        """Label both axes, and add a legend without a frame at the location `loc`."""
        self.ax.set(xlabel=xlabel, ylabel=ylabel)
        self.ax.legend(loc=loc, frameon=False, **legend)

    def once(self, label: str) -> str:
        """Return `label`, or a label that legends ignore if the legend already holds it."""
        return "_nolegend_" if label in self.ax.get_legend_handles_labels()[1] else label


class Display(ABC):
    """Base class of the displays, which hold the numbers of a plot and draw them.

    After `plot`, `ax_` and `figure_` are the axes and their figure, and `line_` is the line of the
    fit.
    """

    @abstractmethod
    def _draw(self, ax: Any, pen: Pen) -> None:
        """Draw the whole plot on `ax`, using `pen` for the fit."""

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


def thinned_ranks(n: int) -> Array:
    """Return the positions of the sorted values to draw. The extremes are never left out."""
    tail = np.geomspace(1, n, _MAX_POINTS).astype(int) - 1
    return np.unique([tail, n - 1 - tail, np.linspace(0, n - 1, _MAX_POINTS).astype(int)])


@dataclass(frozen=True)
class Column:
    """The sorted values of one column, with the law and the method that were fitted to it.

    Attributes
    ----------
    values : ndarray of shape (n_values,)
        The data, or the residuals of a model, sorted and without NaN.
    law : Law
        The fitted law of `values`.
    key : int, str or tuple
        The column as the caller specified it, for error messages.
    name : str
        The name of the values in the label of an axis.
    fitter : BatchFitter
        The method. The residuals of a model are treated as a maximum-likelihood fit.
    fit : Fits
        The method's results for this column alone.
    """

    values: Array
    law: Law
    key: Any
    name: str
    fitter: BatchFitter
    fit: Fits

    @classmethod
    def of(cls, estimator: Any, X: Any, column: Any, y: Any = None) -> Self:
        """Extract one column of `X`, or of its residuals, under a fitted `estimator`."""
        pyplot()
        if y is None and needs_target(unwrap_model(estimator)):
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

    @classmethod
    def of_tail(cls, estimator: Any, X: Any, column: Any) -> tuple[Self, Any, int]:
        """Extract one column for a `GeneralizedPareto`, and return that model and its position.

        For a left tail the values are negated, as in the results of the model.
        """
        pyplot()
        rows, model = tail_rows(estimator, X), unwrap_model(estimator)
        is_name, fitted = isinstance(column, str | tuple), FittedColumns(model)
        j = column_number(column, rows.names or [], rows.values.shape[1], is_name=is_name)
        values = np.sort(rows.values[~np.isnan(rows.values[:, j]), j])
        if not values.size:
            raise ValueError(f"Cannot plot column {column!r}: it was not fitted, or has no values.")
        name, fit = str(rows.names[j]) if rows.names else "value", fitted.fits.take(slice(j, j + 1))
        return cls(values, rows.law, column, name, fitted.fitter, fit), model, j

    @property
    def tail_share(self) -> float:
        """The share of the values that the fit of a `GeneralizedPareto` has above its threshold."""
        return float(self.fit.statistics["n_above"][0, 0] / self.fit.n_values[0])

    @property
    def centre(self) -> float:
        """The median of the values."""
        return float(np.median(self.values))

    @property
    def unit(self) -> float:
        """Half the interquartile range of the values."""
        return (
            float(self.values[-1 - self.values.size // 4] - self.values[self.values.size // 4]) / 2
        )

    @property
    def limits(self) -> tuple[float, float]:
        """The ends of the range that is shown. Values outside it are only counted in the legend."""
        tail_probability = _LIMIT_PROBABILITY / self.values.size
        ends = np.array([self.law.ppf(tail_probability), self.law.isf(tail_probability)])
        distance = np.abs(ends - self.centre).max().clip(_MIN_RANGE * self.unit, 1e100)
        return self.centre - distance, self.centre + distance

    def points(self) -> tuple[Array, Array]:
        """Return the values to draw as points, and their plotting positions ``(i - 1/2) / n``.

        A large sample is thinned, but its extremes are kept. Values outside `limits` are left out.
        """
        n, (low, high) = self.values.size, self.limits
        ranks = thinned_ranks(n)
        ranks = ranks[(self.values[ranks] >= low) & (self.values[ranks] <= high)]
        return self.values[ranks], (ranks + 0.5) / n

    def label(self, limits: tuple[float, float]) -> str:
        """Return the legend's label for the data, which counts the values outside `limits`."""
        hidden = np.count_nonzero(~((self.values >= limits[0]) & (self.values <= limits[1])))
        return f"data ({hidden} beyond the axes)" if hidden else "data"

    def stretch(self, ax: Any, axis: str, limits: tuple[float, float]) -> None:
        """Make the ``"x"`` or ``"y"`` axis linear near the median and logarithmic in the tails."""
        # The module is imported on use because it needs matplotlib.
        from skstable.plotting._stretch import stretch_axis

        stretch_axis(ax, axis, self.centre, self.unit, limits)


class FromColumnMixin(ABC):
    """Provides `from_estimator` to a display that shows one column and has no other options."""

    plot: Callable[..., Self]

    @classmethod
    @abstractmethod
    def _from_column(cls, data: Column) -> Self:
        """Compute the numbers of the plot for one column, without drawing them."""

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
        """Plot one column of `X` against a fitted estimator.

        The parameters are those of `DensityDisplay.from_estimator`. For a display with several
        panels, `ax` holds the axes of each.
        """
        return cls._from_fit(estimator, X, y, column).plot(ax, name=name, **style)

    @classmethod
    def _from_fit(cls, estimator: Any, X: Any, y: Any, column: Any) -> Self:
        return cls._from_column(Column.of(estimator, X, column, y))
