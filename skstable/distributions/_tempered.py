"""The classical tempered stable law."""

import math
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from skstable._numerics import ALPHA_MIN
from skstable._numerics.laws import LineLaw
from skstable._numerics.tempered import (
    TemperedShapes,
    side_cumulant,
    tempered_summary,
    tempered_values,
)
from skstable._utils import Array, check_within

# The range of a rate, per standard deviation. Its own side's jumps may have at most the third
# figure, since rounding errors grow with the square of that.
_LEAST_RATE, _MOST_RATE, _MOST_OWN_RATE = 1e-6, 1e6, 500.0
# Bits kept of a standardised rate, so that laws that differ only in scale are seen to be alike.
_RATE_BITS = 44


def _rounded(rate: Any) -> Any:
    mantissa, exponent = np.frexp(rate)
    return np.ldexp(np.round(mantissa * 2.0**_RATE_BITS), exponent - _RATE_BITS)


class TemperedStable(LineLaw):
    r"""The classical tempered stable law: power tails that are cut off exponentially far out.

    It has all moments. Its Lévy density is

    .. math:: C \frac{1 + \beta}{2} \frac{e^{-\lambda_+ x}}{x^{1 + \alpha}}, \qquad x > 0,

    and the mirror image with :math:`1 - \beta` and :math:`\lambda_-`. With ``beta=0`` it is the
    CGMY law. Instances are immutable, and the parameters broadcast.

    Parameters
    ----------
    alpha : float or array-like
        Index of the jumps, from 0.1 to below 2.
    beta : float or array-like, default=0
        Their skewness, from -1 to 1. At either end the other side's rate has no effect.
    scale : float or array-like, default=1
        The standard deviation, which sets :math:`C`.
    loc : float or array-like, default=0
        The mean.
    left_rate, right_rate : float or array-like, default=1
        The rates :math:`\lambda_-` and :math:`\lambda_+`, per unit of x. Times `scale`, each must
        be from 1e-6 to 1e6; and times the standard deviation of its own side's jumps, at most 500.
    nan_policy : {"raise", "propagate"}, default="raise"
        Whether NaN parameters are an error, or give NaN results.

    See Also
    --------
    TemperedMaximumLikelihood : Fits it.
    Stable : Its limit as the rates go to 0.

    Notes
    -----
    The logs of the density and the tails are good to 1e-8, relative to their size where that is
    over 1. An integral that fails its own checks raises a `ValueError`. With small `alpha` and
    rates, the peak may be narrower than the gap between two floats. The cdf then jumps there, and
    `ppf` gives the place of the jump.

    References
    ----------
    Carr, Geman, Madan and Yor, "The fine structure of asset returns: an empirical
    investigation".

    Examples
    --------
    >>> from skstable import TemperedStable
    >>> law = TemperedStable(0.6, scale=0.01, left_rate=40, right_rate=50)
    >>> [round(float(moment), 2) for moment in law.stats("sk")]
    [-0.84, 17.81]
    """

    _parameters = ("alpha", "beta", "scale", "loc", "left_rate", "right_rate")
    alpha: Any
    beta: Any
    left_rate: Any
    right_rate: Any

    def __init__(
        self,
        alpha: ArrayLike,
        beta: ArrayLike = 0,
        scale: ArrayLike = 1,
        loc: ArrayLike = 0,
        *,
        left_rate: ArrayLike = 1,
        right_rate: ArrayLike = 1,
        nan_policy: str = "raise",
    ) -> None:
        check = partial(check_within, nan_policy=nan_policy)
        self._set(
            alpha=check("alpha", alpha, ALPHA_MIN, 2, "[)"),
            beta=check("beta", beta, -1, 1, "[]"),
            scale=check("scale", scale, 0),
            loc=check("loc", loc),
            left_rate=check("left_rate", left_rate, 0),
            right_rate=check("right_rate", right_rate, 0),
        )
        with np.errstate(all="ignore"):
            rates, shares = self._sides()
        for name, rate, share in zip(("right_rate", "left_rate"), rates, shares, strict=True):
            check(f"{name} times scale", rate, _LEAST_RATE, _MOST_RATE, "[]")
            own = f"{name} times the standard deviation of that side's jumps"
            check(own, rate * np.sqrt(share), 0, _MOST_OWN_RATE, "[]")

    @classmethod
    def from_levy_measure(
        cls,
        alpha: ArrayLike,
        c_left: ArrayLike,
        c_right: ArrayLike,
        left_rate: ArrayLike,
        right_rate: ArrayLike,
        mean: ArrayLike = 0,
    ) -> Self:
        """The law whose Lévy density is ``c exp(-rate |x|) / |x| ** (1 + alpha)`` on each side."""
        a = check_within("alpha", alpha, ALPHA_MIN, 2, "[)")
        left, right = (
            check_within("c_left", c_left, 0, np.inf, "[)"),
            check_within("c_right", c_right, 0, np.inf, "[)"),
        )
        total = check_within("c_left + c_right", left + right, 0)
        rates = check_within("left_rate", left_rate, 0), check_within("right_rate", right_rate, 0)
        variance = special.gamma(2 - a) * (left * rates[0] ** (a - 2) + right * rates[1] ** (a - 2))
        return cls(
            a,
            (right - left) / total,
            np.sqrt(variance),
            mean,
            left_rate=left_rate,
            right_rate=right_rate,
        )

    def _shapes(self) -> list[Any]:
        rates = (_rounded(rate * self.scale) for rate in (self.left_rate, self.right_rate))
        return [self.alpha, self.beta, *rates]

    def _flat(self) -> TemperedShapes:
        flat = [np.broadcast_to(part, self._shape).ravel() for part in self._shapes()]
        return TemperedShapes.of(*flat)

    def _sides(self) -> tuple[Array, Array]:
        """The standardised rates and the shares of the variance: right, then left."""
        laws = self._flat()
        return laws.rates.reshape(2, *self._shape), laws.shares.reshape(2, *self._shape)

    def _standard(self, name: str, x: Array) -> Array:
        return tempered_values(name, np.asarray((x - self.loc) / self.scale), self._shapes())

    def _logpdf(self, x: Array) -> Array:
        out = self._standard("logpdf", x)
        out -= np.log(self.scale)
        return out

    def _log_odds(self, x: Array) -> Array:
        return self._standard("log_odds", x)

    def _quantile(self, log_odds: Array) -> Array:
        x = self.loc + self.scale * tempered_values("quantile", log_odds, self._shapes())
        return np.clip(x, *self.support())

    def _tail_mean(self, log_odds: Array) -> Array:
        """The mean of the values below the quantile at these log odds."""
        return self.loc + self.scale * tempered_values("tail_mean", log_odds, self._shapes())

    def _mean_shortfall(self, quantile: Array) -> Array:
        return quantile - self._tail_mean(self._log_odds(quantile))

    def expected_shortfall(self, level: ArrayLike = 0.01) -> Any:
        """The mean loss beyond `value_at_risk`."""
        # From the level itself, since in a sharp peak no float has a cdf near it.
        level = check_within("level", self._argument("level", level), 0, 1)
        with np.errstate(all="ignore"):
            return np.asarray(-self._tail_mean(np.asarray(-np.abs(special.logit(level)))))[()]

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return self._quantile(rng.logistic(size=shape))

    def _standard_moment(self, order: int) -> Any:
        (right, left), (of_right, of_left) = self._sides()
        cumulants: list[Any] = [0, 0]
        moments: list[Any] = [1, 0]
        for k in range(2, order + 1):
            sides = of_right * right ** (2.0 - k) + of_left * (-left) ** (2.0 - k)
            cumulants.append(special.poch(2 - self.alpha, k - 2) * sides)
            terms = (
                math.comb(k - 1, j - 1) * cumulants[j] * moments[k - j] for j in range(2, k + 1)
            )
            moments.append(sum(terms))
        return moments[order]

    def _standard_entropy(self) -> Array:
        return tempered_summary("entropy", self._shapes())

    def cf(self, t: ArrayLike) -> Any:
        """Characteristic function at `t`."""
        t = self._argument("t", t)
        with np.errstate(all="ignore"):
            rates, shares = self._sides()
            s, log = 1j * t * self.scale, 1j * t * self.loc
            for sign, rate, share in zip((1, -1), rates, shares, strict=True):
                log = log + share * side_cumulant(np.asarray(sign * s), self.alpha, rate, 0)
            return np.where(np.isinf(t) | (log.real < -800), 0, np.exp(log))[()]

    def mean(self) -> Any:
        """The mean, `loc`."""
        return self._filled(self.loc)

    def var(self) -> Any:
        """The variance, ``scale ** 2``."""
        return self._filled(np.square(self.scale))

    def mode(self) -> Any:
        """The point of highest density."""
        with np.errstate(all="ignore"):
            return self._filled(self.loc + self.scale * tempered_summary("mode", self._shapes()))

    def support(self) -> tuple[Any, Any]:
        """Ends of the support: one is finite when ``alpha < 1`` and ``|beta| = 1``."""
        ends: list[Any] = [-np.inf, np.inf]
        if np.any(one_sided := (self.alpha < 1) & (np.abs(self.beta) == 1)):
            with np.errstate(all="ignore"):
                edge = self.loc + self.scale * self._flat().drift.reshape(self._shape)
            ends = [np.where(one_sided & (self.beta * end < 0), edge, end) for end in ends]
        return self._filled(ends[0]), self._filled(ends[1])
