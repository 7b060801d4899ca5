"""A volatility model as three parts, and its likelihood."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skstable._fitting.families import Family
from skstable._fitting.search import Blocks
from skstable._utils import Array, Parameter, chunk_slices
from skstable.time_series._mean import Mean
from skstable.time_series._prior import Prior
from skstable.time_series._recursion import Recursion, capped

# Rows read in one go, so that the work stays in cache. Tempered terms have more derivatives.
_ROWS, _ROWS_IF_TEMPERED = 8192, 1024
# Within this many standard errors, the likelihood is a quadratic to 1e-3 or better.
_NEAR = 0.3


@dataclass(frozen=True)
class Parts:
    """``x[t] = mean[t] + scale[t] z[t]``. A *point* holds the variables of each part in turn."""

    mean: Mean
    recursion: Recursion
    family: Family

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks(
            mean=len(self.mean.variables),
            recursion=len(self.recursion.variables),
            shape=len(self.family.variables),
        )

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        of_mean = (each.parameter for each in self.mean.variables)
        return (*of_mean, *self.recursion.parameters, *self.family.parameters)

    def split(self, point: Array) -> tuple[Array, Array, Array]:
        """The variables of each part, from the first axis."""
        blocks = self.blocks
        return point[blocks["mean"]], point[blocks["recursion"]], point[blocks["shape"]]


def _chain_square(square: Array, by_scale: Array, by_loc: Array) -> Array:
    """Sum second derivatives by (shape, log scale, loc), (k, k, n), as those by a point.

    `by_scale` has the slopes of the log scale by the mean and the recursion, and `by_loc` those of
    the location, in scales, by the mean.
    """
    mean, own, shape = slice(len(by_loc)), slice(len(by_scale)), slice(len(by_scale), None)
    size = len(by_scale) + len(square) - 2
    out = np.empty((size, size))
    out[own, own] = (by_scale * square[-2, -2]) @ by_scale.T
    mixed = (by_loc * square[-2, -1]) @ by_scale.T
    out[mean, own] += mixed
    out[own, mean] += mixed.T
    out[mean, mean] += (by_loc * square[-1, -1]) @ by_loc.T
    out[shape, own] = square[:-2, -2] @ by_scale.T
    out[shape, mean] += square[:-2, -1] @ by_loc.T
    out[own, shape] = out[shape, own].T
    out[shape, shape] = square[:-2, :-2].sum(axis=2)
    return out


class Reading(NamedTuple):
    """What the results of a fit need from the likelihood at a point."""

    point: Array
    # The sum of all rows without the prior, its gradient, and its negated Hessian.
    value: float
    gradient: Array
    curvature: Array
    # The slopes of the log scale and of the location.
    by_scale: Array
    by_loc: Array

    def value_near(self, point: Array) -> float:
        step = point - self.point
        return self.value + step @ self.gradient - step @ self.curvature @ step / 2

    @property
    def moments(self) -> Array:
        """The information of all rows, still without the factors that the family gives."""
        rows = np.vstack([self.by_scale, self.by_loc, np.ones(self.by_loc.shape[1])])
        return rows @ rows.T


@dataclass
class VolatilityLikelihood:
    """The mean of ``log f(z[t]) - log scale[t]``, as a `Function` of a point.

    The log of the `prior` counts as one more term of the sum.
    """

    x: Array
    parts: Parts
    # A guess of the mean's variables.
    first_mean: Array = field(default_factory=lambda: np.zeros(1))
    prior: Prior | None = None
    _last: Reading | None = field(default=None, init=False, repr=False)

    @cached_property
    def first_errors(self) -> Array:
        """Those of the guess. They give the recursion its first state."""
        return capped(self.x - self.first_mean @ self.regressors)

    @cached_property
    def regressors(self) -> Array:
        return self.parts.mean.regressors(self.x)

    def errors(self, point: Array) -> Array:
        return capped(self.x - point[self.parts.blocks["mean"]] @ self.regressors)

    def reading(self, point: Array) -> Reading:
        """At a point of finite likelihood, or at the last one tried if that is all but the same."""
        last = self._last
        step = np.inf if last is None else point - last.point
        if last is None or np.abs(step) @ np.sqrt(np.abs(last.curvature.diagonal())) > _NEAR:
            self(point, np.inf)
        assert self._last is not None
        return self._last

    def __call__(self, point: Array, to_beat: float) -> tuple[float, Array, Array]:
        n, family, blocks = self.x.size, self.parts.family, self.parts.blocks
        (_, variables, shape), errors = self.parts.split(point), self.errors(point)
        recursion = self.parts.recursion
        scales = recursion.log_scales(variables, self.first_errors, errors, self.regressors)
        inverse_scale = np.exp(-scales.value)
        z, by_loc = errors * inverse_scale, self.regressors * inverse_scale
        terms = family.terms([*shape], z.min(), z.max()) if np.isfinite(z).all() else None
        if terms is None:
            return -np.inf, np.zeros(point.size), np.zeros((point.size, point.size))

        height = _ROWS_IF_TEMPERED if family.is_tempered else _ROWS
        for exact in (False, True):
            value, unresolved, first = -scales.value.sum(), False, np.empty((shape.size + 2, n))
            hessian = np.zeros((point.size, point.size))
            for rows in chunk_slices(n, height):
                log, first[:, rows], second, rough = terms.density(z[rows], exact=exact)
                value, unresolved = value + log.sum(), unresolved or rough
                hessian += _chain_square(second, scales.slopes[:, rows], by_loc[:, rows])
            # Light tails are integrated only if that could matter.
            if not unresolved or value / n <= to_beat:
                break
        gradient = np.append(scales.slopes @ first[-2], first[:-2].sum(axis=1))
        gradient[blocks["mean"]] += by_loc @ first[-1]
        if scales.curvature is not None:
            own = slice(len(scales.slopes))
            hessian[own, own] += scales.curvature(first[-2])
        self._last = Reading(point.copy(), value, gradient, -hessian, scales.slopes, by_loc)
        if self.prior is not None:
            log_prior, pull, bend = self.prior.terms(point)
            value, gradient, hessian = value + log_prior, gradient + pull, hessian - np.diag(bend)
        unidentified = blocks["shape"].start + np.flatnonzero(family.unidentified(shape))
        gradient[unidentified] = hessian[unidentified] = hessian[:, unidentified] = 0
        return value / n, gradient / n, -hessian / n
