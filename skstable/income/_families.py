"""The income laws: Lorenz curves, quantiles and SciPy's version of each.

A *point* holds the variables in which a family's shape is searched, one row for each survey. They
are chosen so that the Lorenz curve moves smoothly with them out to the limits of the family.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import erfinv, gammainc, gammaincinv, ndtr, ndtri

from skstable._utils import Array
from skstable.income import _gb2

# Beyond these, p and q give a limit of the GB2 to the digits that shares are published with.
_LEAST_SHAPE, _LARGEST_SHAPE = 0.05, 1000.0


def _lognormal_sigma(gini: Array) -> Array:
    return 2 * erfinv(gini)


class Family(ABC):
    names: tuple[str, ...]
    # Bounds of the point.
    lower: tuple[float, ...] = (-15.0,)
    upper: tuple[float, ...] = (15.0,)

    @abstractmethod
    def start(self, gini: Array) -> Array:
        """A point with about this Gini index."""

    @abstractmethod
    def lorenz(self, point: Array, levels: Array) -> Array:
        """NaN where the law has no mean."""

    @abstractmethod
    def quantiles(self, point: Array, levels: Array) -> Array:
        """Quantiles of the law with mean 1."""

    @abstractmethod
    def parameters(self, point: Array, mean: Array) -> Array:
        """The parameters in `names`; `mean` is a column."""

    @abstractmethod
    def law(self, *parameters: Any) -> Any: ...

    def tail_index(self, point: Array) -> Array:
        return np.full(len(point), np.inf)


class _Lognormal(Family):
    """The point is log sigma."""

    names = ("mu", "sigma")

    def start(self, gini: Array) -> Array:
        return np.log(_lognormal_sigma(gini))

    def lorenz(self, point: Array, levels: Array) -> Array:
        return ndtr(ndtri(levels) - np.exp(point))

    def quantiles(self, point: Array, levels: Array) -> Array:
        sigma = np.exp(point)
        return np.exp(sigma * (ndtri(levels) - sigma / 2))

    def parameters(self, point: Array, mean: Array) -> Array:
        return np.hstack([np.log(mean) - np.exp(2 * point) / 2, np.exp(point)])

    def law(self, *parameters: Any) -> Any:
        return stats.lognorm(parameters[1], scale=np.exp(parameters[0]))


class _Gamma(Family):
    """The point is the log of the shape."""

    names = ("shape", "scale")

    def start(self, gini: Array) -> Array:
        return -2 * np.log(_lognormal_sigma(gini))

    def lorenz(self, point: Array, levels: Array) -> Array:
        return gammainc(np.exp(point) + 1, gammaincinv(np.exp(point), levels))

    def quantiles(self, point: Array, levels: Array) -> Array:
        return gammaincinv(np.exp(point), levels) / np.exp(point)

    def parameters(self, point: Array, mean: Array) -> Array:
        return np.hstack([np.exp(point), mean / np.exp(point)])

    def law(self, *parameters: Any) -> Any:
        return stats.gamma(parameters[0], scale=parameters[1])


class _Pareto(Family):
    """The point is ``log(alpha - 1)``."""

    names = ("alpha", "scale")

    def start(self, gini: Array) -> Array:
        return np.log((1 / gini - 1) / 2)

    def lorenz(self, point: Array, levels: Array) -> Array:
        return -np.expm1(np.log1p(-levels) / (1 + np.exp(-point)))

    def quantiles(self, point: Array, levels: Array) -> Array:
        return (1 - levels) ** (-1 / (1 + np.exp(point))) / (1 + np.exp(-point))

    def parameters(self, point: Array, mean: Array) -> Array:
        return np.hstack([1 + np.exp(point), mean / (1 + np.exp(-point))])

    def law(self, *parameters: Any) -> Any:
        return stats.pareto(parameters[0], scale=parameters[1])

    def tail_index(self, point: Array) -> Array:
        return 1 + np.exp(point[:, 0])


class _Beta(Family):
    """The GB2, with at most one of a, p and q held at 1.

    The variables are the log of (nearly) the standard deviation of log income, ``log1p(1 / p)``
    and ``log1p(1 / q)``.
    """

    def __init__(self, unit: str = "") -> None:
        self.unit, self.names = unit, tuple(name for name in "abpq" if name != unit)
        self.free = np.array([name != unit for name in "apq"])
        least, largest = np.log1p(1 / np.array([_LARGEST_SHAPE, _LEAST_SHAPE]))
        self.lower = tuple(np.array([-15, least, least])[self.free])
        self.upper = tuple(np.array([3, largest, largest])[self.free])

    def _shapes(self, point: Array) -> tuple[Array, Array, Array]:
        full = np.full((3, len(point), 1), np.log(2))
        full[self.free, :, 0] = point.T
        inverses = np.expm1(full[1:])
        a = np.sqrt((inverses * (1 + inverses)).sum(axis=0)) * np.exp(-full[0])
        return a if self.free[0] else np.ones(a.shape), 1 / inverses[0], 1 / inverses[1]

    def start(self, gini: Array) -> Array:
        if self.free[0]:  # the log-logistic law, whose Gini index is 1 / a
            return np.log(np.hstack([2 * gini, 2 + 0 * gini, 2 + 0 * gini]))[:, self.free]
        half = _lognormal_sigma(gini) ** 2 / 2
        return np.log1p(np.hstack([half, half / (1 + 1.5 * half)]))

    def lorenz(self, point: Array, levels: Array) -> Array:
        a, p, q = self._shapes(point)
        curve = _gb2.log_odds_cdf(_gb2.log_odds_quantile(levels, p, q), p + 1 / a, q - 1 / a)
        return np.where(a * q > 1, curve, np.nan)

    def quantiles(self, point: Array, levels: Array) -> Array:
        a, p, q = self._shapes(point)
        return np.exp(_gb2.log_odds_quantile(levels, p, q) / a - _gb2.log_moment(1, a, p, q))

    def parameters(self, point: Array, mean: Array) -> Array:
        a, p, q = self._shapes(point)
        values = {"a": a, "b": mean * np.exp(-_gb2.log_moment(1, a, p, q)), "p": p, "q": q}
        return np.hstack([values[name] for name in self.names])

    def law(self, *parameters: Any) -> Any:
        values = dict(zip(self.names, parameters, strict=True))
        scale = values.pop("b")
        special = {"a": stats.betaprime, "p": stats.burr12, "q": stats.burr}
        kind = special.get(self.unit) or _gb2.GeneralizedBeta2(a=0, name="gb2")
        return kind(*values.values(), scale=scale)

    def tail_index(self, point: Array) -> Array:
        a, _, q = self._shapes(point)
        return (a * q)[:, 0]


FAMILIES: dict[str, Family] = {
    "lognormal": _Lognormal(),
    "gamma": _Gamma(),
    "pareto": _Pareto(),
    "singh_maddala": _Beta("p"),
    "dagum": _Beta("q"),
    "beta2": _Beta("a"),
    "gb2": _Beta(),
}
