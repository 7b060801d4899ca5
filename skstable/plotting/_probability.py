"""Plots that compare the quantiles, probabilities and tails of a sample with a fitted law's."""

from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np

from skstable._fitting.models import unwrap_model
from skstable._utils import Array, Count, check_choice, silence
from skstable.extremes import GeneralizedPareto
from skstable.plotting._base import (
    DATA_COLOUR,
    GUIDE_COLOUR,
    Column,
    Display,
    FromColumnMixin,
    Pen,
    thinned_ranks,
)

# This style draws unconnected dots.
_DOT_STYLE = {"marker": ".", "linestyle": "none"}
# The axes reach down to the probability at which this many values are expected in the sample.
_LOWEST_SHOWN = 0.1


def _stabilised(probability: Array) -> Array:
    """Apply the arcsine transformation, which stabilises the variance of a sample probability."""
    return 2 / np.pi * np.arcsin(np.sqrt(probability))


@dataclass(eq=False, repr=False)
class QQDisplay(Display, FromColumnMixin):
    """Sample quantiles against fitted ones, on axes that turn logarithmic in the tails.

    For a `GeneralizedPareto` it shows only the values above the threshold, on linear axes.

    Attributes
    ----------
    fitted, observed : ndarray
        The fitted and sample quantiles. A large sample is thinned, but its extremes are kept.
    ax_, figure_
        The matplotlib axes and their figure.

    Examples
    --------
    >>> from skstable import McCulloch, Stable, plotting
    >>> x = Stable(1.5).rvs(200, random_state=0)
    >>> display = plotting.QQDisplay.from_estimator(McCulloch().fit(x), x)
    """

    fitted: Array
    observed: Array
    _column: Column
    _is_tail: bool = False

    @classmethod
    def _from_fit(cls, estimator: Any, X: Any, y: Any, column: Any) -> Self:
        if not isinstance(unwrap_model(estimator), GeneralizedPareto):
            return super()._from_fit(estimator, X, y, column)
        data, fit, j = Column.of_tail(estimator, X, column)
        ranks = thinned_ranks(data.values.size)
        beyond = 1 - (ranks + 0.5) / data.values.size
        shown = beyond <= max(data.tail_share, beyond[-1])
        with silence("all"):  # These may be out of range for the other columns.
            fitted = fit.tail_isf(beyond[shown, None])[:, j]
        return cls(fitted, data.values[ranks[shown]], data, _is_tail=True)

    @classmethod
    def _from_column(cls, data: Column) -> Self:
        values, positions = data.points()
        return cls(data.law.ppf(positions), values, data)

    def _draw(self, ax: Any, pen: Pen) -> None:
        data = self._column
        ends = min(self.fitted[0], self.observed[0]), max(self.fitted[-1], self.observed[-1])
        line = np.sort([*self.fitted, *ends])
        label = "tail" if self._is_tail else data.label(data.limits)
        pen.draw(self.fitted, self.observed, label, **_DOT_STYLE)
        pen.draw_shared(line, line, color=GUIDE_COLOUR, label="perfect fit", zorder=1)
        if pen.number:  # keep the earlier fits in view
            ends = min(ends[0], ax.dataLim.xmin), max(ends[1], ax.dataLim.xmax)
        if not self._is_tail:
            for axis in "xy":
                data.stretch(ax, axis, ends)
        pen.label_axes("fitted quantile", f"quantile of {data.name}")


