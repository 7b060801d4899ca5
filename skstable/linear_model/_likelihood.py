"""The likelihood of a regression, as a function of all its variables."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skstable._fitting.recorded import Intervals, Sample
from skstable._utils import Array
from skstable.linear_model._channels import (
    INDEX,
    LARGEST_LOG_SCALE,
    LOC,
    LOG_SCALE,
    SHAPE,
    Channels,
)
from skstable.linear_model._design import Design


def symmetric(lower: Array) -> Array:
    return np.where(np.tri(len(lower), dtype=bool), lower, lower.T)


class RegressionDerivatives(NamedTuple):
    """The negated Hessian of the mean, and the scores of the rows: (n_channels, n)."""

    curvature: Array
    scores: Array


@dataclass
class RegressionLikelihood:
    """The mean log-likelihood, less ``sum(penalty (point - prior) ** 2) / 2``."""

    design: Design
    observed: Intervals
    # See `Target.imputed`.
    y: Array
    channels: Channels
    penalty: Array
    prior: Array
    # Those at the last point that was tried, which saves computing them again.
    last: RegressionDerivatives | None = None

    def take(self, rows: Array | slice) -> "RegressionLikelihood":
        parts = self.design.take(rows), self.observed.take(rows), self.y[rows]
        return RegressionLikelihood(*parts, self.channels, self.penalty, self.prior)

    def locations_and_log_scales(self, point: Array) -> tuple[Array, Array]:
        channels, matrix = self.channels, self.design.matrix
        log_scales = np.full(len(self.design), point[channels.first[LOG_SCALE]])
        if channels.varies(LOG_SCALE):
            slopes = np.zeros(self.design.width)
            slopes[channels.columns[LOG_SCALE]] = point[channels.places[LOG_SCALE]]
            log_scales = matrix @ slopes
        np.clip(log_scales, -LARGEST_LOG_SCALE, LARGEST_LOG_SCALE, out=log_scales)
        return matrix @ point[channels.places[LOC]], log_scales

    def residuals(self, point: Array) -> Array:
        """Return each row's residual divided by its scale."""
        locations, log_scales = self.locations_and_log_scales(point)
        return (self.y - locations) * np.exp(-log_scales)

    def sample(self, point: Array) -> Sample:
        return Sample.of(self.residuals(point), self.design.given_weights)

    def _to_channels(self, square: Array, index: Any, inverse_scale: Any) -> None:
        """Carry (k, k, n) derivatives of a standard law over to the channels, in place."""
        square[LOC] *= inverse_scale
        square[:, LOC] *= inverse_scale
        if link := self.channels.link:
            square[INDEX] *= link.derivative(index)
            square[:, INDEX] *= link.derivative(index)

    def _evaluate(
        self, point: Array, scores: Array, exact: bool
    ) -> tuple[float, Array, Array, bool]:
        """The total with its derivatives, and whether it is only a bound. It fills in `scores`."""
        channels, size = self.channels, point.size
        value, gradient, hessian, unresolved = 0.0, np.zeros(size), np.zeros((size, size)), False
        (locations, log_scales), terms = self.locations_and_log_scales(point), None
        inverse_scales = np.exp(-log_scales)
        z = self.observed.standardised(locations, inverse_scales)
        span = z.span()
        for rows, block in self.design.blocks():
            # 1. Each row's derivatives by the parameters of its law.
            parts, weight = channels.parts(block), self.design.weights[rows]
            shape, log_scale = channels.shapes(point, parts), log_scales[rows]
            if terms is None or channels.link:
                terms = channels.family.terms(shape, *span)
            if terms is None:
                return -np.inf, gradient, hessian, False
            log, first, second, rough = terms.log_likelihood(z.take(rows), log_scale, exact=exact)
            value, unresolved = value + float(log @ weight), unresolved or rough

            # 2. The same by the channels.
            inverse_scale = inverse_scales[rows]
            self._to_channels(second, shape[INDEX], inverse_scale)
            first[LOC] *= inverse_scale
            if channels.link:
                first[INDEX] *= channels.link.derivative(shape[INDEX])
                second[INDEX, INDEX] += first[INDEX] * channels.link.derivative_ratio(shape[INDEX])
            if channels.varies(LOG_SCALE) and (capped := abs(log_scale) == LARGEST_LOG_SCALE).any():
                first[LOG_SCALE, capped] = second[LOG_SCALE, :, capped] = 0
                second[:, LOG_SCALE, capped] = 0

            # 3. Their sums, by the coefficients.
            scores[:, rows] = first
            if self.design.weighted:
                first *= weight
                second *= weight
            for part, place, slope in zip(parts, channels.places, first, strict=True):
                gradient[place] += slope.sum() if part is None else slope @ part
            channels.add(hessian, parts, second)
        return value, gradient, symmetric(hessian), unresolved

    def __call__(self, point: Array, to_beat: float) -> tuple[float, Array, Array]:
        """A `Function`. Light tails are integrated only if that could matter."""
        channels, total = self.channels, self.design.weights.sum()
        scores = np.empty((len(channels.places), len(self.design)))
        pull = self.penalty * (point - self.prior)
        cost = pull @ (point - self.prior) / 2
        value, gradient, hessian, unresolved = self._evaluate(point, scores, exact=False)
        if unresolved and value / total - cost > to_beat:
            value, gradient, hessian, unresolved = self._evaluate(point, scores, exact=True)
        gradient, curvature = gradient / total - pull, np.diag(self.penalty) - hessian / total
        unidentified = channels.first[SHAPE][channels.family.unidentified(channels.shape(point))]
        if unidentified.size:
            gradient[unidentified] = curvature[unidentified] = curvature[:, unidentified] = 0
        self.last = RegressionDerivatives(curvature, scores)
        return value / total - cost, gradient, curvature

    def information(self, point: Array) -> Array:
        """The expected information of a row, if the tail index varies.

        If not, each block still lacks one factor, an entry of the family's own information.
        """
        channels, n = self.channels, self.design.weights.sum()
        total, count = np.zeros((point.size, point.size)), len(channels.places)
        log_scales, central_shape = self.locations_and_log_scales(point)[1], channels.shape(point)
        for rows, block in self.design.blocks():
            parts = channels.parts(block)
            shape, log_scale = channels.shapes(point, parts), log_scales[rows]
            square = np.ones((count, count, 1)) * self.design.weights[rows]
            if channels.link:
                square *= channels.rules.information_at_indices(shape[INDEX], central_shape, n)
            self._to_channels(square, shape[INDEX], np.exp(-log_scale))
            channels.add(total, parts, square)
        return symmetric(total) / n
