"""The far quantiles of one sample, for models that must see beyond their own residuals."""

import numpy as np

from skstable._fitting.tails._fit import TailRule, fit_tails
from skstable._fitting.tails._sample import TailSample
from skstable._fitting.tails._tails import FittedTails
from skstable._utils import Array


def far_quantiles(values: Array, probabilities: Array) -> Array:
    """Return the values exceeded with `probabilities` under the automatic tail of 1-D `values`.

    The results are NaN if the values have no tail that can be fitted.
    """
    with np.errstate(all="ignore"):
        fits = fit_tails(TailSample(np.sort(values)[None]), TailRule())
        if fits.diagnostics.failures:
            return np.full(probabilities.size, np.nan)
        return FittedTails.of(fits).quantile(-np.log(probabilities))