@dataclass(eq=False, repr=False)
class PPDisplay(Display, FromColumnMixin):
    """Michael's stabilised P-P plot, in which all points have about the same variance.

    Both probabilities are mapped to ``2 / pi * arcsin(sqrt(p))``. The band is pointwise, at 95%,
    and takes the parameters as known.

    Attributes
    ----------
    fitted, observed : ndarray
        The fitted and sample probabilities, after that transformation.
    ax_, figure_
        The matplotlib axes and their figure.

    References
    ----------
    Michael, "The stabilized probability plot".

    Examples
    --------
    >>> from skstable import McCulloch, Stable, plotting
    >>> x = Stable(1.5).rvs(200, random_state=0)
    >>> display = plotting.PPDisplay.from_estimator(McCulloch().fit(x), x)
    """

    fitted: Array
    observed: Array
    _n: int

    @classmethod
    def _from_column(cls, data: Column) -> Self:
        values, positions = data.points()
        return cls(_stabilised(data.law.cdf(values)), _stabilised(positions), data.values.size)

    def _draw(self, ax: Any, pen: Pen) -> None:
        line, half_width = np.array([0.0, 1.0]), 1.96 / (np.pi * np.sqrt(self._n))
        pen.draw(self.observed, self.fitted, "data", **_DOT_STYLE, markersize=3)
        if not pen.number:
            ax.plot(line, line, color=GUIDE_COLOUR, linewidth=1, label="perfect fit", zorder=1)
            band = line - half_width, line + half_width
            ax.fill_between(line, *band, color=GUIDE_COLOUR, alpha=0.3, label="95% band")
        pen.label_axes("sample probability (stabilised)", "fitted probability (stabilised)")


def _observed_tails(offsets: Array, below: Array, nearest: float) -> dict[str, Array]:
    """Return the distances of at least `nearest` on each side, and the shares beyond them.

    `offsets` are values less their median, and `below` the shares of the sample below them.
    """
    return {
        "left": np.array([-offsets, below])[:, -offsets >= nearest],
        "right": np.array([offsets, 1 - below])[:, offsets >= nearest],
    }


