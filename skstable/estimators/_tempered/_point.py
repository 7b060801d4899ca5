"""A tempered stable law as the point of a search.

The regression and volatility models search the laws of mean 0 and variance 1. That suits residuals,
which are nearly symmetric and have a smooth peak. A raw column may be one-sided, have no variance
to speak of, or have a peak that is a millionth as wide as its body. So the search of one law uses a
`TemperedForm` that follows the body of the law and holds its peak in place.
"""

from typing import NamedTuple

import numpy as np

from skstable._fitting.families import OneLawLikelihood, TemperedFamily
from skstable._fitting.recorded import Intervals
from skstable._numerics import BETA
from skstable._numerics.tempered import POINT_LOC, POINT_LOG_SCALE, TemperedForm, TemperedQuadrature
from skstable._utils import Array

# The anchor is this many times the inverse of the width of the peak.
_ANCHOR_FREQUENCY = 2.0


class _FamilyInForm(TemperedFamily):
    """The tempered laws in a given form. Its bounds come from `TemperedSearch`."""

    def __init__(self, form: TemperedForm) -> None:
        super().__init__()
        self.form = form

    def unidentified(self, shape: Array) -> Array:
        """Mark the rate of a side that has no jumps."""
        return np.array([False, False, shape[BETA] == 1, shape[BETA] == -1])


class TemperedPoint(NamedTuple):
    """A law, as the six variables of a search and the form that gives them their meaning."""

    form: TemperedForm
    point: Array

    @property
    def parameters(self) -> Array:
        """The parameters of `TemperedStable`."""
        return self.form.to_parameters(self.point)

    @property
    def scale(self) -> float:
        return np.exp(self.point[POINT_LOG_SCALE])

    @property
    def is_one_sided(self) -> bool:
        return abs(self.point[BETA]) == 1

    @property
    def family(self) -> TemperedFamily:
        return _FamilyInForm(self.form)

    def peak(self) -> tuple[float, float]:
        """Return the position of the peak of the density, and the width of its finest detail."""
        law, scale = TemperedQuadrature(self.point[:4], self.form, 0, 0, True), self.scale
        return self.point[POINT_LOC] + scale * (law.origin + law.centre), scale * law.width

    def likelihood(self, observed: Intervals, shares: Array) -> OneLawLikelihood:
        """Return the likelihood of some observations, as a function of a point in this form."""
        return OneLawLikelihood(self.family, observed, shares)

    def shifted(self, distance: float) -> "TemperedPoint":
        """Return this law moved to the right by `distance`."""
        point = self.point.copy()
        point[POINT_LOC] += distance
        return self._replace(point=point)

    def anchored(self) -> "TemperedPoint":
        """Return the same law, in the form whose anchor suits the width of its peak."""
        form = self.form._replace(anchor=_ANCHOR_FREQUENCY * self.scale / self.peak()[1])
        shift = self.form.anchor_shift(self.point[:4]) - form.anchor_shift(self.point[:4])
        return self._replace(form=form).shifted(self.scale * shift)
