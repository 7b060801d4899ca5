"""The symmetric Linnik law."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.special import expit

from skstable._numerics.exact import entropy_of, mean_shortfall
from skstable._numerics.laws import LineLaw, map_shapes
from skstable._numerics.solvers import Axis, Inverter, evaluate_in_panels
from skstable._utils import Array, as_floats
from skstable.distributions._symmetric import Symmetric

# Step of the trapezoid rule in the log of the rate: its error is exp(-pi**2 / step).
_STEP = 0.25
# Shares of the integral below exp(-40) are dropped; and beyond x**alpha = exp(40) the leading
# term of the tail is exact.
_NEGLIGIBLE = 40.0
# Nearer the centre than this, products of x and a rate would underflow.
_CLOSEST = 1e-280
# Bound on logs and logits, which keeps their exponentials inside the range of floats.
_MAX_LOG = 700
# From log(x V) = 6 on, exp(-x V) is below 1e-175; capping there keeps it from underflowing.
_MAX_LOG_PRODUCT = 6
# Points evaluated at once, so that the matrix of points by nodes stays in cache.
_ROWS = 32
# The law is smooth in log |x|, and is interpolated there on panels of width up to 4.
_AXIS = Axis(lambda x: np.log(x) / 4, lambda position: np.exp(4 * position), (1,))


def _log_rate(share: Array, rest: Array, alpha: Array | float) -> Array:
    """Quantiles of the log of the rate V, for which a Laplace variable over V is Linnik.

    At the level `share`, ``V**alpha = sin(pi alpha share / 2) / sin(pi alpha rest / 2)``. The
    caller gives ``rest = 1 - share``, so that both ends keep their digits.
    """

    def sine(level: Array, complement: Array) -> Array:
        # Taken of the smaller of the angle and its supplement.
        return np.sin(np.pi / 2 * np.minimum(alpha * level, 2 - alpha + alpha * complement))

    return np.log(sine(share, rest) / sine(rest, share)) / alpha


def _mixture(alpha: float, density: bool, x: Array) -> Array:
    """Log density or log survival function at a flat ``x >= 0``, as a mean over the rate V.

    With k = 1 for the density and 0 for the survival function, the value is
    ``E[V**k exp(-x V)] / 2``.
    """
    if alpha == 2:  # the Laplace law
        return -x - math.log(2)
    k = 1 if density else 0
    sine = math.sin(math.pi / 2 * min(alpha, 2 - alpha))
    log_x = np.log(np.maximum(x, _CLOSEST))
    # The leading term of the tail, which the quadrature replaces at all but the farthest points.
    out = math.log(math.gamma(alpha + k) * sine / math.pi) - (alpha + k) * log_x
    near = np.flatnonzero(alpha * log_x < _NEGLIGIBLE)
    if near.size:
        # Trapezoid rule in the logit of V's level, which is about alpha log V. It covers V = 1
        # and every V = 1 / x, with a margin.
        margin = _NEGLIGIBLE - math.log(sine)
        low = -alpha * max(log_x[near].max(), 0)
        high = -alpha * min(log_x[near].min(), 0)
        logit = np.arange(low - margin, min(high + margin, _MAX_LOG), _STEP * alpha)
        share, rest = expit(logit), expit(-logit)
        log_rate = _log_rate(share, rest, alpha)
        weight = share * rest * (_STEP * alpha / 2)
        for rows in np.array_split(near, math.ceil(near.size / _ROWS)):
            # The terms are (x V) ** k exp(-x V); x ** k is divided out of their sum.
            log_product = np.clip(log_x[rows, None] + log_rate, -_MAX_LOG, _MAX_LOG_PRODUCT)
            terms = np.exp(k * log_product - np.exp(log_product))
            out[rows] = np.log(terms @ weight) - k * log_x[rows]
    if density:
        out[x == 0] = -math.log(alpha * math.sin(math.pi / alpha)) if alpha > 1 else np.inf
    else:
        out[x == 0] = -math.log(2)
    return out


def log_density(x: Array, alpha: float) -> Array:
    """Log density of the standard law at a flat `x`."""
    return evaluate_in_panels(partial(_mixture, alpha, True), _AXIS, np.abs(x))


def log_odds(x: Array, alpha: float) -> Array:
    """``log(cdf / sf)`` of the standard law at a flat `x`."""
    tail = evaluate_in_panels(partial(_mixture, alpha, False), _AXIS, np.abs(x))
    return np.copysign(np.log1p(-np.exp(tail)) - tail, x)


def _quantile(odds: Array, alpha: float) -> Array:
    """Standard quantiles at the log odds `odds`, solved on the right half and given their sign."""
    solve = Inverter(
        partial(log_odds, alpha=alpha), partial(log_density, alpha=alpha), centre=0, width=1, side=1
    )
    return np.where(odds == 0, 0, np.copysign(solve(np.abs(odds)), odds))


def _shortfall(x: Array, alpha: float) -> Array:
    """``E[x - X | X <= x]`` for the standard law; infinite where it has no mean."""
    if alpha <= 1:
        return np.full(x.size, np.inf)
    return mean_shortfall(partial(log_odds, alpha=alpha), x, unit=1.0, index=alpha)


class Linnik(Symmetric, LineLaw):
    r"""The symmetric Linnik (geometric stable) law.

    Its characteristic function is :math:`e^{i \delta t} / (1 + |\gamma t|^\alpha)`. It has the
    tails of the stable law and a sharp peak, which is infinite for ``alpha <= 1``. At ``alpha = 2``
    it is the Laplace law.

    Parameters
    ----------
    alpha : float or array-like
        Tail index, from 0.1 to 2.
    scale : float or array-like, default=1
        Positive scale.
    loc : float or array-like, default=0
        Centre.
    nan_policy : {"raise", "propagate"}, default="raise"
        Whether NaN parameters are an error, or give NaN results.

    References
    ----------
    Kozubowski (2001), "Fractional moment estimation of Linnik and Mittag-Leffler parameters".

    Examples
    --------
    >>> from skstable import Linnik
    >>> print(f"{Linnik(2).pdf(0):.2f} {Linnik(1.5).pdf(0):.4f}")
    0.50 0.7698
    """

    def _standard(self, x: Array) -> Array:
        return np.asarray((x - self.loc) / self.scale)

    def _logpdf(self, x: Array) -> Array:
        return map_shapes(log_density, self._standard(x), self.alpha) - np.log(self.scale)

    def _log_odds(self, x: Array) -> Array:
        return map_shapes(log_odds, self._standard(x), self.alpha)

    def _quantile(self, log_odds: Array) -> Array:
        return self.loc + self.scale * map_shapes(_quantile, log_odds, self.alpha)

    def _mean_shortfall(self, quantile: Array) -> Array:
        return self.scale * map_shapes(_shortfall, self._standard(quantile), self.alpha)

    def _standard_moment(self, order: int) -> Any:
        laplace, heavy = (0, np.nan) if order % 2 else (special.factorial(order), np.inf)
        return np.where(self.alpha == 2, laplace, heavy)

    def _standard_entropy(self) -> Array:
        def entropy(zeros: Array, alpha: float) -> Array:
            return zeros + entropy_of(partial(log_density, alpha=alpha), 0, alpha)

        return map_shapes(entropy, np.zeros(()), self.alpha)

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        share = np.maximum(rng.random(shape), 1e-17)  # a level of 0 would give a rate of 0
        inverse_rate = np.exp(-_log_rate(share, 1 - share, self.alpha))
        return self.loc + self.scale * inverse_rate * rng.laplace(size=shape)

    def cf(self, t: ArrayLike) -> Any:
        """Characteristic function at `t`."""
        t = as_floats("t", t)
        return np.exp(1j * self.loc * t) / (1 + np.abs(self.scale * t) ** self.alpha)

    def mean(self) -> Any:
        """The mean: `loc` for ``alpha > 1``, and otherwise NaN."""
        return self._filled(np.where(self.alpha > 1, self.loc, np.nan))

    def var(self) -> Any:
        """The variance: ``2 * scale**2`` at ``alpha = 2``, and otherwise infinite."""
        return self._filled(np.where(self.alpha == 2, 2 * np.square(self.scale), np.inf))

    def mode(self) -> Any:
        """The point of highest density, `loc`."""
        return self._filled(self.loc)
