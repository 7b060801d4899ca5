"""The stable law in S0, as a family."""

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
from skstable._fitting.stable_search import SKEWED_BETA, StableSearch, starting_point
from skstable._fitting.standard_errors import WIDEST_MARGIN, StandardLaws, moved_inside
from skstable._numerics import (
    ALPHA,
    ALPHA_MIN,
    BETA,
    BETA_UNCERTAIN_ABOVE,
    LIGHT_TAIL_MATTERS_BELOW,
    LOC,
    RIVAL_SLOPES_BELOW,
    SCALE,
    SECOND_MAXIMUM_BELOW,
    SHAPE,
)
from skstable._numerics.exact import peak_width
from skstable._numerics.table import Coordinates, LawBatch, LogTerms, with_scale_and_location
from skstable._utils import Array
from skstable.distributions import Stable

# The information is interpolated between these alphas, which crowd where it grows without bound.
_ALPHA_GRID = np.concatenate([np.geomspace(ALPHA_MIN, 1.5, 30), 2 - np.geomspace(0.4, 1e-4, 24)])
# Coefficients may have several maxima below this alpha; and below `SECOND_MAXIMUM_BELOW`, with fewer rows
# to each than these: for any beta, and for a skewed law.
_FEW_ROWS, _FEW_ROWS_IF_SKEWED = 25, 60
# Intervals are rough beyond this error of alpha.
ROUGH_ALPHA = 0.15


class _TableTerms(Terms):
    """Read from the density table. `alpha` is a float, or has the shape of the values."""

    def __init__(self, alpha: Any, beta: float, free: tuple[bool, bool]) -> None:
        self.alpha, self.beta, self.free = alpha, beta, free

    @cached_property
    def width(self) -> Any:  # type: ignore[override]
        return peak_width(self.alpha)

    def _laws(self, density: bool) -> LawBatch:
        points = np.zeros((np.size(self.alpha), 4))
        points[:, ALPHA], points[:, BETA] = self.alpha, self.beta
        coordinates, each = Coordinates.s0(len(points)), np.ndim(self.alpha) > 0
        return LawBatch(points, coordinates, density=density, one_value_each=each, free=self.free)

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
    """The law at a known alpha of 2, whose variance is 2."""

    width = 2.0

    @staticmethod
    def _terms(z: Array, value: Array, slope: Array, bend: Any, density: bool) -> LogTerms:
        first, second = np.zeros((3, z.size)), np.zeros((3, 3, z.size))
        first[2], second[2, 2] = slope, bend
        return with_scale_and_location(value, first, second, z, density=density)

    def density(self, z: Array, *, exact: bool) -> LogTerms:
        return self._terms(z, -z * z / 4 - math.log(4 * math.pi) / 2, -z / 2, -0.5, density=True)

    def tail(self, z: Array, *, exact: bool) -> Tail:
        log, left = log_ndtr(-np.abs(z) / math.sqrt(2)), z < 0
        hazard = np.exp(-z * z / 4 - math.log(4 * math.pi) / 2 - log)
        slope = np.where(left, hazard, -hazard)
        return Tail(self._terms(z, log, slope, -slope * (z / 2 + slope), density=False), left)


