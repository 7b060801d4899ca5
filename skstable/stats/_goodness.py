"""Goodness of fit, calibrated by refitting simulated samples."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting.models import (
    Refitter,
    Resampling,
    batch_sizes,
    model_and_input,
    without_time,
)
from skstable._numerics.samples import DISTANCES
from skstable._utils import Count, Seed, as_generator, check_choice, tracking, warn
from skstable._utils.tables import warn_if_misaligned
from skstable.estimators import Hill
from skstable.stats._columns import read_test_input
from skstable.stats._pvalues import simulated_pvalue
from skstable.stats._results import SignificanceResult


def goodness_of_fit(
    estimator: Any,
    x: ArrayLike,
    statistic: str = "ad",
    *,
    y: ArrayLike | None = None,
    n_resamples: Count = 199,
    random_state: Seed = None,
    n_jobs: Count | None = None,
) -> SignificanceResult:
    """Test that independent values follow some law of the estimator's family.

    The textbook tables assume known parameters, and accept too often when they are estimated. Here
    samples are drawn from the fitted law, and each is refitted and its statistic computed as for
    the data. Ties count as evidence against a continuous law. For rounded data use
    ``MaximumLikelihood(resolution=...)``, whose simulated samples are rounded too.

    A regression or a volatility model is tested on its residuals. Its samples are new targets for
    the same rows, or new series, from the fitted model.

    Parameters
    ----------
    estimator : estimator
        The method, with any parameters that the null fixes. A copy is fitted to `x`, as in
        `bootstrap`.
    x : array-like of shape (n_samples,) or (n_samples, n_features)
        At least 20 values in each column.
    statistic : {"ad", "ks", "cvm", "chi2", "log", "greenwood", "rao"}, default="ad"
        Anderson-Darling, Kolmogorov-Smirnov, Cramér-von Mises, Pearson's on ``2 n ** 0.4`` equally
        likely cells, or the mean of a spacing criterion (see `GeneralizedSpacing`).
    y : array-like of shape (n_samples,), optional
        The target of a regression, whose features are `x`.
    n_resamples : int, default=199
        The number of simulated samples. The p-value is at least ``1 / (n_resamples + 1)``.
    random_state : int, RandomState or Generator, optional
        Source of randomness.
    n_jobs : int, optional
        Number of joblib workers. It does not change the result.

    Returns
    -------
    SignificanceResult

    References
    ----------
    Stute, González Manteiga and Presedo Quindimil, "Bootstrap based goodness-of-fit tests".

    Examples
    --------
    >>> import numpy as np
    >>> from skstable import McCulloch
    >>> from skstable.stats import goodness_of_fit
    >>> x = np.random.default_rng(0).laplace(size=10_000)
    >>> goodness_of_fit(McCulloch(), x, "ks", random_state=0).pvalue
    0.005
    """
    check_choice("statistic", statistic, DISTANCES)
    rng = as_generator(random_state)
    warn_if_misaligned(x, y=y)
    model, data, y = model_and_input(estimator, x, y, n_jobs=n_jobs, random_state=rng)
    if isinstance(model, Hill):
        warn(
            "goodness_of_fit tests the stable law that Hill matches to the whole column, which an "
            "exact power law also fails. To test the power law of the tail, use "
            "skstable.stats.power_law_test."
        )
    tested = (
        read_test_input(without_time(model, data), model.nan_policy, model)
        if y is None
        else read_test_input(y, "raise", model)
    )
    sizes = batch_sizes("n_resamples", n_resamples, tested.values.size)
    refitter = Refitter(model, Resampling(data, y, sizes, rng, n_jobs))
    with tracking("goodness_of_fit", refitter.n_fits):
        observed, null, *_ = refitter.distances(statistic)
    pvalues = [simulated_pvalue(*pair, "greater") for pair in zip(observed, null.T, strict=True)]
    results = np.array([observed, np.where(np.isnan(observed), np.nan, pvalues)])
    return SignificanceResult(*(results[:, 0].tolist() if refitter.is_1d else results))
