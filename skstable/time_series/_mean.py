"""The mean of a row, as a linear function of what is known before it."""

from dataclasses import dataclass

import numpy as np

from skstable._fitting import Variable
from skstable._utils import Array, Parameter


@dataclass(frozen=True)
class Mean:
    """A constant."""

    @property
    def variables(self) -> tuple[Variable, ...]:
        return (Variable(Parameter("loc"), 0.5),)

    def regressors(self, x: Array) -> Array:
        """What each variable multiplies in each row, of shape (n_variables, n)."""
        return np.ones((1, x.size))

    def reported(self, variables: Array, centre: float, unit: float) -> tuple[Array, Array]:
        """The parameters in the data's units, and their derivatives by the variables."""
        return centre + unit * variables, np.array([[unit]])
