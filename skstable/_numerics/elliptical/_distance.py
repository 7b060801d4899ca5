"""The law of the Mahalanobis distance of an elliptical stable vector, for tests and plots."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from skstable._numerics.elliptical._radial import RadialLaw, radial
from skstable._numerics.laws import Law
from skstable._numerics.solvers import Inverter
from skstable._utils import Array


def _log_density(law: RadialLaw, distance: Array) -> Array:
    """Return the log density of the distance r, from that of ``u = log(r**2 / 4)``."""
    u = 2 * np.log(distance / 2)
    return law.log_density_of_u(u, law.log_density(u)) + np.log(2 / distance)


def _log_odds(law: RadialLaw, distance: Array) -> Array:
    """Return ``log(cdf / sf)`` of the distance."""
    return law.log_odds(2 * np.log(np.maximum(distance, 0) / 2))


def _quantile(law: RadialLaw, odds: Array) -> Array:
    """Return the distances at which ``log(cdf / sf)`` equals `odds`."""
    inverter = Inverter(
        lambda x: _log_odds(law, x),
        lambda x: _log_density(law, x),
        0,
        2 * math.sqrt(law.half_dim),
        1,
    )
    return inverter(odds)


class _Distance(Law):
    """The law of the Mahalanobis distance. A parameter may be an array, but of one element only."""

    _parameters = ("alpha", "dimension")
    alpha: Any
    dimension: Any

    def __init__(self, alpha: Any, dimension: Any) -> None:
        self._set(alpha=alpha, dimension=dimension)

    def _apply(self, function: Callable[[RadialLaw, Array], Array], x: Array) -> Array:
        """Apply `function` to the flattened `x`, and restore the broadcast shape."""
        law = radial(float(np.ravel(self.alpha)[0]), int(np.ravel(self.dimension)[0]))
        out = function(law, np.ravel(x))
        return out.reshape(np.broadcast_shapes(np.shape(x), self._shape))

    def _logpdf(self, x: Array) -> Array:
        return np.where(x > 0, self._apply(_log_density, x), -np.inf)

    def _log_odds(self, x: Array) -> Array:
        return self._apply(_log_odds, x)

    def _quantile(self, log_odds: Array) -> Array:
        return self._apply(_quantile, log_odds)

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return self._from_uniforms(rng.random(shape), np.empty(0))


def distance_law(alpha: Any, dimension: Any) -> Law:
    """Return the law of the Mahalanobis distance of an elliptical stable vector from its centre."""
    return _Distance(alpha, dimension)
