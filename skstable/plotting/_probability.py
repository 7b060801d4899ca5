"""Plots that compare the quantiles, probabilities and tails of a sample with a fitted law's."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skstable._fitting.batches import FittedColumns
from skstable._fitting.models import last_step, row_laws, unwrap_model
from skstable._utils import Array, Count, silence
from skstable.extremes import GeneralizedPareto
from skstable.plotting._base import (
    DATA_COLOUR,
    GUIDE_COLOUR,
    Column,
    Display,
    FromColumnMixin,
    Pen,
    column_number,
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

    @classmethod
    def _from_column(cls, data: Column) -> Self:
        values, positions = data.points()
        return cls(data.law.ppf(positions), values, data)

    def _draw(self, ax: Any, pen: Pen) -> None:
        data = self._column
        ends = min(self.fitted[0], self.observed[0]), max(self.fitted[-1], self.observed[-1])
        line = np.sort([*self.fitted, *ends])
        pen.draw(self.fitted, self.observed, data.label(data.limits), **_DOT_STYLE)
        pen.draw_shared(line, line, color=GUIDE_COLOUR, label="perfect fit", zorder=1)
        if pen.number:  # keep the earlier fits in view
            ends = min(ends[0], ax.dataLim.xmin), max(ends[1], ax.dataLim.xmax)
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
        probabilities of exceeding them.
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
        """Plot the tails of one column of `X` against a fitted estimator.

        The parameters are those of `DensityDisplay.from_estimator`.
        """
        if isinstance(unwrap_model(estimator), GeneralizedPareto):
            display = cls._from_tail_fit(*last_step(estimator, X), column)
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
    def _from_tail_fit(cls, fit: GeneralizedPareto, X: Any, column: Any) -> Self:
        """Compute the fitted side of one column, from the threshold to beyond the data."""
        fitted, rows = FittedColumns(fit), row_laws(fit, X, None)
        side, table, names = fitted.fitter.estimator.get_params()["tail"], rows.values, rows.names
        j = column_number(
            column, names or [], table.shape[1], is_name=isinstance(column, str | tuple)
        )
        values = np.sort(table[~np.isnan(table[:, j]), j])
        if not values.size:
            raise ValueError(f"Cannot plot column {column!r}: it was not fitted, or has no values.")
        centre, ranks = np.median(values), thinned_ranks(values.size)
        share = np.atleast_1d(fit.k_)[j] / fitted.fits.n_values[j]
        probabilities = np.geomspace(share, _LOWEST_SHOWN / max(values.size, 1 / share), 60)
        # These probabilities may be out of range for the other columns, which are not drawn.
        with silence("all"):
            grid = probabilities[:, None]
            quantiles, ends = fit.tail_isf(grid)[:, j], fit.tail_isf_interval(grid)[:, j].T
        origin = centre if side == "right" else -centre
        distances, offsets = quantiles - origin, values[ranks] - centre
        nearest = distances[distances > 0].min(initial=np.abs(offsets).max()) / 2
        observed = _observed_tails(offsets, (ranks + 0.5) / values.size, nearest)
        curve, name = np.array([distances, probabilities]), str(names[j]) if names else "value"
        data = Column(
            values, rows.law, column, name, fitted.fitter, fitted.fits.take(slice(j, j + 1))
        )
        return cls({side: observed[side]}, {side: curve}, data, ends - origin)

    def _draw(self, ax: Any, pen: Pen) -> None:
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
        pen.label_axes(
            xlabel, "probability beyond", "best", title=None if title == "data" else title
        )