@dataclass(eq=False, repr=False)
class TailDisplay(Display, FromColumnMixin):
    """Both tails on log-log axes, where a power law is a line of slope -alpha.

    For a `GeneralizedPareto` it shows the fitted side alone, with a band for the 95% intervals of
    the quantiles. Several fits can share one plot: pass the same `ax` to each.

    Attributes
    ----------
    observed, fitted : dict of ndarray
        For ``"left"`` and ``"right"``, an array with two rows: distances from the median, and the
        probabilities of exceeding them. With another `view`, they are values and probabilities, or
        values and return periods.
    interval : ndarray of shape (2, n_points), or None
        For a `GeneralizedPareto`, the least and the largest distance of the interval at each of the
        fitted probabilities.
    ax_, figure_
        The matplotlib axes and their figure.

    Examples
    --------
    >>> from skstable import McCulloch, Stable, plotting
    >>> x = Stable(1.5).rvs(200, random_state=0)
    >>> display = plotting.TailDisplay.from_estimator(McCulloch().fit(x), x)
    """

    observed: dict[str, Array]
    fitted: dict[str, Array]
    _column: Column
    interval: Array | None = None
    _view: str = "distance"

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
        view: str = "distance",
        **style: Any,
    ) -> Self:
        """Plot the tails of one column of `X` against a fitted estimator.

        The parameters are those of `DensityDisplay.from_estimator`, and `view`. For a
        `GeneralizedPareto`, ``view="value"`` draws the values in their own units, and not as
        distances from the median. ``view="period"`` draws them against their return periods, which
        are in years for dated rows.
        """
        check_choice("view", view, ("distance", "value", "period"))
        if isinstance(unwrap_model(estimator), GeneralizedPareto):
            display = cls._from_tail_fit(*Column.of_tail(estimator, X, column), view)
        elif view != "distance":
            raise ValueError(f"view={view!r} is for GeneralizedPareto. Use view='distance'.")
        else:
            display = cls._from_column(Column.of(estimator, X, column, y))
        return display.plot(ax, name=name, **style)

    @classmethod
    def _from_column(cls, data: Column) -> Self:
        values, below = data.points()
        observed, nearest = (
            _observed_tails(values - data.centre, below, data.unit / 2),
            data.unit / 2,
        )
        grid = np.geomspace(nearest, 1.3 * np.abs(values - data.centre).max(), 200)
        fitted = {
            "left": np.array([grid, data.law.cdf(data.centre - grid)]),
            "right": np.array([grid, data.law.sf(data.centre + grid)]),
        }
        return cls(observed, fitted, data)

    @classmethod
    def _from_tail_fit(cls, data: Column, fit: GeneralizedPareto, j: int, view: str) -> Self:
        """Compute the fitted side of column j, from the threshold to beyond the data."""
        settings, share, n = data.fitter.estimator.get_params(), data.tail_share, data.values.size
        probabilities = np.geomspace(share, _LOWEST_SHOWN / max(n, 1 / share), 60)
        with silence("all"):  # These may be out of range for the other columns.
            grid = probabilities[:, None]
            quantiles, ends = fit.tail_isf(grid)[:, j], fit.tail_isf_interval(grid)[:, j].T
        ranks, origin = thinned_ranks(n), data.centre if view == "distance" else 0
        observed = np.array([data.values[ranks] - origin, 1 - (ranks + 0.5) / n])
        curve = np.array([quantiles - origin, probabilities])
        nearest = curve[0, 0]
        if view == "distance":
            nearest = curve[0, curve[0] > 0].min(initial=np.abs(observed[0]).max()) / 2
        observed = observed[:, observed[0] >= nearest]
        if view == "period":
            rate = data.fit.statistics.get("values_per_period", np.ones(1))[0]
            for points in observed, curve:
                per_value = points[1] if settings["block"] is None else -np.log1p(-points[1])
                points[1] = 1 / (rate * per_value)
        side = settings["tail"]
        return cls({side: observed}, {side: curve}, data, ends - origin, view)

    def _draw_periods(self, ax: Any, pen: Pen) -> None:
        ((side, (values, periods)),) = self.fitted.items()
        pen.draw_shared(*self.observed[side][::-1], ".", label="data")
        pen.draw(periods, values, "fitted")
        style = {
            "color": pen.colour,
            "alpha": 0.2,
            "linewidth": 0,
            "label": pen.once("95% interval"),
        }
        ax.fill_between(periods, *cast(Array, self.interval), **style)
        ax.set(xscale="log")
        unit = "years" if self._column.fit.statistics.get("is_dated", [False])[0] else "rows"
        pen.label_axes(f"return period in {unit}", self._value_name)

    @property
    def _value_name(self) -> str:
        return f"minus {self._column.name}" if "left" in self.fitted else self._column.name

    def _draw(self, ax: Any, pen: Pen) -> None:
        if self._view == "period":
            self._draw_periods(ax, pen)
            return
        for side, points in self.observed.items():
            marker, face = ("<", "none") if side == "left" else (">", DATA_COLOUR)
            pen.draw_shared(*points, marker, mfc=face, markersize=4, label=f"{side} tail")
        name = pen.name or "fitted"
        *other_sides, side = self.fitted
        distance, beyond = self.fitted[side]
        pen.name = f"{name}, {side}"
        pen.draw(distance, beyond, "fitted")
        for side in other_sides:
            ax.plot(*self.fitted[side], "--", color=pen.colour, label=f"{name}, {side}")
        data, title = self._column, "data"
        if self.interval is None:
            title = data.label(data.limits)
        else:
            style = {"color": pen.colour, "alpha": 0.2, "linewidth": 0}
            ax.fill_betweenx(beyond, *self.interval, **style, label=f"{name}, 95% interval")
        ax.set(xscale="log", yscale="log", ylim=(_LOWEST_SHOWN / data.values.size, 1))
        xlabel = f"distance of {data.name} from its median"
        if self._view == "value":
            xlabel = self._value_name
            ax.set(xscale="log" if distance[0] > 0 else "linear")
        pen.label_axes(
            xlabel, "probability beyond", "best", title=None if title == "data" else title
        )
