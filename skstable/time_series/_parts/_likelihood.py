"""The three parts of a volatility model, and its log-likelihood with derivatives."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skstable._fitting.families import Family
from skstable._fitting.search import Blocks
from skstable._utils import Array, Parameter, chunk_slices
from skstable.time_series._parts._mean import Mean
from skstable.time_series._parts._prior import Prior
from skstable.time_series._parts._recursion import Recursion, clip_errors

# The density is evaluated for this many rows at a time, so that the work stays in cache.
_CHUNK_ROWS = 8192
# A tempered density has more derivatives, so its chunks are smaller.
_TEMPERED_CHUNK_ROWS = 1024
# Within this many standard errors of a point, the log-likelihood is quadratic to 1e-3 or better.
_MAX_OFFSET = 0.3


@dataclass(frozen=True)
class VolatilityParts:
    """The mean, the recursion and the family of z in ``x[t] = mean[t] + scale[t] z[t]``.

    A *variable* is a parameter as the search sees it: for standardised data, and perhaps as a
    logarithm. A *point* is the vector of the variables of the three parts, in this order. The
    variables of the family are called the *shape*.
    """

    mean: Mean
    recursion: Recursion
    family: Family

    @cached_property
    def blocks(self) -> Blocks:
        """The positions of the variables of each part in a point."""
        return Blocks(
            mean=len(self.mean.variables),
            recursion=len(self.recursion.variables),
            shape=len(self.family.variables),
        )

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters that are reported to the user, in the order of a point."""
        mean_parameters = (each.parameter for each in self.mean.variables)
        return (*mean_parameters, *self.recursion.parameters, *self.family.parameters)

    def split(self, point: Array) -> tuple[Array, Array, Array]:
        """Split the first axis of `point` into the mean, the recursion and the shape."""
        blocks = self.blocks
        return point[blocks["mean"]], point[blocks["recursion"]], point[blocks["shape"]]


def _chain_rule_hessian(second: Array, by_scale: Array, by_loc: Array) -> Array:
    """Return the Hessian with respect to a point, summed over n rows, by the chain rule.

    The term with the second derivatives of the log scale is left to the caller.

    Parameters
    ----------
    second : ndarray of shape (n_shape + 2, n_shape + 2, n)
        The Hessian of each row's log density with respect to the shape, the log scale and the
        location.
    by_scale : ndarray of shape (n_mean + n_recursion, n)
        The derivatives of the log scale with respect to the variables of the mean and the
        recursion.
    by_loc : ndarray of shape (n_mean, n)
        The derivatives of the location with respect to the variables of the mean, divided by the
        scale.
    """
    mean, dynamic, shape = slice(len(by_loc)), slice(len(by_scale)), slice(len(by_scale), None)
    size = len(by_scale) + len(second) - 2
    out = np.empty((size, size))
    out[dynamic, dynamic] = (by_scale * second[-2, -2]) @ by_scale.T
    mixed = (by_loc * second[-2, -1]) @ by_scale.T
    out[mean, dynamic] += mixed
    out[dynamic, mean] += mixed.T
    out[mean, mean] += (by_loc * second[-1, -1]) @ by_loc.T
    out[shape, dynamic] = second[:-2, -2] @ by_scale.T
    out[shape, mean] += second[:-2, -1] @ by_loc.T
    out[dynamic, shape] = out[shape, dynamic].T
    out[shape, shape] = second[:-2, :-2].sum(axis=2)
    return out


class LikelihoodEvaluation(NamedTuple):
    """The log-likelihood and its derivatives at one point, kept for the results of a fit."""

    point: Array
    # The log-likelihood of all rows without the prior, its gradient, and its negated Hessian.
    value: float
    gradient: Array
    curvature: Array
    # The derivatives of each row's log scale and location, as `_chain_rule_hessian` takes them.
    by_scale: Array
    by_loc: Array

    def value_near(self, point: Array) -> float:
        """Return the log-likelihood at a nearby point, by a second-order Taylor expansion."""
        step = point - self.point
        return self.value + step @ self.gradient - step @ self.curvature @ step / 2

    @property
    def moments(self) -> Array:
        """The sums of products of `by_scale`, `by_loc` and a constant 1, over all rows.

        Multiplied by entries of the information of one innovation, they give the expected
        information of the model.
        """
        rows = np.vstack([self.by_scale, self.by_loc, np.ones(self.by_loc.shape[1])])
        return rows @ rows.T


