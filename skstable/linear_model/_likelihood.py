"""The likelihood of a regression, as a function of all its variables.

Each stable parameter has a *channel*: a linear function of some columns of the design, the first of
which is the column of ones. The channels are alpha (or its logit), beta, the log scale and the
location, and a *point* holds their coefficients in that order.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import expit, logit

from skstable._fitting import StandardLaws
from skstable._numerics import ALPHA, ALPHA_MIN, BETA, LOC, LOG_SCALE, StableTerms
from skstable._utils import Array
from skstable.linear_model._design import Design, weighted_product

# A row's log scale is capped at this size.
LARGEST_LOG_SCALE = 300.0
# An alpha that varies stays just under 2, where the density table resolves both tails.
_ALPHA_MAX = 1.9999
_ALPHA_RANGE = _ALPHA_MAX - ALPHA_MIN
# The information is interpolated between these alphas, which crowd where it grows without bound.
_ALPHA_GRID = np.concatenate([np.geomspace(ALPHA_MIN, 1.5, 30), 2 - np.geomspace(0.4, 1e-4, 24)])


def alpha_of_logit(eta: Any) -> Any:
    return ALPHA_MIN + _ALPHA_RANGE * expit(eta)


def logit_of_alpha(alpha: float) -> float:
    return float(logit(min((alpha - ALPHA_MIN) / _ALPHA_RANGE, 1)))


def alpha_slope(alpha: Any) -> Any:
    """The derivative of `alpha_of_logit`, given its value."""
    return (alpha - ALPHA_MIN) * (_ALPHA_MAX - alpha) / _ALPHA_RANGE


class Channels:
    """The columns of the design in each channel, and their places in a point."""

    def __init__(self, width: int, scale_columns: Array, alpha_columns: Array) -> None:
        ones = np.zeros(1, dtype=int)
        self.columns = [
            np.append(ones, alpha_columns),
            ones,
            np.append(ones, scale_columns),
            np.arange(width),
        ]
        ends = np.cumsum([0, *map(len, self.columns)]).tolist()
        self.places = [slice(start, end) for start, end in pairwise(ends)]
        # The places of the four intercepts.
        self.first, self.size = np.array(ends[:-1]), ends[-1]

    def varies(self, channel: int) -> bool:
        return channel == LOC or self.columns[channel].size > 1

    def parts(self, block: Any) -> list[Any]:
        """Each channel's columns of some rows; None for a channel that is one number."""
        chosen = (block[:, self.columns[c]] if self.varies(c) else None for c in range(LOC))
        return [*chosen, block]

    def add(self, total: Array, parts: list[Any], square: Array) -> None:
        """Add ``sum_i part_c[i]' square[c, d, i] part_d[i]`` to the lower blocks of `total`."""
        sums = square.sum(axis=2)
        for c, left in enumerate(parts):
            for d, right in enumerate(parts[: c + 1]):
                if left is not None and right is not None:
                    term = weighted_product(left, square[c, d], right)
                elif left is not None:
                    term = (square[c, d] @ left)[:, None]
                else:
                    term = sums[c, d] if right is None else square[c, d] @ right
                total[self.places[c], self.places[d]] += term


def _symmetric(lower: Array) -> Array:
    return np.where(np.tri(len(lower), dtype=bool), lower, lower.T)


