"""The far quantiles of one sample, for models that must see beyond their own residuals."""

import numpy as np

from skstable._fitting.tails._fit import fit_tails
from skstable._fitting.tails._tails import FittedTails
from skstable._utils import Array


def far_quantile(values: Array, probability: float) -> float:
    """Return the value exceeded with `probability` under the automatic tail of 1-D `values`.

    The result is NaN if the values have no tail that can be fitted.
    """
    with np.errstate(all="ignore"):
        fits = fit_tails(np.sort(values)[None], None)
        fits.n_values[:] = values.size
        if fits.diagnostics.failures:
            return np.nan
        return float(FittedTails.of(fits).quantile(-np.log([probability]))[0])