@dataclass
class VolatilityLikelihood:
    """The objective of the search: the mean of ``log f(z[t]) - log scale[t]`` over the rows.

    `x` is one standardised series, and f is the density of the innovations. If there is a `prior`,
    its log density is added to the sum before dividing by the number of rows.
    """

    x: Array
    parts: VolatilityParts
    # The starting values of the variables of the mean.
    start_mean: Array = field(default_factory=lambda: np.zeros(1))
    prior: Prior | None = None
    _last: LikelihoodEvaluation | None = field(default=None, init=False, repr=False)

    @cached_property
    def start_errors(self) -> Array:
        """The errors at the starting values of the mean. They give the initial state."""
        return clip_errors(self.x - self.start_mean @ self.regressors)

    @cached_property
    def regressors(self) -> Array:
        """The constant and the lagged values of each row, of shape (1 + lags, n)."""
        return self.parts.mean.regressors(self.x)

    def errors(self, point: Array) -> Array:
        """Return the series minus its conditional mean at `point`."""
        return clip_errors(self.x - point[self.parts.blocks["mean"]] @ self.regressors)

    def evaluation(self, point: Array) -> LikelihoodEvaluation:
        """Return an evaluation at or near `point`, whose likelihood must be finite.

        The last evaluation is reused if it is close enough for a quadratic approximation.
        """
        last = self._last
        step = np.inf if last is None else point - last.point
        if last is None or np.abs(step) @ np.sqrt(np.abs(last.curvature.diagonal())) > _MAX_OFFSET:
            self(point, np.inf)
        assert self._last is not None
        return self._last

    def __call__(self, point: Array, to_beat: float) -> tuple[float, Array, Array]:
        """Return the objective at `point`, its gradient, and its negated Hessian.

        A value that does not exceed `to_beat` may be approximate, since the search rejects it.
        """
        n, family, blocks = self.x.size, self.parts.family, self.parts.blocks
        (_, variables, shape), errors = self.parts.split(point), self.errors(point)
        recursion = self.parts.recursion
        scales = recursion.log_scales(variables, self.start_errors, errors, self.regressors)
        inverse_scale = np.exp(-scales.value)
        z, by_loc = errors * inverse_scale, self.regressors * inverse_scale
        terms = family.terms([*shape], z.min(), z.max()) if np.isfinite(z).all() else None
        if terms is None:
            return -np.inf, np.zeros(point.size), np.zeros((point.size, point.size))

        chunk_size = _TEMPERED_CHUNK_ROWS if family.is_tempered else _CHUNK_ROWS
        for exact in (False, True):
            value, needs_exact, first = -scales.value.sum(), False, np.empty((shape.size + 2, n))
            hessian = np.zeros((point.size, point.size))
            for rows in chunk_slices(n, chunk_size):
                log, first[:, rows], second, is_approximate = terms.density(z[rows], exact=exact)
                value, needs_exact = value + log.sum(), needs_exact or is_approximate
                hessian += _chain_rule_hessian(second, scales.slopes[:, rows], by_loc[:, rows])
            # The density far out in a light tail is approximate at first. It is integrated exactly
            # only if the point might beat `to_beat`.
            if not needs_exact or value / n <= to_beat:
                break
        gradient = np.append(scales.slopes @ first[-2], first[:-2].sum(axis=1))
        gradient[blocks["mean"]] += by_loc @ first[-1]
        if scales.curvature is not None:
            dynamic = slice(len(scales.slopes))
            hessian[dynamic, dynamic] += scales.curvature(first[-2])
        self._last = LikelihoodEvaluation(
            point.copy(), value, gradient, -hessian, scales.slopes, by_loc
        )
        if self.prior is not None:
            log_prior, prior_gradient, prior_curvature = self.prior.terms(point)
            value, gradient = value + log_prior, gradient + prior_gradient
            hessian -= np.diag(prior_curvature)
        unidentified = blocks["shape"].start + np.flatnonzero(family.unidentified(shape))
        gradient[unidentified] = hessian[unidentified] = hessian[:, unidentified] = 0
        return value / n, gradient / n, -hessian / n
