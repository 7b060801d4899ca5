"""The moments, entropy and risk measures that all laws on the real line share."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skstable._numerics.laws._interface import Law
from skstable._numerics.laws._random_variable import as_random_variable
from skstable._utils import Array, Count, check_count, check_within

# Beyond this order the moments of the normal law overflow.
_MAX_ORDER = 100


def _loss_tail(level: ArrayLike) -> Any:
    """Return the tail probability of a risk `level`: the smaller of `level` and ``1 - level``."""
    level = check_within("level", level, 0, 1)
    return np.minimum(level, np.subtract(1, level))


class RealLineLaw(Law):
    """A law on the real line with a scale and a location, and with power tails or lighter ones."""

    scale: Any
    loc: Any

    @abstractmethod
    def _mean_shortfall(self, quantile: Array) -> Array:
        """Return ``E[quantile - X | X <= quantile]``."""

    @abstractmethod
    def _standard_moment(self, order: int) -> Any:
        """Return ``E[((X - loc) / scale) ** order]``, perhaps inf or NaN, for an order above 1."""

    @abstractmethod
    def _standard_entropy(self) -> Array:
        """Return the entropy at scale 1."""

    @abstractmethod
    def mean(self) -> Any:
        """Return the mean."""

    @abstractmethod
    def var(self) -> Any:
        """Return the variance."""

    def value_at_risk(self, level: ArrayLike = 0.01) -> Any:
        """Return the loss that is exceeded with probability `level`, which is ``-ppf(level)``.

        A loss is a positive number. A `level` above one half is read as a confidence level, so 0.99
        and 0.01 give the same result.
        """
        return -self.ppf(_loss_tail(self._check_argument("level", level)))

    def expected_shortfall(self, level: ArrayLike = 0.01) -> Any:
        """Return the mean loss beyond `value_at_risk`, or infinity if the left tail has no mean."""
        loss = self.value_at_risk(level)
        with np.errstate(all="ignore"):
            return np.asarray(loss + self._mean_shortfall(np.asarray(-loss)))[()]

    def std(self) -> Any:
        """Return the standard deviation."""
        return np.sqrt(self.var())

    def _moment_about(self, point: Any, order: int) -> Any:
        """Return ``E[((X - point) / scale) ** order]``, by the binomial theorem."""
        moments = [1, (self.mean() - self.loc) / self.scale]
        moments += [self._standard_moment(k) for k in range(2, order + 1)]
        gap = np.divide(self.loc - point, self.scale)
        total = sum(math.comb(order, k) * moments[k] * gap ** (order - k) for k in range(order + 1))
        return np.where(np.isfinite(moments[order]), total, moments[order])

    def _central_moment(self, order: int, standardised: bool) -> Any:
        """Return the moment about the mean, in units of the standard deviation or of the data."""
        with np.errstate(all="ignore"):
            moment, second = (self._moment_about(self.mean(), k) for k in (order, 2))
            unit = 1 / np.sqrt(second) if standardised else self.scale
            return self._broadcast_result(moment * np.power(unit, order))

    def moment(self, order: Count) -> Any:
        """Return ``E[X ** order]``, for an order from 0 to 100, or NaN if it is undefined."""
        check_count("order", order, 0, _MAX_ORDER)
        with np.errstate(all="ignore"):
            return self._broadcast_result(
                self._moment_about(0, int(order)) * np.power(self.scale, order)
            )

    def stats(self, moments: str = "mv") -> Any:
        """Return the moments named by the letters of `moments`, as in SciPy.

        They are the mean ("m"), variance ("v"), skewness ("s") and excess kurtosis ("k"), in that
        order.
        """
        if not isinstance(moments, str) or not moments or set(moments) - set("mvsk"):
            raise ValueError(f"moments must be made of the letters in 'mvsk'; got {moments!r}.")
        skewness, kurtosis = (self._central_moment(order, standardised=True) for order in (3, 4))
        statistics = self.mean(), self.var(), skewness, kurtosis - 3
        chosen = [
            self._broadcast_result(value)
            for key, value in zip("mvsk", statistics, strict=True)
            if key in moments
        ]
        return chosen[0] if len(chosen) == 1 else tuple(chosen)

    def entropy(self) -> Any:
        """Return the differential entropy, in nats."""
        with np.errstate(all="ignore"):
            return self._broadcast_result(self._standard_entropy() + np.log(self.scale))

    def to_random_variable(self) -> Any:
        """Return this law as a SciPy random variable, like ``scipy.stats.Normal()``.

        The result works with ``scipy.stats.truncate``, ``Mixture`` and ``order_statistic``, and
        with arithmetic such as ``2 * X + 1``. It needs SciPy 1.16 or later, and can be pickled.
        """
        return as_random_variable(self)
