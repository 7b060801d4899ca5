"""The skewed t law of Fernández and Steel."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.integrate import quad
from scipy.special import betaincinv, digamma, hyp2f1, log_expit, stdtr

from skstable._numerics.laws import RealLineLaw
from skstable._numerics.samples import SKEWED_T_LOWER, SKEWED_T_UPPER, fit_skewed_t, log_t
from skstable._utils import Array, StableConvergenceWarning, as_floats, check_within, warn

# Below this, Student's tail is taken from its hypergeometric form, which does not underflow.
_MIN_DIRECT_TAIL = 1e-100
# A fit needs one more value than the law has parameters.
_MIN_VALUES = 5


def _log_t_tail(z: Array, df: Array) -> Array:
    """Return the log survival function of Student's t at ``z >= 0``. The arguments broadcast.

    The far tail is taken from ``sf = pdf (z / df + 1 / z) 2F1(1, 1/2; df/2 + 1; -df / z**2)``.
    """
    z, df = np.broadcast_arrays(z, df)
    tail = np.asarray(stdtr(df, -z))
    out = np.array(np.log(tail))
    far = (tail < _MIN_DIRECT_TAIL) & np.isfinite(z)
    z, df = z[far], df[far]
    out[far] = log_t(z, df) + np.log((z / df + 1 / z) * hyp2f1(1, 0.5, df / 2 + 1, -df / z / z))
    return out


def _t_quantile(log_tail: Array, df: Array) -> Array:
    """Return the ``z >= 0`` at which the log survival function of Student's t is `log_tail`.

    It inverts ``P(|T| > z) = betainc(df/2, 1/2, df / (df + z**2))``.
    """
    both_tails = np.minimum(2 * np.exp(log_tail), 1)
    # inner = z**2 / (df + z**2) is accurate near the centre, and outer = 1 - inner in the tail.
    inner = betaincinv(0.5, df / 2, 1 - both_tails)
    outer = betaincinv(df / 2, 0.5, both_tails)
    z = np.sqrt(df * np.where(both_tails > 0.5, inner / (1 - inner), 1 / outer - 1))
    # Take one Newton step on log-log axes. It is exact for a power tail, where `outer` may have
    # underflowed.
    start = np.minimum(z, 1e100)
    at_start = _log_t_tail(start, df)
    step = (at_start - log_tail) * np.exp(at_start - log_t(start, df)) / start
    z = np.where(z > 1, start * np.exp(step), z)
    return np.where(both_tails == 0, np.inf, z)


class SkewedT(RealLineLaw):
    r"""Student's t law with its right half stretched by `gamma` and its left half shrunk by it.

    With :math:`z = (x - \mathrm{loc}) / \mathrm{scale}` and :math:`t_\nu` Student's density,

    .. math::

        f(x) = \frac{2}{(\gamma + 1/\gamma)\,\mathrm{scale}}\,
            t_\nu(z / \gamma^{\operatorname{sign} z}).

    Parameters
    ----------
    df : float or array-like
        Positive degrees of freedom: the tail index.
    gamma : float or array-like, default=1
        Positive skewness; below 1 the law leans left.
    scale : float or array-like, default=1
        Positive scale, not the standard deviation.
    loc : float or array-like, default=0
        The mode.
    nan_policy : {"raise", "propagate"}, default="raise"
        Whether NaN parameters are an error, or give NaN results.

    References
    ----------
    Fernández and Steel (1998), "On Bayesian modeling of fat tails and skewness".

    Examples
    --------
    >>> from skstable import SkewedT
    >>> fitted = SkewedT.fit(SkewedT(3, gamma=0.8).rvs(100_000, random_state=0))
    >>> round(fitted.df), round(fitted.gamma, 1)
    (3, 0.8)
    """

    _parameters = ("df", "gamma", "scale", "loc")
    df: Any
    gamma: Any

    def __init__(
        self,
        df: ArrayLike,
        gamma: ArrayLike = 1,
        scale: ArrayLike = 1,
        loc: ArrayLike = 0,
        *,
        nan_policy: str = "raise",
    ) -> None:
        check = partial(check_within, nan_policy=nan_policy)
        self._set(
            df=check("df", df, 0),
            gamma=check("gamma", gamma, 0),
            scale=check("scale", scale, 0),
            loc=check("loc", loc),
        )

    @classmethod
    def fit(cls, x: ArrayLike) -> "SkewedT":
        """Return the law fitted by maximum likelihood to a 1-D sample of 5 or more finite values.

        The search keeps `df` in [0.2, 1000] and `gamma` within a factor of 55 of 1, and warns if
        it ends on such a bound.
        """
        x = as_floats("x", x)
        if x.ndim != 1 or x.size < _MIN_VALUES:
            raise ValueError(
                f"x must be 1-D with at least {_MIN_VALUES} values; got shape {x.shape}."
            )
        if not np.isfinite(x).all():
            raise ValueError("x contains NaN or infinity.")
        lower, centre, upper = np.quantile(x, [0.25, 0.5, 0.75])
        if lower == upper:
            raise ValueError("x has no scale: it is constant, or its quartiles are equal.")
        unit = upper / 2 - lower / 2
        with np.errstate(all="ignore"):
            found = fit_skewed_t((x[None] - centre) / unit)
        point = found.point[0]
        if not found.converged[0]:
            warn(
                "SkewedT.fit did not converge, so the law may fit poorly. Check the data for ties, "
                "or compare other laws with compare_laws.",
                StableConvergenceWarning,
            )
        elif ((point == SKEWED_T_LOWER) | (point == SKEWED_T_UPPER)).any():
            warn(
                "SkewedT.fit ended on a bound of df, gamma or scale: the data are about normal, "
                "one-sided or heavily tied. Compare other laws with compare_laws."
            )
        log_df, log_gamma, log_scale, loc = point
        return cls(np.exp(log_df), np.exp(log_gamma), np.exp(log_scale) * unit, centre + loc * unit)

    def _half(self, right: Array) -> tuple[Array, Array]:
        """Return the signed stretch of one half of the law, and the log of twice its probability.

        On a half, ``X = loc + stretch |T|``. Where `right` is true, the stretch is ``scale gamma``
        and the probability ``gamma**2 / (1 + gamma**2)``; elsewhere they are ``-scale / gamma`` and
        ``1 / (1 + gamma**2)``.
        """
        stretch = np.where(right, self.gamma, -1 / self.gamma)
        return self.scale * stretch, np.log(2) - np.log1p(stretch**-2.0)

    def _logpdf(self, x: Array) -> Array:
        stretch, log_mass = self._half(x > self.loc)
        return log_t((x - self.loc) / stretch, self.df) + log_mass - np.log(np.abs(stretch))

    def _log_odds(self, x: Array) -> Array:
        stretch, log_mass = self._half(x > self.loc)
        tail = log_mass + _log_t_tail((x - self.loc) / stretch, self.df)
        return np.sign(stretch) * (np.log(-np.expm1(tail)) - tail)

    def _quantile(self, log_odds: Array) -> Array:
        # The log odds at loc are -2 log(gamma).
        stretch, log_mass = self._half(log_odds > -2 * np.log(self.gamma))
        log_tail = log_expit(-np.sign(stretch) * log_odds) - log_mass
        return self.loc + stretch * _t_quantile(log_tail, self.df)

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        stretch, _ = self._half(rng.random(shape) > 1 / (1 + self.gamma**2))
        return self.loc + stretch * np.abs(rng.standard_t(self.df, shape))

    def _mean_shortfall(self, quantile: Array) -> Array:
        stretch, log_mass = self._half(quantile > self.loc)
        z = (quantile - self.loc) / stretch
        # This is the integral of (x - loc) times the density over the tail beyond the quantile.
        moment = stretch * np.exp(log_mass + log_t(z, self.df)) * (self.df + z * z) / (self.df - 1)
        # This is the integral below the quantile. On the right half it is the integral over the
        # whole line minus that tail.
        below = np.where(stretch > 0, self.mean() - self.loc - moment, moment)
        return np.where(self.df > 1, quantile - self.loc - below / self.cdf(quantile), np.inf)

    def _standard_moment(self, order: int) -> Any:
        df, gamma = np.asarray(self.df), np.asarray(self.gamma)
        # The moment is E |T| ** order times the sum, over the two halves, of the probability of the
        # half times its stretch to that power.
        log_beta = special.betaln((order + 1) / 2, (df - order) / 2) - special.betaln(0.5, df / 2)
        halves = (gamma ** (order + 1) + (-1) ** order * gamma ** -(order + 1)) / (
            gamma + 1 / gamma
        )
        divergent = np.nan if order % 2 else np.inf
        return np.where(df > order, np.exp(log_beta) * df ** (order / 2) * halves, divergent)

    def _standard_entropy(self) -> Array:
        half = np.divide(self.df, 2)
        log_peak = log_t(np.zeros(()), self.df)
        student_entropy = (half + 0.5) * (digamma(half + 0.5) - digamma(half)) - log_peak
        return student_entropy + np.log((self.gamma + 1 / self.gamma) / 2)

    def mean(self) -> Any:
        """Return the mean, or NaN for ``df <= 1``."""
        with np.errstate(all="ignore"):
            mean_abs_t = (
                2 * np.exp(log_t(np.zeros(()), self.df)) * self.df / np.subtract(self.df, 1)
            )
            mean = self.loc + self.scale * mean_abs_t * (self.gamma - 1 / self.gamma)
        return self._broadcast_result(np.where(self.df > 1, mean, np.nan))

    def var(self) -> Any:
        """Return the variance, which is infinite for ``df <= 2``."""
        with np.errstate(all="ignore"):
            # The second moment of (X - loc) / scale.
            second_moment = self.df / np.subtract(self.df, 2) * (self.gamma**2 - 1 + self.gamma**-2)
        variance = self.scale**2 * second_moment - (self.mean() - self.loc) ** 2
        return self._broadcast_result(np.where(self.df > 2, variance, np.inf))

    def mode(self) -> Any:
        """Return the point of highest density, which is `loc`."""
        return self._broadcast_result(self.loc)

    def cf(self, t: ArrayLike) -> Any:
        """Return the characteristic function at `t`, to within 1e-7, by a quadrature per value."""

        def half_transform(frequency: float, df: float) -> complex:
            """Return the integral of ``exp(i frequency z)`` times Student's density over z > 0."""
            # The path leaves the real axis at 30 degrees, where both factors still decay.
            direction = np.exp(1j * np.sign(frequency) * np.pi / 6)

            def integrand(log_z: float) -> complex:
                z = direction * np.exp(log_z)
                return z * np.exp(1j * frequency * z - (df + 1) / 2 * np.log1p(z * z / df))

            # The tail falls like z ** -df, to exp(-40) at the end; the cap keeps z * z finite.
            end = min(5 + 40 / df, 300)
            points = (-20, -5, 0, 5, 20)
            total = quad(integrand, -60, end, complex_func=True, points=points, limit=200)[0]
            return complex(total * np.exp(log_t(np.zeros(()), np.array(df))))

        t = as_floats("t", t)
        transform = np.vectorize(half_transform, otypes=[complex])
        with np.errstate(all="ignore"):
            halves = (self._half(np.array(right)) for right in (True, False))
            total = sum(
                np.exp(log_mass) * transform(t * stretch, self.df) for stretch, log_mass in halves
            )
        return np.exp(1j * self.loc * t) * total
