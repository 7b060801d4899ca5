"""The interface through which the Lorenz curve display reads a fitted income distribution."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from skstable._utils._typing import Array


class FittedSurvey(NamedTuple):
    """The observed Lorenz curve of one income survey, and the name of the family fitted to it.

    `points` has shape (2, n_points), and holds the cumulative shares of population and of income.
    """

    points: Array
    family: str


class HoldsSurveys(ABC):
    """Base class of estimators that keep the income surveys to which they were fitted."""

    @abstractmethod
    def _survey(self, row: int) -> FittedSurvey:
        """Return the survey in the given row of the training data."""

    @abstractmethod
    def _curves(self, levels: Array, rows: slice = slice(None)) -> Array:
        """Return the fitted Lorenz curves of the surveys in `rows`.

        The curves are evaluated at the population shares `levels`, and the result has shape
        (n_surveys, n_levels).
        """


def survey_and_curve(fit: HoldsSurveys, row: int, levels: Array) -> tuple[FittedSurvey, Array]:
    """Return the survey in `row`, and its fitted Lorenz curve at the population shares `levels`."""
    return fit._survey(row), fit._curves(levels, slice(row, row + 1))[0]
