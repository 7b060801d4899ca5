"""Quantile tests of symmetry."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from skstable._numerics.samples import quantile_covariance, sorted_quantiles, spread_ties
from skstable._utils import Array, Count, Diagnostics, check_choice
from skstable.stats._columns import apply_to_columns, read_independent_values
from skstable.stats._pvalues import ALTERNATIVES, normal_pvalue
from skstable.stats._results import SignificanceResult

# These are the levels of the quantiles in the statistic, for each choice of `n_quantiles`.
_QUANTILE_LEVELS = {3: np.array([0.25, 0.5, 0.75]), 5: np.array([0.1, 0.2, 0.5, 0.8, 0.9])}
# This factor in the bandwidth of `_sparsity` holds the level of the test best, in simulations that
# range from uniform to stable laws.
_BANDWIDTH = 0.5
# A dip in the density at the median switches the test to `_sign_statistic`. Both forms of the test
# are valid for a flat density, so weak evidence of a dip, at this confidence level, is enough.
_WEAK_DIP_LEVEL = 0.8
# A dip that is significant at this confidence level is taken as a sign of two modes.
_CLEAR_DIP_LEVEL = 0.98
# With two modes and fewer values than this, the quartiles too may jump between the modes.
_MIN_VALUES_IF_BIMODAL = 100
_BIMODAL = (
    f"it seems to have two modes, and the test then needs at least {_MIN_VALUES_IF_BIMODAL} values "
    "(with fewer, do not rely on the p-value)"
)


def _sparsity(values: Array, levels: Array) -> Array:
    """Estimate the sparsity, the slope of the quantile function, at symmetric `levels`.

    This is Siddiqui's difference quotient of the sorted `values`, averaged between the levels p and
    1 - p. A kernel estimate of the density would spill from the peak into a heavy tail, and the
    test would then reject up to half of the samples from a symmetric law with alpha = 0.6.
    """
    half_width = _BANDWIDTH * values.size ** (-1 / 3) * np.sqrt(levels * (1 - levels))
    low, high = (
        sorted_quantiles(values[None], levels + step)[0] for step in (-half_width, half_width)
    )
    slope = (high - low) / (2 * half_width)
    return (slope + slope[::-1]) / 2


def _has_dip_at_median(values: Array, level: float = _WEAK_DIP_LEVEL) -> bool:
    """Return whether the density is so low at the median that the sample median is far from normal.

    The sorted `values` within two standard errors of the median's rank then span much of the
    interquartile range. That share is compared with its `level` quantile under a flat density.
    """
    half_width = min(values.size**-0.5, 0.125)
    levels = np.array([0.25, 0.5 - half_width, 0.5 + half_width, 0.75])
    lower, low, high, upper = sorted_quantiles(values[None], levels)[0]
    # For a flat density, the share (high - low) / (upper - lower) has a beta distribution.
    inside, outside = 2 * half_width * values.size, (0.5 - 2 * half_width) * values.size
    return bool(high - low > special.betaincinv(inside, outside, level) * (upper - lower))


def _sign_statistic(values: Array, levels: Array, quantiles: Array) -> float:
    """Return the z statistic for the share of values below the mean of the outer quantiles.

    Under symmetry that share is 1/2. This tests the same contrast as the quantile skewness, but is
    asymptotically normal whatever the density at the median. The mean of the outer quantiles is
    itself estimated. Its error enters the variance in proportion to the average density within two
    standard errors of it.
    """
    outer, n = levels != 0.5, values.size
    centre, weights = quantiles[outer].mean(), _sparsity(values, levels)[outer] / outer.sum()
    bridge_covariance = quantile_covariance(levels, np.ones(levels.size))
    error = np.sqrt(weights @ bridge_covariance[outer][:, outer] @ weights / n)
    low, below, high = values.searchsorted(centre + np.array([-2, 0, 2]) * error) / n
    contrast = np.full(levels.size, -1.0)
    contrast[outer] = weights * (high - low) / max(4 * error, 1e-300)
    return (below - 0.5) * np.sqrt(n / (contrast @ bridge_covariance @ contrast))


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
        ``"less"`` means that the law is skewed to the left, and ``"greater"`` to the right.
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
    if np.ndim(n_quantiles) or n_quantiles not in _QUANTILE_LEVELS:
        raise ValueError(f"n_quantiles must be 3 or 5; got {n_quantiles!r}.")
    check_choice("alternative", alternative, ALTERNATIVES)
    table, levels = read_independent_values(x, nan_policy), _QUANTILE_LEVELS[int(n_quantiles)]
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
        if _has_dip_at_median(values):
            if values.size < _MIN_VALUES_IF_BIMODAL:
                diagnostics.warn(_BIMODAL, _has_dip_at_median(values, _CLEAR_DIP_LEVEL), column)
            return skewness, normal_pvalue(_sign_statistic(values, levels, quantiles), alternative)
        return skewness, normal_pvalue(skewness * np.sqrt(values.size / variance), alternative)

    result = apply_to_columns(table, test)
    diagnostics.issue("symmetry_test", table.label)
    return result
