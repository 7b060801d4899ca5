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

# With p or q below this, the GB2 equals its limiting law to the digits of published shares.
_MIN_SHAPE = 0.05
# With p or q above this, the GB2 equals its other limiting law to the same accuracy.
_MAX_SHAPE = 1000.0
# This bounds a variable that is a logarithm: exp(15) is far beyond the shape of any survey.
_MAX_LOG = 15.0
# This bounds the log of the GB2's standard deviation of log income: exp(3) = 20 is also far beyond
# any survey.
_MAX_LOG_DEVIATION = 3.0


def _lognormal_sigma(gini: Array) -> Array:
    """Return the sigma of the lognormal law whose Gini index, ``erf(sigma / 2)``, is `gini`."""
    return 2 * erfinv(gini)


class IncomeFamily(ABC):
    """A family of income laws, evaluated for many surveys at once.

    A `point` has shape (n_surveys, n_variables), and `gini` and `mean` are columns, (n_surveys, 1).
    `levels` are cumulative shares of people, of shape (n_levels,) or (n_surveys, n_levels).
    """

    # These are the names of the parameters that the user sees, including the scale.
    names: tuple[str, ...]
    # These are the bounds of each variable of a point.
    lower: tuple[float, ...] = (-_MAX_LOG,)
    upper: tuple[float, ...] = (_MAX_LOG,)

    @abstractmethod
    def start(self, gini: Array) -> Array:
        """Return a starting point for the search, whose law has about the Gini index `gini`."""

    @abstractmethod
    def lorenz(self, point: Array, levels: Array) -> Array:
        """Return the Lorenz curve at `levels`, (n_surveys, n_levels), or NaN without a mean."""

    @abstractmethod
    def quantiles(self, point: Array, levels: Array) -> Array:
        """Return the quantiles of the law with mean 1, of shape (n_surveys, n_levels)."""

    @abstractmethod
    def parameters(self, point: Array, mean: Array) -> Array:
        """Return the parameters of the law with this `mean`, of shape (n_surveys, len(names))."""

    @abstractmethod
    def law(self, *parameters: Any) -> Any:
        """Return the frozen SciPy law with these parameters, given in the order of `names`."""

    def tail_index(self, point: Array) -> Array:
        """Return the order from which the moments are infinite, of shape (n_surveys,)."""
        return np.full(len(point), np.inf)


class _Lognormal(IncomeFamily):
    """The lognormal family, whose point is ``log(sigma)``.

    With ``Phi`` the normal cdf, the Lorenz curve is ``Phi(Phi**-1(u) - sigma)``.
    """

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
        mu, sigma = parameters
        return stats.lognorm(sigma, scale=np.exp(mu))


class _Gamma(IncomeFamily):
    """The gamma family, whose point is the log of the shape k.

    With ``G_k`` the gamma cdf, the Lorenz curve is ``G_(k + 1)(G_k**-1(u))``.
    """

    names = ("shape", "scale")

    def start(self, gini: Array) -> Array:
        # For a large shape, the variance of log income is 1 / k.
        return -2 * np.log(_lognormal_sigma(gini))

    def lorenz(self, point: Array, levels: Array) -> Array:
        return gammainc(np.exp(point) + 1, gammaincinv(np.exp(point), levels))

    def quantiles(self, point: Array, levels: Array) -> Array:
        return gammaincinv(np.exp(point), levels) / np.exp(point)

    def parameters(self, point: Array, mean: Array) -> Array:
        return np.hstack([np.exp(point), mean / np.exp(point)])

    def law(self, *parameters: Any) -> Any:
        shape, scale = parameters
        return stats.gamma(shape, scale=scale)


class _Pareto(IncomeFamily):
    """The Pareto family, whose point is ``log(alpha - 1)``.

    The ratio of the mean to the scale is then ``1 + exp(-point)``.

    The Lorenz curve is ``1 - (1 - u)**(1 - 1 / alpha)``, and the Gini index ``1 / (2 alpha - 1)``.
    """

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
        alpha, scale = parameters
        return stats.pareto(alpha, scale=scale)

    def tail_index(self, point: Array) -> Array:
        return 1 + np.exp(point[:, 0])


class _Beta(IncomeFamily):
    """The generalised beta family of the second kind (GB2), and its special cases.

    `fixed` names the one of a, p and q that is fixed at 1, and is empty for the full family.

    The variables stand for a, p and q, and `free` marks those that are in the point. They are
    ``log(s)``, ``log1p(1 / p)`` and ``log1p(1 / q)``, where
    ``s = sqrt(1/p + 1/p**2 + 1/q + 1/q**2) / a`` is nearly the standard deviation of log income.

    With ``I(z; p, q)`` the beta cdf, the Lorenz curve is ``I(I**-1(u; p, q); p + 1/a, q - 1/a)``.
    """

    def __init__(self, fixed: str = "") -> None:
        self.fixed = fixed
        self.names = tuple(name for name in "abpq" if name != fixed)
        self.free = np.array([name != fixed for name in "apq"])
        low, high = np.log1p(1 / np.array([_MAX_SHAPE, _MIN_SHAPE]))
        self.lower = tuple(np.array([-_MAX_LOG, low, low])[self.free])
        self.upper = tuple(np.array([_MAX_LOG_DEVIATION, high, high])[self.free])

    def _shapes(self, point: Array) -> tuple[Array, Array, Array]:
        """Return the shape parameters a, p and q, each of shape (n_surveys, 1)."""
        variables = np.full((3, len(point), 1), np.log(2))  # log1p(1 / 1), for a p or q fixed at 1
        variables[self.free, :, 0] = point.T
        log_deviation = variables[0]
        inverse_p, inverse_q = np.expm1(variables[1:])
        if self.fixed == "a":
            a = np.ones(log_deviation.shape)
        else:
            variance = inverse_p * (1 + inverse_p) + inverse_q * (1 + inverse_q)
            a = np.sqrt(variance) * np.exp(-log_deviation)
        return a, 1 / inverse_p, 1 / inverse_q

    def start(self, gini: Array) -> Array:
        if self.fixed == "a":
            # 1 / p and 1 / q share the lognormal variance; q is raised by 1.5, to give a mean.
            half = _lognormal_sigma(gini) ** 2 / 2
            return np.log1p(np.hstack([half, half / (1 + 1.5 * half)]))
        # Start from the log-logistic law, which has p = q = 1, a Gini index of 1 / a, and s = 2 /
        # a.
        two = np.full(gini.shape, 2.0)
        return np.log(np.hstack([2 * gini, two, two]))[:, self.free]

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
        # SciPy's argument `a` is the lower end of the support, not the shape.
        kind = special.get(self.fixed) or _gb2.GeneralizedBeta2(a=0, name="gb2")
        return kind(*values.values(), scale=scale)

    def tail_index(self, point: Array) -> Array:
        a, _, q = self._shapes(point)
        return (a * q)[:, 0]


FAMILIES: dict[str, IncomeFamily] = {
    "lognormal": _Lognormal(),
    "gamma": _Gamma(),
    "pareto": _Pareto(),
    "singh_maddala": _Beta("p"),
    "dagum": _Beta("q"),
    "beta2": _Beta("a"),
    "gb2": _Beta(),
}
