"""What a regression needs to know about the family of its errors, beyond `Family` itself.

`FamilyRules` has defaults that suit any family, so a new family needs no code here. The stable
family refines them, because its likelihood can have a sharp peak, a light tail or several maxima.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit, logit

from skstable._fitting.families import (
    MIN_RATE,
    Family,
    LawFit,
    StableFamily,
    TemperedFamily,
    family_named,
)
from skstable._fitting.recorded import Sample
from skstable._fitting.stable_search import SKEWED_BETA, StableSearch
from skstable._fitting.standard_errors import StandardLaws
from skstable._numerics import (
    ALPHA,
    ALPHA_MIN,
    BETA,
    LIGHT_TAIL_MATTERS_BELOW,
    LOC,
    RIVAL_SLOPES_BELOW,
    SCALE,
    SECOND_MAXIMUM_BELOW,
    SHAPE,
    TEMPERED_ALPHA_MAX,
    TEMPERED_CUSP_BELOW,
)
from skstable._numerics.exact import peak_width
from skstable._utils import Array, Diagnostics

# The logit of the tail index and its slopes are bounded by this, beyond which the index is flat.
MAX_LOGIT = 10.0
# The information is interpolated between these alphas, which are densest where it diverges.
_ALPHA_GRID = np.concatenate([np.geomspace(ALPHA_MIN, 1.5, 30), 2 - np.geomspace(0.4, 1e-4, 24)])
# With fewer rows per coefficient, there may be several maxima up to `SECOND_MAXIMUM_BELOW`.
_FEW_ROWS_PER_COEFFICIENT = 25
# If the law is strongly skewed, that risk remains up to this many rows per coefficient.
_FEW_ROWS_IF_SKEWED = 60
# New rows may lie far from all fitted rows. In these ranges a tempered law keeps jumps on both
# sides, so that no new row is impossible, and its peak has no cusp.
_TEMPERED_RANGES = (TEMPERED_CUSP_BELOW, TEMPERED_ALPHA_MAX), (-0.99, 0.99), *[(MIN_RATE, 10.0)] * 2


@dataclass(frozen=True)
class Link:
    """The link function of a tail index that depends on features.

    With linear predictor eta, the index is ``low + (high - low) * expit(eta)``.
    """

    low: float
    high: float

    def index(self, predictor: Any) -> Any:
        """Return the tail index at a value of its linear predictor."""
        return self.low + (self.high - self.low) * expit(predictor)

    def predictor(self, index: float) -> float:
        """Return the linear predictor that gives this tail index, clipped to `MAX_LOGIT`."""
        share = min((index - self.low) / (self.high - self.low), 1)
        return float(np.clip(logit(share), -MAX_LOGIT, MAX_LOGIT))

    def derivative(self, index: Any) -> Any:
        """Return the derivative of the tail index with respect to eta, given the index."""
        return (index - self.low) * (self.high - index) / (self.high - self.low)

    def derivative_ratio(self, index: Any) -> Any:
        """Return the second derivative of the tail index divided by the first, given the index."""
        return (self.high + self.low - 2 * index) / (self.high - self.low)


@dataclass
class FamilyRules:
    """How a regression searches and reports on a family. The defaults suit any smooth family.

    Throughout, `shape` is the vector of the family's shape variables: see `Family`.
    """

    family: Family
    # The link of the tail index, or None if the index cannot depend on features.
    index_link: ClassVar[Link | None] = None

    def information_at_indices(self, indices: Array, shape: Array, n: float) -> Array:
        """Return `Family.information` at each of m tail indices, with shape (k, k, m).

        Only a family with an `index_link` needs this.
        """
        raise NotImplementedError

    def fit_residuals(self, residuals: Sample) -> LawFit | None:
        """Fit one law to the residuals by the family's own thorough search; None if it has none."""
        return None

    def interior_shape(self, shape: Array) -> Array:
        """Return a nearby shape under which no value is almost impossible."""
        return shape

    def heavier_tailed_shapes(self, shape: Array) -> list[Array]:
        """Return starting shapes under which outliers have less influence on the fit."""
        return [shape]

    def has_light_tail(self, shape: Array) -> bool:
        """Return whether the estimate lies on a bound at which one tail is light."""
        return False

    def may_have_several_maxima(self, shape: Array, rows_per_coefficient: float = 0) -> bool:
        """Return whether the likelihood may be multimodal in the coefficients of the location.

        The default of no rows per coefficient asks about the worst case.
        """
        return False

    def peak_width(self, shape: Array) -> float:
        """Return the width of the density's peak, in units of the scale."""
        return 1.0

    def warn_of_shape(self, shape: Array, diagnostics: Diagnostics) -> None:
        """Add a warning if predictions from the law of this fitted shape may mislead."""


