"""The generalised beta law of the second kind, which SciPy lacks.

``(X / b) ** a`` is the odds ``Z / (1 - Z)`` of a beta variable Z with parameters p and q.
"""

import numpy as np
from scipy.special import betainc, betaincinv, betaln, expit, log_expit, logit
from scipy.stats import rv_continuous

from skstable._utils import Array


def log_odds_quantile(level: Array, p: Array, q: Array) -> Array:
    """Return the quantile of ``logit(Z)``, computed from the smaller of Z and 1 - Z."""
    flip = level > betainc(p, q, 0.5)
    small = betaincinv(np.where(flip, q, p), np.where(flip, p, q), np.where(flip, 1 - level, level))
    return np.where(flip, -1, 1) * logit(small)


def log_odds_cdf(log_odds: Array, p: Array, q: Array) -> Array:
    """Return ``P(logit(Z) <= log_odds)``, computed from the smaller of Z and 1 - Z."""
    flip = log_odds > 0
    tail = betainc(np.where(flip, q, p), np.where(flip, p, q), expit(-np.abs(log_odds)))
    return np.where(flip, 1 - tail, tail)


def log_moment(order: Array | int, a: Array, p: Array, q: Array) -> Array:
    """Return ``log E[(X / b)**k]`` for the order k.

    It is ``log(B(p + k/a, q - k/a) / B(p, q))`` for ``k < a q``, and otherwise infinite.
    """
    return np.where(order < a * q, betaln(p + order / a, q - order / a) - betaln(p, q), np.inf)


class GeneralizedBeta2(rv_continuous):
    """The GB2 law with shapes a, p and q; its b is SciPy's `scale`.

    At b = 1 the density is ``a x**(a p - 1) / (B(p, q) (1 + x**a)**(p + q))``.
    """

    def _logpdf(self, x: Array, a: Array, p: Array, q: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            log_x = np.log(x)
            # When a * p = 1 the factor x**(a p - 1) is 1, even at x = 0.
            log_power = np.where(a * p == 1, 0, (a * p - 1) * log_x)
            return np.log(a) + log_power + (p + q) * log_expit(-a * log_x) - betaln(p, q)

    def _pdf(self, x: Array, a: Array, p: Array, q: Array) -> Array:
        return np.exp(self._logpdf(x, a, p, q))

    def _cdf(self, x: Array, a: Array, p: Array, q: Array) -> Array:
        return log_odds_cdf(a * np.log(x), p, q)

    def _sf(self, x: Array, a: Array, p: Array, q: Array) -> Array:
        return log_odds_cdf(-a * np.log(x), q, p)

    def _ppf(self, level: Array, a: Array, p: Array, q: Array) -> Array:
        return np.exp(log_odds_quantile(level, p, q) / a)

    def _isf(self, level: Array, a: Array, p: Array, q: Array) -> Array:
        return np.exp(-log_odds_quantile(level, q, p) / a)

    def _munp(self, order: int, a: Array, p: Array, q: Array) -> Array:
        return np.exp(log_moment(order, a, p, q))
