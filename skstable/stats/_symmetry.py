"""Quantile tests of symmetry."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from skstable._numerics.samples import quantile_covariance, sorted_quantiles, spread_ties
from skstable._utils import Array, Count, Diagnostics, check_choice
from skstable.stats._columns import each_column, read_series
from skstable.stats._pvalues import ALTERNATIVES, normal_pvalue
from skstable.stats._results import SignificanceResult

_LEVELS = {3: np.array([0.25, 0.5, 0.75]), 5: np.array([0.1, 0.2, 0.5, 0.8, 0.9])}
# In simulations from uniform to stable laws, this holds the level best.
_BANDWIDTH = 0.5
# Both forms of the test hold for a flat density, so a weak sign of a dip is enough to switch.
_VAGUE_LEVEL = 0.8
# With a dip this clear and fewer values than this, the quartiles too may jump between the modes.
_CLEAR_LEVEL, _LEAST_WITH_DIP = 0.98, 100
_DIP = f"it seems to have two modes, and the test then needs at least {_LEAST_WITH_DIP} values"


def _sparsity(values: Array, levels: Array) -> Array:
    """Siddiqui's estimate of the slope of the quantile function, averaged with its mirror image.

    A kernel estimate of the density would spill from the peak into a heavy tail, and reject up to
    half of the samples from a symmetric law with alpha = 0.6.
    """
    half_width = _BANDWIDTH * values.size ** (-1 / 3) * np.sqrt(levels * (1 - levels))
    low, high = (
        sorted_quantiles(values[None], levels + step)[0] for step in (-half_width, half_width)
    )
    slope = (high - low) / (2 * half_width)
    return (slope + slope[::-1]) / 2


def _median_is_vague(values: Array, level: float = _VAGUE_LEVEL) -> bool:
    """Whether the density is so low at the median that its sampling law is far from normal.

    The values within two standard errors of its rank then span much of the interquartile range.
    """
    half_width = min(values.size**-0.5, 0.125)
    levels = np.array([0.25, 0.5 - half_width, 0.5 + half_width, 0.75])
    lower, low, high, upper = sorted_quantiles(values[None], levels)[0]
    # For a flat density, their share of that range has a beta law.
    inside, outside = 2 * half_width * values.size, (0.5 - 2 * half_width) * values.size
    return bool(high - low > special.betaincinv(inside, outside, level) * (upper - lower))


def _sign_score(values: Array, levels: Array, quantiles: Array) -> float:
    """The normal score of the share of values below the mean of the outer quantiles.

    It tests the same contrast, and is normal whatever the density at the median. The centre is
    itself uncertain, which counts in proportion to the density within two of its errors.
    """
    outer, n = levels != 0.5, values.size
    centre, weights = quantiles[outer].mean(), _sparsity(values, levels)[outer] / outer.sum()
    bridge = quantile_covariance(levels, np.ones(levels.size))
    error = np.sqrt(weights @ bridge[outer][:, outer] @ weights / n)
    low, below, high = values.searchsorted(centre + np.array([-2, 0, 2]) * error) / n
    contrast = np.full(levels.size, -1.0)
    contrast[outer] = weights * (high - low) / max(4 * error, 1e-300)
    return (below - 0.5) * np.sqrt(n / (contrast @ bridge @ contrast))


def symmetry_test(
    x: ArrayLike,
    n_quantiles: Count = 5,
    *,
    alternative: str = "two-sided",
    nan_policy: str = "raise",
) -> SignificanceResult:
    r"""Test that independent values come from a symmetric law, of any shape.

    The statistic is a quantile skewness, from -1 to 1:

    .. math::

        S_3 = \frac{x_{0.75} + x_{0.25} - 2 x_{0.5}}{x_{0.75} - x_{0.25}}, \qquad
        S_5 = \frac{x_{0.9} + x_{0.8} + x_{0.2} + x_{0.1} - 4 x_{0.5}}
            {x_{0.9} + x_{0.8} - x_{0.2} - x_{0.1}}.

    It is asymptotically normal, with a variance found from the neighbouring quantiles. Where
    values are sparse around the median, as between two modes, that fails, and the p-value comes
    from the count of values below the centre of the other quantiles. Tied values are first spread
    over the gap to their nearest neighbour.

    Parameters
    ----------
    x : array-like of shape (n_samples,) or (n_samples, n_features)
        At least 20 values in each column, and 100 if the law has two modes.
    n_quantiles : {5, 3}, default=5
        The test of Ekström and Jammalamadaka, or that of Bowley.
    alternative : {"two-sided", "less", "greater"}, default="two-sided"
        ``"less"`` is a skew to the left.
    nan_policy : {"raise", "omit"}, default="raise"
        What to do with missing values.

    Returns
    -------
    SignificanceResult

    References
    ----------
    Ekström and Jammalamadaka, "An asymptotically distribution-free test of symmetry".

    Examples
    --------
    >>> from skstable import Stable
    >>> from skstable.stats import symmetry_test
    >>> symmetry_test(Stable(1.3, 0.8).rvs(1000, random_state=0)).pvalue < 0.001
    True
    """
    if np.ndim(n_quantiles) or n_quantiles not in _LEVELS:
        raise ValueError(f"n_quantiles must be 3 or 5; got {n_quantiles!r}.")
    check_choice("alternative", alternative, ALTERNATIVES)
    table, levels = read_series(x, nan_policy), _LEVELS[int(n_quantiles)]
    side = np.sign(levels - 0.5)
    contrast = np.where(side == 0, 1.0 - n_quantiles, 1.0)

    diagnostics = Diagnostics(n_series=table.values.shape[1])

    def test(column: int, values: Array) -> tuple[float, float]:
        if not np.ptp(sorted_quantiles(values[None], levels)) > 0:
            raise ValueError(f"The quantiles of column {table.label(column)} are all equal.")
        values = spread_ties(values[None] - values[values.size // 2])[0]
        quantiles = sorted_quantiles(values[None], levels)[0]
        spread = quantiles @ side
        variance = (
            contrast @ quantile_covariance(levels, spread / _sparsity(values, levels)) @ contrast
        )
        skewness = quantiles @ contrast / spread
        if _median_is_vague(values):
            if values.size < _LEAST_WITH_DIP:
                diagnostics.warn(_DIP, _median_is_vague(values, _CLEAR_LEVEL), column)
            return skewness, normal_pvalue(_sign_score(values, levels, quantiles), alternative)
        return skewness, normal_pvalue(skewness * np.sqrt(values.size / variance), alternative)

    result = each_column(table, test)
    diagnostics.issue("symmetry_test", table.label)
    return result
