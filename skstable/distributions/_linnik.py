"""The symmetric Linnik law.

A standard Linnik variable is a Laplace variable divided by an independent positive *rate* V, whose
quantile function has a closed form. The density and the tails are therefore expectations over V,
and are computed by the trapezoid rule.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.special import expit

from skstable._numerics.exact import differential_entropy, mean_shortfall
from skstable._numerics.laws import RealLineLaw, map_shapes
from skstable._numerics.solvers import Axis, Inverter, evaluate_in_panels
from skstable._utils import Array, as_floats
from skstable.distributions._symmetric import Symmetric

# This is the step of the trapezoid rule in the log of the rate. The error is exp(-pi**2 / step).
_STEP = 0.25
# Parts of the integral below exp(-40) of the whole are dropped. Beyond x**alpha = exp(40), the
# leading term of the tail is exact.
_LOG_CUTOFF = 40.0
# Nearer the centre than this, products of x and a rate would underflow.
_MIN_DISTANCE = 1e-280
# This bound on logs and logits keeps their exponentials inside the range of floats.
_MAX_LOG = 700
# From log(x V) = 6 on, exp(-x V) is below 1e-175; capping there keeps it from underflowing.
_MAX_LOG_PRODUCT = 6
# At most this many points are evaluated at once, so that the matrix of points by nodes stays in the
# cache.
_CHUNK_SIZE = 32
# The law is smooth in log |x|, and is interpolated there on panels of width up to 4.
_AXIS = Axis(lambda x: np.log(x) / 4, lambda position: np.exp(4 * position), (1,))


def _log_rate(probability: Array, complement: Array, alpha: Array | float) -> Array:
    """Return the log of the quantile of the rate V at `probability`.

    At the probability p, ``V**alpha = sin(pi alpha p / 2) / sin(pi alpha (1 - p) / 2)``. The caller
    also gives ``complement = 1 - p``, so that both tails of V are accurate.
    """

    def sine(level: Array, complement: Array) -> Array:
        # An angle and its supplement have the same sine, and the smaller one is more accurate.
        return np.sin(np.pi / 2 * np.minimum(alpha * level, 2 - alpha + alpha * complement))

    return np.log(sine(probability, complement) / sine(complement, probability)) / alpha


def _mixture(alpha: float, density: bool, x: Array) -> Array:
    """Return the log density or the log survival function of the standard law at a 1-D x >= 0.

    With k = 1 for the density and 0 for the survival function, the value is
    ``E[V**k exp(-x V)] / 2``.
    """
    if alpha == 2:  # the Laplace law
        return -x - math.log(2)
    k = 1 if density else 0
    sine = math.sin(math.pi / 2 * min(alpha, 2 - alpha))
    log_x = np.log(np.maximum(x, _MIN_DISTANCE))
    # Start from the leading term of the tail. The quadrature replaces it at all but the farthest
    # points.
    out = math.log(math.gamma(alpha + k) * sine / math.pi) - (alpha + k) * log_x
    near = np.flatnonzero(alpha * log_x < _LOG_CUTOFF)
    if near.size:
        # The trapezoid rule runs over the logit of the cdf of V, which is about alpha log V. Its
        # range covers V = 1 and every V = 1 / x, with a margin.
        margin = _LOG_CUTOFF - math.log(sine)
        low = -alpha * max(log_x[near].max(), 0)
        high = -alpha * min(log_x[near].min(), 0)
        logit = np.arange(low - margin, min(high + margin, _MAX_LOG), _STEP * alpha)
        probability, complement = expit(logit), expit(-logit)
        log_rate = _log_rate(probability, complement, alpha)
        weight = probability * complement * (_STEP * alpha / 2)
        for rows in np.array_split(near, math.ceil(near.size / _CHUNK_SIZE)):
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
    """Return the log density of the standard law at a 1-D `x`."""
    return evaluate_in_panels(partial(_mixture, alpha, True), _AXIS, np.abs(x))


def log_odds(x: Array, alpha: float) -> Array:
    """Return ``log(cdf / sf)`` of the standard law at a 1-D `x`."""
    tail = evaluate_in_panels(partial(_mixture, alpha, False), _AXIS, np.abs(x))
    return np.copysign(np.log1p(-np.exp(tail)) - tail, x)


def _quantile(odds: Array, alpha: float) -> Array:
    """Return the standard quantiles at the log odds `odds`, by solving on the right half."""
    solve = Inverter(
        partial(log_odds, alpha=alpha), partial(log_density, alpha=alpha), centre=0, width=1, side=1
    )
    return np.where(odds == 0, 0, np.copysign(solve(np.abs(odds)), odds))


def _shortfall(x: Array, alpha: float) -> Array:
    """Return ``E[x - X | X <= x]`` for the standard law, or infinity if the law has no mean."""
    if alpha <= 1:
        return np.full(x.size, np.inf)
    return mean_shortfall(partial(log_odds, alpha=alpha), x, unit=1.0, index=alpha)


class Linnik(Symmetric, RealLineLaw):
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

    def _standardised(self, x: Array) -> Array:
        return np.asarray((x - self.loc) / self.scale)

    def _logpdf(self, x: Array) -> Array:
        return map_shapes(log_density, self._standardised(x), self.alpha) - np.log(self.scale)

    def _log_odds(self, x: Array) -> Array:
        return map_shapes(log_odds, self._standardised(x), self.alpha)

    def _quantile(self, log_odds: Array) -> Array:
        return self.loc + self.scale * map_shapes(_quantile, log_odds, self.alpha)

    def _mean_shortfall(self, quantile: Array) -> Array:
        return self.scale * map_shapes(_shortfall, self._standardised(quantile), self.alpha)

    def _standard_moment(self, order: int) -> Any:
        laplace, divergent = (0, np.nan) if order % 2 else (special.factorial(order), np.inf)
        return np.where(self.alpha == 2, laplace, divergent)

    def _standard_entropy(self) -> Array:
        def entropy(zeros: Array, alpha: float) -> Array:
            return zeros + differential_entropy(partial(log_density, alpha=alpha), 0, alpha)

        return map_shapes(entropy, np.zeros(()), self.alpha)

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        probability = np.maximum(rng.random(shape), 1e-17)  # a level of 0 would give a rate of 0
        inverse_rate = np.exp(-_log_rate(probability, 1 - probability, self.alpha))
        return self.loc + self.scale * inverse_rate * rng.laplace(size=shape)

    def cf(self, t: ArrayLike) -> Any:
        """Return the characteristic function at `t`."""
        t = as_floats("t", t)
        return np.exp(1j * self.loc * t) / (1 + np.abs(self.scale * t) ** self.alpha)

    def mean(self) -> Any:
        """Return the mean, which is `loc` for ``alpha > 1`` and else NaN."""
        return self._broadcast_result(np.where(self.alpha > 1, self.loc, np.nan))

    def var(self) -> Any:
        """Return the variance, which is ``2 * scale**2`` at ``alpha = 2`` and else infinite."""
        return self._broadcast_result(np.where(self.alpha == 2, 2 * np.square(self.scale), np.inf))

    def mode(self) -> Any:
        """Return the point of highest density, which is `loc`."""
        return self._broadcast_result(self.loc)
