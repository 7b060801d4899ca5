"""The classical tempered stable law."""

import math
from functools import partial
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from skstable._numerics import ALPHA_MIN
from skstable._numerics.laws import RealLineLaw, unchecked_law
from skstable._numerics.tempered import (
    TemperedShapes,
    panel_log_odds,
    side_cumulant,
    tempered_summary,
    tempered_values,
)
from skstable._utils import Array, check_within

# This is the smallest supported standardised rate, that is, rate times standard deviation.
_MIN_RATE = 1e-6
# This is the largest supported standardised rate.
_MAX_RATE = 1e6
# A rate times the standard deviation of the jumps on its own side may be at most this, because
# rounding errors grow with the square of that product.
_MAX_SIDE_RATE = 500.0
# A standardised rate is rounded to this many bits, so that laws that differ only in scale are
# recognised as having the same standard law.
_RATE_BITS = 44
# With fewer values than this for each law, interpolation is slower than the exact route.
_MIN_INTERPOLATED = 50


def _round_rate(rate: Any) -> Any:
    """Round `rate` to `_RATE_BITS` significant bits."""
    mantissa, exponent = np.frexp(rate)
    return np.ldexp(np.round(mantissa * 2.0**_RATE_BITS), exponent - _RATE_BITS)


class TemperedStable(RealLineLaw):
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
        Skewness of the jumps, from -1 to 1. At -1 or 1 all jumps are on one side, and the rate of
        the other side has no effect.
    scale : float or array-like, default=1
        The standard deviation, which sets :math:`C`.
    loc : float or array-like, default=0
        The mean.
    left_rate, right_rate : float or array-like, default=1
        The rates :math:`\lambda_-` and :math:`\lambda_+`, per unit of x. Each rate times `scale`
        must be from 1e-6 to 1e6. Each rate times the standard deviation of the jumps on its own
        side must be at most 500.
    nan_policy : {"raise", "propagate"}, default="raise"
        Whether NaN parameters are an error, or give NaN results.

    See Also
    --------
    TemperedMaximumLikelihood : Fits this law to data.
    Stable : The limit of this law as the rates go to 0.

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
            rates, shares = self._rates_and_shares()
        for name, rate, share in zip(("right_rate", "left_rate"), rates, shares, strict=True):
            check(f"{name} times scale", rate, _MIN_RATE, _MAX_RATE, "[]")
            description = f"{name} times the standard deviation of that side's jumps"
            check(description, rate * np.sqrt(share), 0, _MAX_SIDE_RATE, "[]")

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
        """Return the law whose Lévy density is ``c exp(-rate |x|) / |x| ** (1 + alpha)``.

        `c_left` and `left_rate` apply to negative x, and `c_right` and `right_rate` to positive x.
        """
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
        """Return alpha, beta and the left and right rates of the law with mean 0 and variance 1."""
        rates = (_round_rate(rate * self.scale) for rate in (self.left_rate, self.right_rate))
        return [self.alpha, self.beta, *rates]

    def _tabulated(self) -> Self:
        return cast(Self, unchecked_law(_InterpolatedTempered, **vars(self)))

    def _flat_laws(self) -> TemperedShapes:
        """Return the standard laws, with the broadcast parameters flattened to one axis."""
        flat = [np.broadcast_to(part, self._shape).ravel() for part in self._shapes()]
        return TemperedShapes.of(*flat)

    def _rates_and_shares(self) -> tuple[Array, Array]:
        """Return the standardised rate of each side, and its share of the variance.

        Both arrays have a first axis of length 2, with the right side first.
        """
        laws = self._flat_laws()
        return laws.rates.reshape(2, *self._shape), laws.shares.reshape(2, *self._shape)

    def _standard(self, name: str, x: Array) -> Array:
        """Evaluate the standard law's ``"logpdf"`` or ``"log_odds"`` at ``(x - loc) / scale``."""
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
        """Return the mean of the values below the quantile that has these log odds."""
        return self.loc + self.scale * tempered_values("tail_mean", log_odds, self._shapes())

    def _mean_shortfall(self, quantile: Array) -> Array:
        return quantile - self._tail_mean(self._log_odds(quantile))

    def expected_shortfall(self, level: ArrayLike = 0.01) -> Any:
        """Return the mean loss beyond `value_at_risk`."""
        # The mean is computed from the level and not from its quantile, because inside a sharp peak
        # there may be no float whose cdf is close to the level.
        level = check_within("level", self._check_argument("level", level), 0, 1)
        with np.errstate(all="ignore"):
            return np.asarray(-self._tail_mean(np.asarray(-np.abs(special.logit(level)))))[()]

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return self._quantile(rng.logistic(size=shape))

    def _standard_moment(self, order: int) -> Any:
        # The moments follow from the cumulants by the usual recursion.
        (right, left), (right_share, left_share) = self._rates_and_shares()
        cumulants: list[Any] = [0, 0]
        moments: list[Any] = [1, 0]
        for k in range(2, order + 1):
            sides = right_share * right ** (2.0 - k) + left_share * (-left) ** (2.0 - k)
            cumulants.append(special.poch(2 - self.alpha, k - 2) * sides)
            terms = (
                math.comb(k - 1, j - 1) * cumulants[j] * moments[k - j] for j in range(2, k + 1)
            )
            moments.append(sum(terms))
        return moments[order]

    def _standard_entropy(self) -> Array:
        return tempered_summary("entropy", self._shapes())

    def cf(self, t: ArrayLike) -> Any:
        """Return the characteristic function at `t`."""
        t = self._check_argument("t", t)
        with np.errstate(all="ignore"):
            rates, shares = self._rates_and_shares()
            s, log = 1j * t * self.scale, 1j * t * self.loc
            for sign, rate, share in zip((1, -1), rates, shares, strict=True):
                log = log + share * side_cumulant(np.asarray(sign * s), self.alpha, rate, 0)
            return np.where(np.isinf(t) | (log.real < -800), 0, np.exp(log))[()]

    def mean(self) -> Any:
        """Return the mean, which is `loc`."""
        return self._broadcast_result(self.loc)

    def var(self) -> Any:
        """Return the variance, which is ``scale ** 2``."""
        return self._broadcast_result(np.square(self.scale))

    def mode(self) -> Any:
        """Return the point of highest density."""
        with np.errstate(all="ignore"):
            return self._broadcast_result(
                self.loc + self.scale * tempered_summary("mode", self._shapes())
            )

    def support(self) -> tuple[Any, Any]:
        """Return the ends of the support. One is finite when ``alpha < 1`` and ``|beta| = 1``."""
        ends: list[Any] = [-np.inf, np.inf]
        if np.any(one_sided := (self.alpha < 1) & (np.abs(self.beta) == 1)):
            with np.errstate(all="ignore"):
                edge = self.loc + self.scale * self._flat_laws().drift.reshape(self._shape)
            ends = [np.where(one_sided & (self.beta * end < 0), edge, end) for end in ends]
        return self._broadcast_result(ends[0]), self._broadcast_result(ends[1])


class _InterpolatedTempered(TemperedStable):
    """Tempered laws whose log odds are interpolated, to about 1e-7, if each has a row of values."""

    def _log_odds(self, x: Array) -> Array:
        is_by_row = np.ndim(x) == 2 and self._shape == (len(x), 1)
        if not (is_by_row and x.shape[1] >= _MIN_INTERPOLATED):
            return super()._log_odds(x)
        shapes = np.column_stack([np.broadcast_to(part, self._shape) for part in self._shapes()])
        z = (x - self.loc) / self.scale
        out = np.array([*map(panel_log_odds, shapes, z)])
        if (failed := np.isnan(out).any(axis=1)).any():
            out[failed] = tempered_values("log_odds", z[failed], [*shapes[failed].T[..., None]])
        return out
