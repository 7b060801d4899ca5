"""The symmetric Linnik law."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from skstable._numerics import (
    Axis,
    Inverter,
    LineLaw,
    evaluate_in_panels,
    map_shapes,
    mean_shortfall,
)
from skstable._utils import Array, as_floats
from skstable.distributions._symmetric import Symmetric

# Step of the trapezoid rule in the log of the rate: its error is exp(-pi**2 / step).
_STEP = 0.25
# Shares of the integral below exp(-40) are dropped; and beyond x**alpha = exp(40) the leading
# term of the tail is exact.
_NEGLIGIBLE = 40.0
# Nearer the centre than this, products of x and a rate would underflow.
_CLOSEST = 1e-280
_ROWS = 32
_AXIS = Axis(lambda x: np.log(x) / 4, lambda position: np.exp(4 * position), (1,))


def _log_rate(share: Array, rest: Array, alpha: Array | float) -> Array:
    """Quantiles of the log of the rate V, for which a Laplace variable over V is Linnik."""

    def sine(first: Array, second: Array) -> Array:
        return np.sin(np.pi / 2 * np.minimum(alpha * first, 2 - alpha + alpha * second))

    return np.log(sine(share, rest) / sine(rest, share)) / alpha


def _mixture(alpha: float, density: bool, x: Array) -> Array:
    """Log density or log survival function at ``x >= 0``, as a mean over the rate."""
    if alpha == 2:
        return -x - math.log(2)
    sine = math.sin(math.pi / 2 * min(alpha, 2 - alpha))
    log_x = np.log(np.maximum(x, _CLOSEST))
    out = math.log(math.gamma(alpha + density) * sine / math.pi) - (alpha + density) * log_x
    near = np.flatnonzero(alpha * log_x < _NEGLIGIBLE)
    if near.size:
        margin = _NEGLIGIBLE - math.log(sine)
        low, high = -alpha * max(log_x[near].max(), 0), -alpha * min(log_x[near].min(), 0)
        logit = np.arange(low - margin, min(high + margin, 700), _STEP * alpha)
        share, rest = expit(logit), expit(-logit)
        log_rate, weight = _log_rate(share, rest, alpha), share * rest * (_STEP * alpha / 2)
        for rows in np.array_split(near, math.ceil(near.size / _ROWS)):
            exponent = np.clip(log_x[rows, None] + log_rate, -700, 6)
            terms = np.exp(density * exponent - np.exp(exponent))
            out[rows] = np.log(terms @ weight) - density * log_x[rows]
    if not density:
        out[x == 0] = -math.log(2)
    else:
        out[x == 0] = -math.log(alpha * math.sin(math.pi / alpha)) if alpha > 1 else np.inf
    return out


def log_density(x: Array, alpha: float) -> Array:
    return evaluate_in_panels(partial(_mixture, alpha, True), _AXIS, np.abs(x))


def log_odds(x: Array, alpha: float) -> Array:
    tail = evaluate_in_panels(partial(_mixture, alpha, False), _AXIS, np.abs(x))
    return np.copysign(np.log1p(-np.exp(tail)) - tail, x)


def _quantile(odds: Array, alpha: float) -> Array:
    solve = Inverter(partial(log_odds, alpha=alpha), partial(log_density, alpha=alpha), 0, 1, 1)
    return np.where(odds == 0, 0, np.copysign(solve(np.abs(odds)), odds))


def _shortfall(x: Array, alpha: float) -> Array:
    if alpha <= 1:
        return np.full(x.size, np.inf)
    return mean_shortfall(partial(log_odds, alpha=alpha), x, 1.0, alpha)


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

    References
    ----------
    Kozubowski, "Fractional moment estimation of Linnik and Mittag-Leffler parameters".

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

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        share = np.maximum(rng.random(shape), 1e-17)
        spread = np.exp(-_log_rate(share, 1 - share, self.alpha))
        return self.loc + self.scale * spread * rng.laplace(size=shape)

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