class StableFamily(Family):
    variables = Variable(STABLE_PARAMETERS[ALPHA]), Variable(STABLE_PARAMETERS[BETA])
    normal_variance = 2.0
    # It stays just under 2, where the density table resolves both tails.
    index_range = ALPHA_MIN, 1.9999

    def __init__(self, **known: float | None) -> None:
        super().__init__(**known)
        if self.is_normal and self.free[BETA]:
            self.known[BETA] = 0

    @property
    def is_normal(self) -> bool:
        return bool(self.known[ALPHA] == 2)

    @property
    def _known_of_law(self) -> Array:
        return np.append(self.known, [np.nan, np.nan])

    def start(self, residuals: Sample, lower: Array) -> LawFit:
        law = starting_point(residuals, self._known_of_law, lower[:1], every_value=True)[0]
        if np.isfinite(law).all() and law[SCALE] > 0.1 * np.median(np.abs(residuals.values)):
            return LawFit(law[SHAPE], law[SCALE], law[LOC])
        return LawFit(self.with_known([max(lower[ALPHA], 1), 0]), 1.0, 0.0)

    def terms(self, shape: Sequence[Any], low: float, high: float) -> Terms:
        if self.is_normal:
            return _NormalTerms()
        return _TableTerms(shape[ALPHA], shape[BETA], (self.free[ALPHA], self.free[BETA]))

    def information(self, shape: Array, n: float) -> Array:
        """It is taken about one standard error inside alpha = 2 and ``|beta| = 1``.

        On those bounds it is infinite, which says nothing about n values.
        """
        margin = np.minimum(self.free / math.sqrt(n), WIDEST_MARGIN)
        # No standard error is more than 2.5 times 1 / sqrt(n (2 - alpha)).
        if ([2, 1] - np.abs(shape) < 2.5 * margin / math.sqrt(max(2 - shape[ALPHA], 1e-3))).any():
            laws = StandardLaws(*moved_inside(shape, margin)[:, None])
            variances = laws.cramer_rao(np.isnan(self._known_of_law))[0].diagonal()[SHAPE]
            margin = np.fmin(np.sqrt(np.abs(variances) / n), WIDEST_MARGIN)
        return StandardLaws(*moved_inside(shape, margin)[:, None]).information()[0]

    def information_by_index(self, indices: Array, shape: Array, n: float) -> Array:
        limit = 1 - self.free[BETA] / math.sqrt(max(n, 2))
        beta = np.full(_ALPHA_GRID.size, np.clip(shape[BETA], -limit, limit))
        entries = StandardLaws(_ALPHA_GRID, beta).information().reshape(-1, 16).T
        return np.reshape([np.interp(indices, _ALPHA_GRID, entry) for entry in entries], (4, 4, -1))

    def law(self, parameters: Sequence[Any], scale: Any, loc: Any) -> Stable:
        return Stable(parameters[ALPHA], parameters[BETA], scale, loc)

    def max_step(self, shape: Array) -> Array:
        return np.array([0.3 * shape[ALPHA], 0.7])

    def restarts(self, shape: Array) -> list[Array]:
        """At alpha = 2 the slope in alpha is linear in beta, so a way down shows at beta = ±1."""
        if shape[ALPHA] > BETA_UNCERTAIN_ABOVE and self.free.all():
            return [np.array([2.0, -1]), np.array([2.0, 1])]
        return []

    def refit(self, residuals: Sample) -> LawFit | None:
        search = StableSearch(residuals, self._known_of_law, False, 100, 1e-5, every_value=True)
        search.run()
        law = search.estimate().parameters[0]
        return LawFit(law[SHAPE], law[SCALE], law[LOC]) if np.isfinite(law).all() else None

    def inside(self, shape: Array) -> Array:
        return np.array([min(shape[ALPHA], 1.998), np.clip(shape[BETA], -0.9, 0.9)])

    def heavier(self, shape: Array) -> list[Array]:
        return [
            np.array([0.8 * shape[ALPHA], beta]) for beta in (0, math.copysign(0.9, shape[BETA]))
        ]

    def is_one_sided(self, shape: Array) -> bool:
        return bool(
            self.free[BETA] and abs(shape[BETA]) == 1 and shape[ALPHA] < LIGHT_TAIL_MATTERS_BELOW
        )

    def unidentified(self, shape: Array) -> Array:
        return (shape[..., :1] == 2) & np.array([False, self.free[BETA]])

    def has_rival_peaks(self, shape: Array, rows_each: float) -> bool:
        few = _FEW_ROWS_IF_SKEWED if abs(shape[BETA]) > SKEWED_BETA else _FEW_ROWS
        return bool(
            shape[ALPHA] < (SECOND_MAXIMUM_BELOW if rows_each < few else RIVAL_SLOPES_BELOW)
        )

    def peak_width(self, shape: Array) -> float:
        return float(peak_width(shape[ALPHA]))

    def notes(self, shape: Array) -> list[str]:
        if not self.is_one_sided(shape):
            return []
        side = "left" if shape[BETA] > 0 else "right"
        return [
            f"beta is at its bound of {shape[BETA]:g}, so the {side} tail is light, and a new row "
            f"there may score as all but impossible (fix beta={0.9 * shape[BETA]:g}, or use "
            "family='tempered'; for quantiles, calibrate=True)"
        ]

    def is_weak(self, values: Array, errors: Array) -> Array:
        near_normal = (values[:, ALPHA] >= BETA_UNCERTAIN_ABOVE) & self.free[ALPHA]
        return super().is_weak(values, errors) | near_normal | (errors[:, ALPHA] > ROUGH_ALPHA)
