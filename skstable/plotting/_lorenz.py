"""Lorenz curves."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skstable._utils import Array, Count, check_count, survey_and_curve
from skstable.income import GroupedIncomeEstimator, gini, lorenz_curve
from skstable.plotting._base import GUIDE_COLOUR, Display, Pen

# The curve is drawn at these shares of the population, which are closer together at its steep upper
# end.
_LEVELS = np.sin(np.linspace(0, np.pi / 2, 400))
# This labels the diagonal, which is drawn only once on shared axes.
_EQUALITY = "equality"


@dataclass(eq=False, repr=False)
class LorenzDisplay(Display):
    """A Lorenz curve: of a fitted law, with the survey's points, or of raw incomes.

    Attributes
    ----------
    population, income : ndarray
        The curve.
    points : ndarray of shape (2, n_points)
        The survey's own ordinates; empty for raw incomes.
    gini : float
        The Gini index of the curve.
    name : str
        The label of the curve.
    ax_, figure_
        The matplotlib axes and their figure.

    Examples
    --------
    >>> from skstable.plotting import LorenzDisplay
    >>> LorenzDisplay.from_incomes([0, 0, 0, 1]).gini
    0.75
    """

    population: Array
    income: Array
    points: Array
    gini: float
    name: str

    @classmethod
    def from_estimator(
        cls,
        estimator: GroupedIncomeEstimator,
        X: Any = None,
        *,
        row: Count = 0,
        name: str | None = None,
        ax: Any = None,
        **style: Any,
    ) -> Self:
        """Plot one fitted survey.

        Parameters
        ----------
        estimator : fitted GroupedIncomeEstimator
            The fit, which also holds the survey's points.
        X : ignored
            Present for consistency with the other displays.
        row : int, default=0
            The survey to show.
        name : str, optional
            The label of the curve; by default the family.
        ax : matplotlib axes, optional
            The axes to draw on, which several curves may share.
        **style
            Passed to matplotlib's ``plot``, for the curve.
        """
        if not isinstance(estimator, GroupedIncomeEstimator):
            raise ValueError(f"estimator must be a GroupedIncomeEstimator; got {estimator!r:.80}.")
        check_is_fitted(estimator)
        ginis = np.atleast_1d(estimator.gini_)
        check_count("row", row, 0, ginis.size - 1)
        if np.isnan(ginis[row]):
            raise ValueError(f"Cannot plot row {row}: it was not fitted.")
        survey, curve = survey_and_curve(estimator, int(row), _LEVELS)
        label = name or survey.family
        return cls(_LEVELS.copy(), curve, survey.points, float(ginis[row]), label).plot(ax, **style)

    @classmethod
    def from_incomes(
        cls,
        incomes: ArrayLike,
        *,
        sample_weight: ArrayLike | None = None,
        name: str = "data",
        ax: Any = None,
        **style: Any,
    ) -> Self:
        """Plot the curve of raw incomes; see `lorenz_curve` and `from_estimator`."""
        curve = lorenz_curve(incomes, _LEVELS, sample_weight=sample_weight)
        return cls(
            _LEVELS.copy(), curve, np.empty((2, 0)), gini(incomes, sample_weight), name
        ).plot(ax, **style)

    def _draw(self, ax: Any, pen: Pen) -> None:
        if _EQUALITY not in [line.get_label() for line in ax.lines]:
            ax.plot([0, 1], [0, 1], color=GUIDE_COLOUR, linestyle=":", label=_EQUALITY)
        pen.name = f"{pen.name or self.name} (Gini {self.gini:.3f})"
        pen.draw(self.population, self.income, self.name)
        ax.plot(*self.points, "o", color=pen.colour, markersize=4)
        ax.set(xlim=(0, 1), ylim=(0, 1))
        pen.label_axes("poorest share of the population", "share of income")
