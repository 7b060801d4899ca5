"""The law of the Mahalanobis distance of an elliptical stable vector, for tests and plots."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from skstable._numerics.elliptical._radial import Radial, radial
from skstable._numerics.laws import Law
from skstable._numerics.solvers import Inverter
from skstable._utils import Array


def _log_density(law: Radial, distance: Array) -> Array:
    u = 2 * np.log(distance / 2)
    return law.log_density_of_u(u, law.log_density(u)) + np.log(2 / distance)


def _log_odds(law: Radial, distance: Array) -> Array:
    return law.log_odds(2 * np.log(np.maximum(distance, 0) / 2))


def _quantile(law: Radial, odds: Array) -> Array:
    inverter = Inverter(
        lambda x: _log_odds(law, x), lambda x: _log_density(law, x), 0, 2 * math.sqrt(law.half), 1
    )
    return inverter(odds)


class _Distance(Law):
    """Its parameters may be arrays, but hold one value each."""

    _parameters = ("alpha", "dimension")
    alpha: Any
    dimension: Any

    def __init__(self, alpha: Any, dimension: Any) -> None:
        self._set(alpha=alpha, dimension=dimension)

    def _each(self, function: Callable[[Radial, Array], Array], x: Array) -> Array:
        law = radial(float(np.ravel(self.alpha)[0]), int(np.ravel(self.dimension)[0]))
        out = function(law, np.ravel(x))
        return out.reshape(np.broadcast_shapes(np.shape(x), self._shape))

    def _logpdf(self, x: Array) -> Array:
        return np.where(x > 0, self._each(_log_density, x), -np.inf)

    def _log_odds(self, x: Array) -> Array:
        return self._each(_log_odds, x)

    def _quantile(self, log_odds: Array) -> Array:
        return self._each(_quantile, log_odds)

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return self._from_uniforms(rng.random(shape), np.empty(0))


def distance_law(alpha: Any, dimension: Any) -> Law:
    return _Distance(alpha, dimension)
