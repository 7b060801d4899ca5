"""The two laws of the innovations, as the search and the errors see them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from skstable._fitting import (
    MOST_RATE,
    START_LEVELS,
    TEMPERED_ALPHA_MAX,
    StandardLaws,
    inner_shape,
    quantile_start,
)
from skstable._numerics import (
    ALPHA,
    BETA,
    SHAPE,
    LogDensity,
    StableTerms,
    TemperedTerms,
    sorted_quantiles,
    tempered_information,
    with_scale_and_location,
)
from skstable._utils import Array
from skstable.distributions import Stable, TemperedStable

# Per standard deviation. Below this a series of any length shows no tempering.
_LEAST_RATE = 0.01


class Innovations(ABC):
    """A family of standard laws. A *shape* holds the variables of one of them."""

    names: tuple[str, ...]
    # The variance of the normal law in this family, and the largest alpha.
    normal_variance: float
    most_alpha: float

    def __init__(self, known: Array) -> None:
        """`known` holds alpha and beta, with NaN for those to estimate."""
        self.known, self.free = known, np.isnan(known)

    def bounds(self, least_alpha: float) -> tuple[Array, Array]:
        lower, upper = [min(least_alpha, self.most_alpha), -1], [self.most_alpha, 1]
        return np.where(self.free, lower, self.known), np.where(self.free, upper, self.known)

    def normal_moment(self, power: float) -> float:
        """``E |z| ** power`` of the normal law in this family."""
        return (
            (2 * self.normal_variance) ** (power / 2)
            * math.gamma((power + 1) / 2)
            / math.sqrt(math.pi)
        )

    def parameters(self, shape: Array) -> Array:
        """The values of `names`."""
        return shape

    @abstractmethod
    def start(self, z: Array) -> tuple[Array, float]:
        """A first shape for residuals of median 0, and their scale under it."""

    @abstractmethod
    def terms(self, shape: Array, z: Array) -> Callable[..., LogDensity] | None:
        """The log density with derivatives, for any part of `z`; None if one is too unlikely."""

    @abstractmethod
    def information(self, shape: Array, n: float) -> Array:
        """By the shape, the log scale and the location."""

    @staticmethod
    @abstractmethod
    def law(shape: Sequence[Any], scale: Any, loc: Any) -> Any:
        """That of ``loc + scale z``, given the values of `names`."""


class StableInnovations(Innovations):
    names, normal_variance, most_alpha = ("alpha", "beta"), 2.0, 2.0

    def start(self, z: Array) -> tuple[Array, float]:
        if self.known[ALPHA] == 2:
            return np.nan_to_num(self.known), float(np.sqrt(np.mean(z * z) / 2))
        alpha, beta, scale, _ = quantile_start(sorted_quantiles(np.sort(z)[None], START_LEVELS))[0]
        shape = [
            np.clip(np.nan_to_num(alpha, nan=1), 0.5, 1.9),
            np.clip(np.nan_to_num(beta), -0.5, 0.5),
        ]
        return np.where(self.free, shape, self.known), scale if scale > 0 else 1.0

    def terms(self, shape: Array, z: Array) -> Callable[..., LogDensity]:
        if self.known[ALPHA] == 2:
            return _normal_terms
        return StableTerms(shape[ALPHA], shape[BETA], (self.free[ALPHA], self.free[BETA]))

    def information(self, shape: Array, n: float) -> Array:
        inside = inner_shape(shape[ALPHA], shape[BETA], n, np.append(self.free, [True, True]))
        return StandardLaws(inside[:1], inside[1:]).information()[0]

    @staticmethod
    def law(shape: Sequence[Any], scale: Any, loc: Any) -> Stable:
        return Stable(shape[ALPHA], shape[BETA], scale, loc)


def _normal_terms(z: Array, *, exact: bool) -> LogDensity:
    first, second = np.zeros((3, z.size)), np.zeros((3, 3, z.size))
    first[2], second[2, 2] = -z / 2, -0.5
    return with_scale_and_location(-z * z / 4 - math.log(4 * math.pi) / 2, first, second, -z, -1.0)


class TemperedInnovations(Innovations):
    """Of mean 0 and variance 1. A shape holds the logs of the rates."""

    names, normal_variance, most_alpha = (
        ("alpha", "beta", "left_rate", "right_rate"),
        1.0,
        TEMPERED_ALPHA_MAX,
    )

    def bounds(self, least_alpha: float) -> tuple[Array, Array]:
        lower, upper = super().bounds(least_alpha)
        return np.append(lower, np.log([_LEAST_RATE] * 2)), np.append(
            upper, np.log([MOST_RATE] * 2)
        )

    def parameters(self, shape: Array) -> Array:
        return np.append(shape[SHAPE], np.exp(shape[2:]))

    def start(self, z: Array) -> tuple[Array, float]:
        scale = float(np.sqrt(np.mean(np.minimum(z * z, 100 * np.quantile(z * z, 0.9) + 1e-9))))
        rates = np.clip(7 * scale / np.maximum([-z.min(), z.max()], 1e-9), _LEAST_RATE, 2)
        return np.append(np.where(self.free, [1.0, 0], self.known), np.log(rates)), scale

    def terms(self, shape: Array, z: Array) -> Callable[..., LogDensity] | None:
        terms = TemperedTerms(shape, 0, z.min(), z.max())
        return terms if terms.resolved else None

    def information(self, shape: Array, n: float) -> Array:
        inside, limit = shape.copy(), 1 - self.free[BETA] / math.sqrt(n)
        inside[BETA] = np.clip(shape[BETA], -limit, limit)
        low, high = self.law([*self.parameters(inside)], 1, 0).ppf([1e-7, 1 - 1e-7])
        return tempered_information(inside, 0, low, high)

    @staticmethod
    def law(shape: Sequence[Any], scale: Any, loc: Any) -> TemperedStable:
        alpha, beta, left, right = shape
        return TemperedStable(
            alpha, beta, scale, loc, left_rate=left / scale, right_rate=right / scale
        )


INNOVATIONS: dict[str, type[Innovations]] = {
    "stable": StableInnovations,
    "tempered": TemperedInnovations,
}
