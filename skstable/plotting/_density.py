"""The fitted density over a histogram."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skstable._utils import Array, Count, check_count, check_flag
from skstable.plotting._base import DATA_COLOUR, Column, Display, Pen

# A linear plot shows only the body of the sample, which is this many half interquartile ranges on
# each side of the median.
_BODY_RADIUS = 8
# The histogram has this many bins by default.
_DEFAULT_BINS = 50


@dataclass(eq=False, repr=False)
class DensityDisplay(Display):
    """The fitted density over a histogram. Make one with `from_estimator`.

    Attributes
    ----------
    edges, heights : ndarray
        The histogram, as a density of the whole sample.
    x, density : ndarray
        The fitted curve.
    ax_, figure_
        The matplotlib axes and their figure.

    Examples
    --------
    >>> from skstable import McCulloch, Stable
    >>> from skstable.plotting import DensityDisplay
    >>> x = Stable(1.5).rvs(1000, random_state=0)
    >>> DensityDisplay.from_estimator(McCulloch().fit(x), x, log=True).ax_.get_yscale()
    'log'
    """

    edges: Array
    heights: Array
    x: Array
    density: Array
    _log: bool
    _column: Column

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: Any = None,
        *,
        column: Count | str = 0,
        log: bool = False,
        bins: Count = _DEFAULT_BINS,
        ax: Any = None,
        name: str | None = None,
        **style: Any,
    ) -> Self:
        """Plot one column of `X` against a fitted estimator.

        Parameters
        ----------
        estimator : fitted estimator
            It may also end a pipeline, or be the result of a search. A volatility model shows its
            residuals: those of the fit if `X` is what was fitted, and else those of its forecasts.
        X : array-like of shape (n_samples, n_features) or (n_samples,)
            The data fitted, or held-out data.
        y : array-like of shape (n_samples,), optional
            The target of a `~skstable.StableRegressor`, whose standardised residuals are shown.
        column : int or str, default=0
            The column to show.
        log : bool, default=False
            Whether to show the tails, on logarithmic axes, and not only the body.
        bins : int, default=50
            Number of bins, up to 10,000.
        ax : matplotlib axes, optional
            Where to draw. By default, in a new figure.
        name : str, optional
            The label of the fit in the legend.
        **style
            Passed to matplotlib's ``plot``, for the line or points that stand for the fit.
        """
        check_flag("log", log)
        check_count("bins", bins, 1, 10_000)
        data = Column.of(estimator, X, column, y)
        return cls._from_column(data, log, int(bins)).plot(ax, name=name, **style)

    @classmethod
    def _from_column(cls, data: Column, log: bool = False, bins: int = _DEFAULT_BINS) -> Self:
        """Compute the histogram and the fitted density of one column, without drawing them."""
        values, centre, unit = data.values, data.centre, data.unit
        body = centre - _BODY_RADIUS * unit, centre + _BODY_RADIUS * unit
        low, high = data.limits if log else body
        ends = values[values.searchsorted(low)], values[values.searchsorted(high, "right") - 1]

        def grid(count: int) -> Array:
            """Return `count` points that are evenly spaced on the x axis as it will be drawn."""
            if not log:
                return np.linspace(*ends, count)
            first, last = np.arcsinh((np.array(ends) - centre) / (2 * unit))
            inner = centre + 2 * unit * np.sinh(np.linspace(first, last, count)[1:-1])
            return np.concatenate([ends[:1], inner, ends[1:]])

        edges, x = grid(bins + 1), grid(400)
        heights = np.histogram(values, edges)[0] / (values.size * np.diff(edges))
        return cls(edges, heights, x, data.law.pdf(x), log, data)

    def _draw(self, ax: Any, pen: Pen) -> None:
        data, ends = self._column, (self.edges[0], self.edges[-1])
        label = pen.once(data.label(ends))
        if not label.startswith("_"):
            ax.stairs(
                self.heights, self.edges, fill=True, color=DATA_COLOUR, alpha=0.45, label=label
            )
        pen.draw(self.x, self.density, "fitted law")
        peak = max(self.heights.max(), min(self.density.max(), 2 * self.heights.max()))
        if self._log:
            ax.set(yscale="log", ylim=(self.heights[self.heights > 0].min() / 10, 10 * peak))
            data.stretch(ax, "x", ends)
        else:
            ax.set_ylim(0, 1.25 * peak)
        pen.label_axes(data.name, "density")
