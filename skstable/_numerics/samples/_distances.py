"""Goodness-of-fit statistics, which measure the distance between a sample and a law.

Each takes the log odds ``logit(F_i)``, of shape (n_rows, n), and returns an array of shape
(n_rows,). Here ``F_i`` is the law's cdf at the i-th smallest value of a row, and
``m_i = (i - 1/2) / n``.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import expit, log_expit, logit

from skstable._numerics.samples._spacings import CRITERIA, spacing_statistic
from skstable._utils import Array


def _midpoints(n: int) -> Array:
    """Return ``m_i = (i - 1/2) / n`` for i from 1 to n."""
    return (np.arange(n) + 0.5) / n


def _kolmogorov_smirnov(log_odds: Array) -> Array:
    """Return the Kolmogorov-Smirnov statistic, ``max |F_i - m_i| + 1 / (2 n)``."""
    n = log_odds.shape[1]
    return np.abs(expit(log_odds) - _midpoints(n)).max(axis=1) + 0.5 / n


def _cramer_von_mises(log_odds: Array) -> Array:
    """Return the Cramér-von Mises statistic, ``sum (F_i - m_i)**2 + 1 / (12 n)``."""
    n = log_odds.shape[1]
    return np.square(expit(log_odds) - _midpoints(n)).sum(axis=1) + 1 / (12 * n)


def _anderson_darling(log_odds: Array) -> Array:
    """Return the Anderson-Darling statistic.

    It is ``-n - 2 sum m_i (log F_i + log(1 - F_(n + 1 - i)))``.
    """
    n = log_odds.shape[1]
    log_tails = log_expit(log_odds) + log_expit(-log_odds[:, ::-1])
    return -n - 2 * (log_tails * _midpoints(n)).sum(axis=1)


def _chi_square(log_odds: Array) -> Array:
    """Return Pearson's statistic on ``2 n ** 0.4`` cells of equal probability.

    Fewer cells, but at least two, are used if a cell would expect fewer than 5 values.
    """
    n_rows, n = log_odds.shape
    cells = max(min(int(2 * n**0.4), n // 5), 2)
    index = logit(np.arange(1, cells) / cells).searchsorted(log_odds)
    # Each row gets its own range of cell numbers, so that one call counts them all.
    index += cells * np.arange(n_rows)[:, None]
    observed = np.bincount(index.ravel(), minlength=n_rows * cells).reshape(n_rows, cells)
    return np.square(observed - n / cells).sum(axis=1) * cells / n


DISTANCES: dict[str, Callable[[Array], Array]] = {
    "ks": _kolmogorov_smirnov,
    "ad": _anderson_darling,
    "cvm": _cramer_von_mises,
    "chi2": _chi_square,
    **{name: partial(spacing_statistic, criterion=name) for name in CRITERIA},
}
