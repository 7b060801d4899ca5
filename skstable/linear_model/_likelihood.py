"""The likelihood of a regression, as a function of all its coefficients."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skstable._fitting.recorded import Intervals, Sample
from skstable._utils import Array
from skstable.linear_model._design import Design
from skstable.linear_model._linear_predictors import (
    INDEX,
    LOC,
    LOG_SCALE,
    MAX_LOG_SCALE,
    SHAPE,
    LinearPredictors,
)


def symmetric(lower: Array) -> Array:
    """Return the symmetric matrix that has the lower triangle of `lower`."""
    return np.where(np.tri(len(lower), dtype=bool), lower, lower.T)


class RegressionDerivatives(NamedTuple):
    """The derivatives of the likelihood at one point, from which standard errors are computed.

    Attributes
    ----------
    curvature : ndarray of shape (p, p)
        The negated Hessian of the penalised mean log-likelihood.
    scores : ndarray of shape (n_predictors, n_samples)
        The derivative of each row's log-likelihood with respect to each linear predictor.
    """

    curvature: Array
    scores: Array


@dataclass
class RegressionLikelihood:
    """The mean log-likelihood, minus the penalty ``sum(penalty * (point - prior) ** 2) / 2``.

    Attributes
    ----------
    observed, y
        The target in the units of the search, as intervals and as imputed values: see `Target`.
    penalty, prior : ndarray of shape (p,)
        The precision per row and the mean of the normal prior on each coefficient.
    last : RegressionDerivatives or None
        The derivatives at the last point evaluated, kept to save computing them again.
    """

    design: Design
    observed: Intervals
    y: Array
    predictors: LinearPredictors
    penalty: Array
    prior: Array
    last: RegressionDerivatives | None = None

    def take(self, rows: Array | slice) -> "RegressionLikelihood":
        """Return the likelihood of some of the rows."""
        parts = self.design.take(rows), self.observed.take(rows), self.y[rows]
        return RegressionLikelihood(*parts, self.predictors, self.penalty, self.prior)

    def locations_and_log_scales(self, point: Array) -> tuple[Array, Array]:
        """Return the location and the log scale of each row."""
        predictors, matrix = self.predictors, self.design.matrix
        log_scales = np.full(len(self.design), point[predictors.intercepts[LOG_SCALE]])
        if predictors.varies(LOG_SCALE):
            slopes = np.zeros(self.design.width)
            slopes[predictors.columns[LOG_SCALE]] = point[predictors.slices[LOG_SCALE]]
            log_scales = matrix @ slopes
        np.clip(log_scales, -MAX_LOG_SCALE, MAX_LOG_SCALE, out=log_scales)
        return matrix @ point[predictors.slices[LOC]], log_scales

    def residuals(self, point: Array) -> Array:
        """Return each row's residual divided by its scale."""
        locations, log_scales = self.locations_and_log_scales(point)
        return (self.y - locations) * np.exp(-log_scales)

    def sample(self, point: Array) -> Sample:
        """Return the standardised residuals as a `Sample`, to which a single law can be fitted."""
        return Sample.of(self.residuals(point), self.design.given_weights)

    def _apply_chain_rule(self, square: Array, index: Any, inverse_scale: Any) -> None:
        """Multiply both leading axes of `square`, (k, k, n), by the chain rule's factors.

        This converts second derivatives for a standard law, in place, to those with respect to the
        linear predictors, apart from the term in the second derivative of the link.
        """
        square[LOC] *= inverse_scale
        square[:, LOC] *= inverse_scale
        if link := self.predictors.link:
            square[INDEX] *= link.derivative(index)
            square[:, INDEX] *= link.derivative(index)

    def _evaluate(
        self, point: Array, scores: Array, exact: bool
    ) -> tuple[float, Array, Array, bool]:
        """Return the total log-likelihood, its gradient and Hessian, and whether it is a bound.

        Unless `exact`, a value in a light tail may be only an upper bound. `scores` is filled in.
        """
        predictors, size = self.predictors, point.size
        value, gradient, hessian, unresolved = 0.0, np.zeros(size), np.zeros((size, size)), False
        (locations, log_scales), terms = self.locations_and_log_scales(point), None
        inverse_scales = np.exp(-log_scales)
        z = self.observed.standardised(locations, inverse_scales)
        span = z.span()
        for rows, block in self.design.blocks():
            # 1. Differentiate each row's term with respect to the parameters of its law.
            parts, weight = predictors.submatrices(block), self.design.weights[rows]
            shape, log_scale = predictors.row_shapes(point, parts), log_scales[rows]
            if terms is None or predictors.link:
                terms = predictors.family.terms(shape, *span)
            if terms is None:
                return -np.inf, gradient, hessian, False
            log, first, second, bounded = terms.log_likelihood(z.take(rows), log_scale, exact=exact)
            value, unresolved = value + float(log @ weight), unresolved or bounded

            # 2. Convert these to derivatives with respect to the linear predictors.
            inverse_scale = inverse_scales[rows]
            self._apply_chain_rule(second, shape[INDEX], inverse_scale)
            first[LOC] *= inverse_scale
            if link := predictors.link:
                first[INDEX] *= link.derivative(shape[INDEX])
                second[INDEX, INDEX] += first[INDEX] * link.derivative_ratio(shape[INDEX])
            if predictors.varies(LOG_SCALE) and (capped := abs(log_scale) == MAX_LOG_SCALE).any():
                first[LOG_SCALE, capped] = second[LOG_SCALE, :, capped] = 0
                second[:, LOG_SCALE, capped] = 0

            # 3. Sum over the rows, to get derivatives with respect to the coefficients.
            scores[:, rows] = first
            if self.design.weighted:
                first *= weight
                second *= weight
            for part, where, score in zip(parts, predictors.slices, first, strict=True):
                gradient[where] += score.sum() if part is None else score @ part
            predictors.add_products(hessian, parts, second)
        return value, gradient, symmetric(hessian), unresolved

    def __call__(self, point: Array, to_beat: float) -> tuple[float, Array, Array]:
        """Return the objective at `point`, its gradient and its negated Hessian.

        Light tails are integrated exactly only if the objective's upper bound exceeds `to_beat`.
        """
        predictors, total = self.predictors, self.design.weights.sum()
        scores = np.empty((len(predictors.slices), len(self.design)))
        penalty_gradient = self.penalty * (point - self.prior)
        cost = penalty_gradient @ (point - self.prior) / 2
        value, gradient, hessian, unresolved = self._evaluate(point, scores, exact=False)
        if unresolved and value / total - cost > to_beat:
            value, gradient, hessian, unresolved = self._evaluate(point, scores, exact=True)
        gradient = gradient / total - penalty_gradient
        curvature = np.diag(self.penalty) - hessian / total
        has_no_effect = predictors.family.unidentified(predictors.shape(point))
        unidentified = predictors.intercepts[SHAPE][has_no_effect]
        if unidentified.size:
            gradient[unidentified] = curvature[unidentified] = curvature[:, unidentified] = 0
        self.last = RegressionDerivatives(curvature, scores)
        return value / total - cost, gradient, curvature

    def information(self, point: Array) -> Array:
        """Return the expected information per row, or only the design's factor of it.

        The result is complete if the tail index varies. Otherwise each block must still be
        multiplied by one entry of `Family.information`, which `model_covariance` does on demand.
        """
        predictors, n = self.predictors, self.design.weights.sum()
        total, count = np.zeros((point.size, point.size)), len(predictors.slices)
        log_scales, central_shape = self.locations_and_log_scales(point)[1], predictors.shape(point)
        for rows, block in self.design.blocks():
            parts = predictors.submatrices(block)
            shape, log_scale = predictors.row_shapes(point, parts), log_scales[rows]
            square = np.ones((count, count, 1)) * self.design.weights[rows]
            if predictors.link:
                square *= predictors.rules.information_at_indices(shape[INDEX], central_shape, n)
            self._apply_chain_rule(square, shape[INDEX], np.exp(-log_scale))
            predictors.add_products(total, parts, square)
        return symmetric(total) / n
