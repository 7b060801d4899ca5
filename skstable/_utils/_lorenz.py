"""What the Lorenz display reads from a fit of incomes."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from skstable._utils._typing import Array


class FittedSurvey(NamedTuple):
    """One survey's own ordinates, of shape (2, n_points), and the name of the family fitted."""

    points: Array
    family: str


class HoldsSurveys(ABC):
    """An estimator that keeps the surveys that it was fitted to."""

    @abstractmethod
    def _survey(self, row: int) -> FittedSurvey: ...

    @abstractmethod
    def _curves(self, levels: Array, rows: slice = slice(None)) -> Array:
        """The fitted Lorenz curves of some surveys, of shape (n_surveys, n_levels)."""


def survey_and_curve(fit: HoldsSurveys, row: int, levels: Array) -> tuple[FittedSurvey, Array]:
    """One survey, and its fitted curve at `levels`."""
    return fit._survey(row), fit._curves(levels, slice(row, row + 1))[0]
