"""The tempered stable laws, as a `Family`."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from skstable._fitting import STABLE_PARAMETERS
from skstable._fitting.families._family import Family, LawFit
from skstable._fitting.families._stable import MAX_ALPHA_ERROR
from skstable._fitting.families._terms import Tail, Terms
from skstable._fitting.recorded import Sample
from skstable._fitting.search import Variable
from skstable._numerics import ALPHA, ALPHA_MIN, BETA, TEMPERED_ALPHA_MAX, TEMPERED_CUSP_BELOW
from skstable._numerics.table import LogTerms
from skstable._numerics.tempered import TemperedForm, TemperedPanels, tempered_information
from skstable._utils import Array, Parameter
from skstable.distributions import TemperedStable

# Rates are per unit of scale. Below this rate, a series of any length shows no tempering.
MIN_RATE = 0.01
# At this rate, a side of the law is normal for all practical purposes.
MAX_RATE = 50.0
RATE_PARAMETERS = tuple(
    Parameter(f"{side}_rate", 0, log_transformed=True, unit_power=-1) for side in ("left", "right")
)
# These are the positions of the two log rates in a shape.
LOG_RATES = slice(2, 4)
# Confidence intervals are only approximate if the standard error of a log rate exceeds this.
_MAX_LOG_RATE_ERROR = 0.35


class TemperedTerms(Terms):
    """The terms of one tempered stable law, for values from `low` to `high`.

    The arguments are those of `TemperedPanels`. The attribute `resolved` is False if some of those
    values are outside the support, or too unlikely to be computed.
    """

    def __init__(self, shape: Array, form: TemperedForm, low: float, high: float) -> None:
        self._arguments = shape, form, low, high
        self._densities = TemperedPanels(*self._arguments)
        self.width, self.resolved = min(self._densities.width, 1), self._densities.resolved

    @cached_property
    def _tails(self) -> TemperedPanels:
        return TemperedPanels(*self._arguments, density=False)

    def density(self, z: Array, *, exact: bool) -> LogTerms:
        return self._densities(z)

    def tail(self, z: Array, *, exact: bool) -> Tail:
        if not self._tails.resolved:  # NaN makes a search reject the step
            return Tail(self._densities(z)._replace(value=np.full(z.size, np.nan)), z < 0)
        return Tail(self._tails(z), self._tails.is_left(z))


class TemperedFamily(Family):
    """The tempered stable laws of mean 0 and variance 1.

    The shape is (alpha, beta, log of the left rate, log of the right rate).
    """

    variables = (
        Variable(STABLE_PARAMETERS[ALPHA], 0.3, (ALPHA_MIN, TEMPERED_ALPHA_MAX)),
        Variable(STABLE_PARAMETERS[BETA], 0.6),
        *(Variable(rate, 1.0, (MIN_RATE, MAX_RATE)) for rate in RATE_PARAMETERS),
    )
    min_smooth_index = TEMPERED_CUSP_BELOW
    is_tempered = True
    form = TemperedForm()

    def __init__(self, **known: float | None) -> None:
        super().__init__(**known)
        if self.known[ALPHA] == 2:
            raise ValueError("alpha must be below 2 for the tempered law.")

    def start(self, residuals: Sample, lower: Array) -> LawFit:
        z = residuals.values[0]
        capped = np.minimum(z * z, 100 * np.quantile(z * z, 0.9) + 1e-9)
        scale = math.sqrt(capped @ residuals.row_shares(0))
        rates = np.clip(7 * scale / np.maximum([-z[0], z[-1]], 1e-9), MIN_RATE, 2)
        return LawFit(self.with_known([1.0, 0, *np.log(rates)]), scale, 0.0)

    def terms(self, shape: Sequence[Any], low: float, high: float) -> Terms | None:
        terms = TemperedTerms(np.array(shape), self.form, low, high)
        return terms if terms.resolved else None

    def information(self, shape: Array, n: float) -> Array:
        inside, limit = shape.copy(), 1 - self.free[BETA] / math.sqrt(n)
        inside[BETA] = np.clip(shape[BETA], -limit, limit)
        low, high = self.law([*self.values(inside)], 1, 0).ppf([1e-7, 1 - 1e-7])
        return tempered_information(inside, self.form, low, high)

    def law(self, parameters: Sequence[Any], scale: Any, loc: Any) -> TemperedStable:
        alpha, beta, left, right = parameters
        return TemperedStable(
            alpha, beta, scale, loc, left_rate=left / scale, right_rate=right / scale
        )

    def has_variance(self, shape: Array) -> bool:
        return True

    def has_approximate_intervals(self, values: Array, errors: Array) -> Array:
        loose = (errors > _MAX_LOG_RATE_ERROR * values)[:, LOG_RATES].any(axis=1)
        return (
            super().has_approximate_intervals(values, errors)
            | loose
            | (errors[:, ALPHA] > MAX_ALPHA_ERROR)
        )
