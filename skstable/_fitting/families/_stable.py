"""The stable laws in the S0 parameterisation, as a `Family`."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from skstable._fitting import STABLE_PARAMETERS
from skstable._fitting.families._family import Family, LawFit
from skstable._fitting.families._terms import Tail, Terms
from skstable._fitting.recorded import Sample
from skstable._fitting.search import Variable
from skstable._fitting.stable_search import starting_point
from skstable._fitting.standard_errors import MAX_MARGIN, StandardLaws, moved_inside
from skstable._numerics import ALPHA, BETA, BETA_UNCERTAIN_ABOVE, LOC, SCALE, SHAPE
from skstable._numerics.exact import peak_width
from skstable._numerics.table import Coordinates, LawBatch, LogTerms, with_scale_and_location
from skstable._utils import Array
from skstable.distributions import Stable

# Confidence intervals are only approximate if the standard error of alpha exceeds this.
MAX_ALPHA_ERROR = 0.15


class _TableTerms(Terms):
    """The terms of a stable law, interpolated from the density table.

    `alpha` is a float, or has an entry for each value. `free` says whether alpha and beta are
    estimated, and so need derivatives.
    """

    def __init__(self, alpha: Any, beta: float, free: tuple[bool, bool]) -> None:
        self.alpha, self.beta, self.free = alpha, beta, free

    @cached_property
    def width(self) -> Any:  # type: ignore[override]
        return peak_width(self.alpha)

    def _laws(self, density: bool) -> LawBatch:
        """Return the table's evaluator of log densities, or else of log tail probabilities."""
        points = np.zeros((np.size(self.alpha), 4))
        points[:, ALPHA], points[:, BETA] = self.alpha, self.beta
        coordinates, varies = Coordinates.s0(len(points)), np.ndim(self.alpha) > 0
        return LawBatch(points, coordinates, density=density, one_value_each=varies, free=self.free)

    @cached_property
    def _densities(self) -> LawBatch:
        return self._laws(density=True)

    @cached_property
    def _tails(self) -> LawBatch:
        return self._laws(density=False)

    def density(self, z: Array, *, exact: bool) -> LogTerms:
        return self._densities.terms(z, exact=exact)[0]

    def tail(self, z: Array, *, exact: bool) -> Tail:
        return Tail(*self._tails.terms(z, exact=exact, rough=True))

    def take(self, rows: Array) -> Terms:
        return _TableTerms(self.alpha[rows], self.beta, self.free) if np.ndim(self.alpha) else self


class _NormalTerms(Terms):
    """The terms in closed form for a known alpha of 2, which gives a normal law of variance 2."""

    width = 2.0

    @staticmethod
    def _terms(z: Array, value: Array, first: Array, second: Any, density: bool) -> LogTerms:
        """Return the `LogTerms` of `value`, given its first and second derivatives in z."""
        gradient, hessian = np.zeros((3, z.size)), np.zeros((3, 3, z.size))
        gradient[2], hessian[2, 2] = first, second
        return with_scale_and_location(value, gradient, hessian, z, density=density)

    def density(self, z: Array, *, exact: bool) -> LogTerms:
        return self._terms(z, -z * z / 4 - math.log(4 * math.pi) / 2, -z / 2, -0.5, density=True)

    def tail(self, z: Array, *, exact: bool) -> Tail:
        log, left = log_ndtr(-np.abs(z) / math.sqrt(2)), z < 0
        hazard = np.exp(-z * z / 4 - math.log(4 * math.pi) / 2 - log)
        slope = np.where(left, hazard, -hazard)
        return Tail(self._terms(z, log, slope, -slope * (z / 2 + slope), density=False), left)


class StableFamily(Family):
    """The standard stable laws in S0, whose shape is (alpha, beta)."""

    variables = Variable(STABLE_PARAMETERS[ALPHA]), Variable(STABLE_PARAMETERS[BETA])
    normal_variance = 2.0

    def __init__(self, **known: float | None) -> None:
        super().__init__(**known)
        if self.is_normal and self.free[BETA]:
            self.known[BETA] = 0

    @property
    def is_normal(self) -> bool:
        return bool(self.known[ALPHA] == 2)

    @property
    def known_parameters(self) -> Array:
        """The vector (alpha, beta, scale, loc), with NaN for each parameter that is estimated."""
        return np.append(self.known, [np.nan, np.nan])

    def start(self, residuals: Sample, lower: Array) -> LawFit:
        law = starting_point(
            residuals, self.known_parameters, lower[:1], uses_individual_values=True
        )[0]
        if np.isfinite(law).all() and law[SCALE] > 0.1 * np.median(np.abs(residuals.values)):
            return LawFit(law[SHAPE], law[SCALE], law[LOC])
        return LawFit(self.with_known([max(lower[ALPHA], 1), 0]), 1.0, 0.0)

    def terms(self, shape: Sequence[Any], low: float, high: float) -> Terms:
        if self.is_normal:
            return _NormalTerms()
        return _TableTerms(shape[ALPHA], shape[BETA], (self.free[ALPHA], self.free[BETA]))

    def information(self, shape: Array, n: float) -> Array:
        """Return the Fisher information about one standard error inside the bounds of the shape.

        At alpha = 2 and at ``|beta| = 1`` it is infinite, which says nothing about `n` values.
        """
        margin = np.minimum(self.free / math.sqrt(n), MAX_MARGIN)
        # No standard error is more than 2.5 times 1 / sqrt(n (2 - alpha)).
        if ([2, 1] - np.abs(shape) < 2.5 * margin / math.sqrt(max(2 - shape[ALPHA], 1e-3))).any():
            laws = StandardLaws(*moved_inside(shape, margin)[:, None])
            variances = laws.cramer_rao(np.isnan(self.known_parameters))[0].diagonal()[SHAPE]
            margin = np.fmin(np.sqrt(np.abs(variances) / n), MAX_MARGIN)
        return StandardLaws(*moved_inside(shape, margin)[:, None]).information()[0]

    def law(self, parameters: Sequence[Any], scale: Any, loc: Any) -> Stable:
        return Stable(parameters[ALPHA], parameters[BETA], scale, loc)

    def max_step(self, shape: Array) -> Array:
        return np.array([0.3 * shape[ALPHA], 0.7])

    def restarts(self, shape: Array) -> list[Array]:
        """Return the two extremes of beta at alpha = 2, if the search has ended near that alpha.

        There the derivative with respect to alpha is linear in beta. So if a lower alpha is better
        for any beta, this shows at beta = -1 or 1.
        """
        if shape[ALPHA] > BETA_UNCERTAIN_ABOVE and self.free.all():
            return [np.array([2.0, -1]), np.array([2.0, 1])]
        return []

    def unidentified(self, shape: Array) -> Array:
        return (shape[..., :1] == 2) & np.array([False, self.free[BETA]])

    def has_approximate_intervals(self, values: Array, errors: Array) -> Array:
        near_normal = (values[:, ALPHA] >= BETA_UNCERTAIN_ABOVE) & self.free[ALPHA]
        return (
            super().has_approximate_intervals(values, errors)
            | near_normal
            | (errors[:, ALPHA] > MAX_ALPHA_ERROR)
        )
