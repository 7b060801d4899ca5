"""Goodness of fit, calibrated by refitting simulated samples."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting import BatchFitter, batch_sizes, working_copy
from skstable._numerics import CRITERIA, DISTANCES, log_odds_of, spread_ties, tabulated
from skstable._utils import Array, Seed, as_generator, block_height, check_choice, tracking
from skstable.stats._columns import each_column, fit_columns, read_series
from skstable.stats._pvalues import simulated_pvalue
from skstable.stats._results import SignificanceResult


def _distance(fitter: BatchFitter, parameters: Array, rows: Array, statistic: str) -> Array:
    """The statistic of sorted rows under their fitted laws."""
    if statistic in CRITERIA:
        rows = spread_ties(rows)
    law = fitter.law(*parameters.T[..., None])
    return DISTANCES[statistic](log_odds_of(tabulated(law) if len(rows) > 1 else law, rows))


def _refitted_distances(fitter: BatchFitter, samples: Array, statistic: str) -> Array:
    """NaN for the samples that cannot be fitted."""
    samples.sort(axis=1)
    fits, out = fitter.fit_rows(samples), np.full(len(samples), np.nan)
    fitted, height = np.flatnonzero(fits.succeeded), block_height(8 * samples.shape[1])
    for top in range(0, fitted.size, height):
        rows = fitted[top : top + height]
        out[rows] = _distance(fitter, fits.parameters[rows], samples[rows], statistic)
    return out


def goodness_of_fit(
    estimator: Any,
    x: ArrayLike,
    statistic: str = "ad",
    *,
    n_resamples: int = 199,
    random_state: Seed = None,
    n_jobs: int | None = None,
) -> SignificanceResult:
    """Test that independent values follow some law of the estimator's family.

    The textbook tables assume known parameters, and accept too often when they are estimated. Here
    samples are drawn from the fitted law, and each is fitted and measured as the data were. Ties
    count against a continuous law: for rounded data use ``MaximumLikelihood(resolution=...)``,
    whose samples are rounded too.

    Parameters
    ----------
    estimator : estimator
        The method, with any parameters that the null fixes. A copy is fitted to `x`.
    x : array-like of shape (n_samples,) or (n_samples, n_features)
        At least 20 values in each column.
    statistic : {"ad", "ks", "cvm", "chi2", "log", "greenwood", "rao"}, default="ad"
        Anderson-Darling, Kolmogorov-Smirnov, Cramér-von Mises, Pearson's on ``2 n ** 0.4`` equally
        likely cells, or the mean of a spacing criterion (see `GeneralizedSpacing`).
    n_resamples : int, default=199
        Simulated samples. The p-value is at least ``1 / (n_resamples + 1)``.
    random_state : int, RandomState or Generator, optional
        Source of randomness.
    n_jobs : int, optional
        Number of joblib workers. It does not change the result.

    Returns
    -------
    SignificanceResult

    References
    ----------
    Stute, González Manteiga and Presedo Quindimil (1993), "Bootstrap based goodness-of-fit tests".

    Examples
    --------
    >>> import numpy as np
    >>> from skstable import McCulloch
    >>> from skstable.stats import goodness_of_fit
    >>> x = np.random.default_rng(0).uniform(size=1000)
    >>> goodness_of_fit(McCulloch(), x, "ks", random_state=0).pvalue
    0.005
    """
    check_choice("statistic", statistic, DISTANCES)
    rng = as_generator(random_state)
    fitter = BatchFitter(working_copy(estimator, n_jobs=n_jobs, random_state=rng))
    table = read_series(x, fitter.estimator.nan_policy)
    sizes = batch_sizes("n_resamples", n_resamples, table.values.size)
    fits = fit_columns(fitter, table)
    parameters = fits.parameters

    def test(column: int, values: Array) -> tuple[float, float]:
        law, fit = fitter.law(*parameters[column]), fits.take(slice(column, column + 1))
        observed = _distance(fitter, parameters[column, None], values[None], statistic)[0]
        samples = (
            fitter.as_recorded(law.rvs((size, values.size), rng), fit, values[values.size // 2])
            for size in sizes
        )
        null = np.concatenate([_refitted_distances(fitter, batch, statistic) for batch in samples])
        return observed, simulated_pvalue(observed, null, "greater")

    with tracking("goodness_of_fit", n_resamples * len(fits)):
        return each_column(table, test)
