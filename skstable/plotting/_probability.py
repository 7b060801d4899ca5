"""Plots that compare the quantiles, probabilities and tails of a sample with a fitted law's."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skstable._utils import Array
from skstable.plotting._base import DATA_COLOUR, GUIDE_COLOUR, Column, Display, FromColumnMixin, Pen

# This style draws unconnected dots.
_DOT_STYLE = {"marker": ".", "linestyle": "none"}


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


@dataclass(eq=False, repr=False)
class TailDisplay(Display, FromColumnMixin):
    """Both tails on log-log axes, where a power law is a line of slope -alpha.

    Attributes
    ----------
    observed, fitted : dict of ndarray
        For ``"left"`` and ``"right"``, an array with two rows: distances from the median, and the
        probabilities of exceeding them.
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

    @classmethod
    def _from_column(cls, data: Column) -> Self:
        values, below = data.points()
        centre, nearest = data.centre, data.unit / 2
        offsets = values - centre
        grid = np.geomspace(nearest, 1.3 * np.abs(offsets).max(), 200)
        observed = {
            "left": np.array([-offsets, below])[:, -offsets >= nearest],
            "right": np.array([offsets, 1 - below])[:, offsets >= nearest],
        }
        fitted = {
            "left": np.array([grid, data.law.cdf(centre - grid)]),
            "right": np.array([grid, data.law.sf(centre + grid)]),
        }
        return cls(observed, fitted, data)

    def _draw(self, ax: Any, pen: Pen) -> None:
        data = self._column
        for side, marker, face in (("left", "<", "none"), ("right", ">", DATA_COLOUR)):
            pen.draw_shared(
                *self.observed[side], marker, mfc=face, markersize=4, label=f"{side} tail"
            )
        distance, beyond = self.fitted["right"]
        pen.name = f"{pen.name or 'fitted'}, right"
        pen.draw(distance, beyond, "fitted")
        label = pen.name.removesuffix("right") + "left"
        ax.plot(*self.fitted["left"], "--", color=pen.colour, label=label)
        ax.set(xscale="log", yscale="log", ylim=(0.1 / data.values.size, 1))
        label = data.label(data.limits)
        title = None if label == "data" else label
        xlabel = f"distance of {data.name} from its median"
        pen.label_axes(xlabel, "probability beyond", "best", title=title)