class _StableRules(FamilyRules):
    """The rules for stable errors, whose shape is (alpha, beta)."""

    family: StableFamily
    # Alpha stays just under 2, where the density table resolves both tails.
    index_link = Link(ALPHA_MIN, 1.9999)

    def information_at_indices(self, indices: Array, shape: Array, n: float) -> Array:
        limit = 1 - self.family.free[BETA] / math.sqrt(max(n, 2))
        beta = np.full(_ALPHA_GRID.size, np.clip(shape[BETA], -limit, limit))
        entries = StandardLaws(_ALPHA_GRID, beta).information().reshape(-1, 16).T
        return np.reshape([np.interp(indices, _ALPHA_GRID, entry) for entry in entries], (4, 4, -1))

    def fit_residuals(self, residuals: Sample) -> LawFit | None:
        known = self.family.known_parameters
        search = StableSearch(residuals, known, False, 100, 1e-5, uses_individual_values=True)
        search.run()
        law = search.estimate().parameters[0]
        return LawFit(law[SHAPE], law[SCALE], law[LOC]) if np.isfinite(law).all() else None

    def interior_shape(self, shape: Array) -> Array:
        return np.array([min(shape[ALPHA], 1.998), np.clip(shape[BETA], -0.9, 0.9)])

    def heavier_tailed_shapes(self, shape: Array) -> list[Array]:
        betas = 0, math.copysign(0.9, shape[BETA])
        return [np.array([0.8 * shape[ALPHA], beta]) for beta in betas]

    def has_light_tail(self, shape: Array) -> bool:
        on_bound = self.family.free[BETA] and abs(shape[BETA]) == 1
        return bool(on_bound and shape[ALPHA] < LIGHT_TAIL_MATTERS_BELOW)

    def may_have_several_maxima(self, shape: Array, rows_per_coefficient: float = 0) -> bool:
        few = _FEW_ROWS_IF_SKEWED if abs(shape[BETA]) > SKEWED_BETA else _FEW_ROWS_PER_COEFFICIENT
        threshold = SECOND_MAXIMUM_BELOW if rows_per_coefficient < few else RIVAL_SLOPES_BELOW
        return bool(shape[ALPHA] < threshold)

    def peak_width(self, shape: Array) -> float:
        return float(peak_width(shape[ALPHA]))

    def warn_of_shape(self, shape: Array, diagnostics: Diagnostics) -> None:
        side = "left" if shape[BETA] > 0 else "right"
        diagnostics.warn(
            f"beta is at its bound of {shape[BETA]:g}, so the {side} tail is light, and a new row "
            f"there may score as all but impossible (fix beta={0.9 * shape[BETA]:g}, or use "
            "family='tempered'; for quantiles, calibrate=True)",
            self.has_light_tail(shape),
        )


def rules_for(family: Family) -> FamilyRules:
    """Return the rules that a regression follows for this family."""
    return _StableRules(family) if isinstance(family, StableFamily) else FamilyRules(family)


def error_family(settings: dict[str, Any]) -> Family:
    """Return the family that a regressor's settings name, with the ranges used in regression."""
    known = {name: settings[name] for name in ("alpha", "beta")}
    family = family_named("family", settings["family"], **known)
    if isinstance(family, TemperedFamily):
        return family.narrowed(dict(zip(family.names, _TEMPERED_RANGES, strict=True)))
    return family