@dataclass
class Likelihood:
    """The mean log-likelihood of `y`, less ``sum(penalty (point - prior) ** 2) / 2``."""

    design: Design
    y: Array
    channels: Channels
    penalty: Array
    prior: Array
    # Whether alpha and beta are estimated.
    free: tuple[bool, bool]

    def _rows(self, point: Array, parts: list[Any]) -> list[Any]:
        """Alpha, beta, the log scale and the location of some rows; a float where all agree."""
        alpha, beta, log_scale, loc = (
            point[place.start] if part is None else part @ point[place]
            for part, place in zip(parts, self.channels.places, strict=True)
        )
        if parts[ALPHA] is not None:
            alpha = alpha_of_logit(alpha)
        return [
            alpha,
            beta,
            np.minimum(np.maximum(log_scale, -LARGEST_LOG_SCALE), LARGEST_LOG_SCALE),
            loc,
        ]

    def residuals(self, point: Array) -> tuple[Array, Array]:
        """The errors in units of their scales, and the logs of those."""
        z, log_scales = np.empty((2, len(self.design)))
        for rows, block in self.design.blocks():
            _, _, log_scales[rows], loc = self._rows(point, self.channels.parts(block))
            z[rows] = (self.y[rows] - loc) * np.exp(-log_scales[rows])
        return z, log_scales

    @staticmethod
    def _to_channels(square: Array, alpha: Any, inverse_scale: Any) -> None:
        """Carry (4, 4, n) derivatives of a standard law over to the channels, in place."""
        square[LOC] *= inverse_scale
        square[:, LOC] *= inverse_scale
        if np.ndim(alpha):
            square[ALPHA] *= alpha_slope(alpha)
            square[:, ALPHA] *= alpha_slope(alpha)

    def _evaluate(self, point: Array, exact: bool) -> tuple[float, Array, Array, bool]:
        channels, size = self.channels, point.size
        value, gradient, hessian, unresolved = 0.0, np.zeros(size), np.zeros((size, size)), False
        terms = None
        for rows, block in self.design.blocks():
            parts, weight = channels.parts(block), self.design.weights[rows]
            alpha, beta, log_scale, loc = self._rows(point, parts)
            if terms is None or channels.varies(ALPHA):
                terms = StableTerms(alpha, beta, self.free)
            inverse_scale = np.exp(-log_scale)
            log, first, second, rough = terms((self.y[rows] - loc) * inverse_scale, exact=exact)
            value, unresolved = value + (log - log_scale) @ weight, unresolved or rough

            self._to_channels(second, alpha, inverse_scale)
            first[LOC] *= inverse_scale
            if channels.varies(ALPHA):
                first[ALPHA] *= alpha_slope(alpha)
                second[ALPHA, ALPHA] += (
                    first[ALPHA] * (_ALPHA_MAX + ALPHA_MIN - 2 * alpha) / _ALPHA_RANGE
                )
            if (
                channels.varies(LOG_SCALE)
                and (capped := np.abs(log_scale) == LARGEST_LOG_SCALE).any()
            ):
                first[LOG_SCALE, capped] = second[LOG_SCALE, :, capped] = 0
                second[:, LOG_SCALE, capped] = 0
            if self.design.weighted:
                first *= weight
                second *= weight
            for part, place, slope in zip(parts, channels.places, first, strict=True):
                gradient[place] += slope.sum() if part is None else slope @ part
            channels.add(hessian, parts, second)
        return value, gradient, _symmetric(hessian), unresolved

    def __call__(self, points: Array, _: Array, to_beat: Array) -> tuple[Array, Array, Array]:
        """An `Objective` of one problem. Light tails are integrated only if that could matter."""
        point, total = points[0], self.design.weights.sum()
        pull = self.penalty * (point - self.prior)
        cost = pull @ (point - self.prior) / 2
        value, gradient, hessian, unresolved = self._evaluate(point, exact=False)
        if unresolved and value / total - cost > to_beat[0]:
            value, gradient, hessian, unresolved = self._evaluate(point, exact=True)
        gradient, curvature = gradient / total - pull, np.diag(self.penalty) - hessian / total
        if point[ALPHA] == 2 and not self.channels.varies(ALPHA):  # beta has no effect there
            gradient[BETA] = curvature[BETA] = curvature[:, BETA] = 0
        self.last_curvature = curvature
        return np.array([value / total - cost]), gradient[None], curvature[None]

    def information(self, point: Array) -> Array:
        """The expected information of a row, if alpha varies.

        If not, each block still lacks one factor, an entry of the stable law's own information.
        """
        channels, total = self.channels, np.zeros((point.size, point.size))
        if channels.varies(ALPHA):
            limit = 1 - self.free[BETA] / math.sqrt(max(self.design.weights.sum(), 2))
            beta = np.full(_ALPHA_GRID.size, np.clip(point[channels.first[BETA]], -limit, limit))
            entries = StandardLaws(_ALPHA_GRID, beta).information().reshape(-1, 16).T
        for rows, block in self.design.blocks():
            parts, weight = channels.parts(block), self.design.weights[rows]
            alpha, _, log_scale, _ = self._rows(point, parts)
            square = np.ones((4, 4, 1)) * weight
            if channels.varies(ALPHA):
                square *= np.reshape(
                    [np.interp(alpha, _ALPHA_GRID, entry) for entry in entries], square.shape
                )
            self._to_channels(square, alpha, np.exp(-log_scale))
            channels.add(total, parts, square)
        return _symmetric(total) / self.design.weights.sum()
