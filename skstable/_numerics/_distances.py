"""Distances between a sample and a law, from the log odds of the sorted values."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import expit, log_expit, logit

from skstable._numerics._spacings import CRITERIA, spacing_statistic
from skstable._utils import Array


def _midpoints(n: int) -> Array:
    return (np.arange(n) + 0.5) / n


def _kolmogorov_smirnov(log_odds: Array) -> Array:
    n = log_odds.shape[1]
    return np.abs(expit(log_odds) - _midpoints(n)).max(axis=1) + 0.5 / n


def _cramer_von_mises(log_odds: Array) -> Array:
    n = log_odds.shape[1]
    return np.square(expit(log_odds) - _midpoints(n)).sum(axis=1) + 1 / (12 * n)


def _anderson_darling(log_odds: Array) -> Array:
    n = log_odds.shape[1]
    return -n - 2 * ((log_expit(log_odds) + log_expit(-log_odds[:, ::-1])) * _midpoints(n)).sum(
        axis=1
    )


def _chi_square(log_odds: Array) -> Array:
    """Pearson's statistic on ``2 n ** 0.4`` cells of equal probability, at least 5 values each."""
    count, n = log_odds.shape
    cells = max(min(int(2 * n**0.4), n // 5), 2)
    index = logit(np.arange(1, cells) / cells).searchsorted(log_odds)
    index += cells * np.arange(count)[:, None]
    observed = np.bincount(index.ravel(), minlength=count * cells).reshape(count, cells)
    return np.square(observed - n / cells).sum(axis=1) * cells / n


DISTANCES: dict[str, Callable[[Array], Array]] = {
    "ks": _kolmogorov_smirnov,
    "ad": _anderson_darling,
    "cvm": _cramer_von_mises,
    "chi2": _chi_square,
    **{name: partial(spacing_statistic, criterion=name) for name in CRITERIA},
}
