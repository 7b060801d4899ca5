"""A plot of the rows' Mahalanobis distances under an elliptical fit, against their fitted law."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skstable._fitting.models import unwrap_model
from skstable._numerics.elliptical import distance_law
from skstable._utils import Array
from skstable.covariance import EllipticalStable
from skstable.plotting._base import GUIDE_COLOUR, Column, Display, Pen, pyplot


@dataclass(eq=False, repr=False)
class DistanceDisplay(Display):
    """The share of rows beyond each Mahalanobis distance, on log-log axes.

    A stable tail is a line of slope -alpha. The normal law with the same median distance is drawn
    beside it.

    Attributes
    ----------
    observed, fitted, normal : ndarray of shape (2, n_points)
        Distances, which are not squared, and the probabilities of exceeding them.
    ax_, figure_
        The matplotlib axes and their figure.

    Examples
    --------
    >>> from skstable import EllipticalStable, MultivariateStable, plotting
    >>> X = MultivariateStable(1.5, 3).rvs(200, random_state=0)
    >>> display = plotting.DistanceDisplay.from_estimator(EllipticalStable().fit(X), X)
    """

    observed: Array
    fitted: Array
    normal: Array

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, *, ax: Any = None, name: str | None = None, **style: Any
    ) -> Self:
        """Plot the rows of `X` under a fitted `EllipticalStable` or `StableEnvelope`."""
        pyplot()
        model = unwrap_model(estimator)
        if not isinstance(model, EllipticalStable):
            raise ValueError(
                f"estimator must be an EllipticalStable or a StableEnvelope; got {estimator!r:.80}."
            )
        data = Column.of(estimator, X, 0)
        distances, positions = data.points()
        shown = distances >= data.centre / 3
        grid = np.geomspace(data.centre / 3, 1.3 * distances[-1], 200)
        normal = distance_law(2, model.n_features_in_)
        curves = data.law.sf(grid), normal.sf(grid * normal.median() / data.centre)
        observed = np.array([distances, 1 - positions])[:, shown]
        display = cls(observed, *(np.array([grid, curve]) for curve in curves))
        return display.plot(ax, name=name, **style)

    def _draw(self, ax: Any, pen: Pen) -> None:
        pen.draw_shared(*self.observed, ".", markersize=4, label="data")
        pen.draw(self.fitted[0], self.fitted[1], "fitted")
        pen.draw_shared(*self.normal, "--", color=GUIDE_COLOUR, label="normal law")
        ax.set(xscale="log", yscale="log", ylim=(0.2 * self.observed[1].min(), 1.2))
        pen.label_axes("Mahalanobis distance", "probability beyond", "upper right")
