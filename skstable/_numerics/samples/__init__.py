"""Statistics of samples: quantiles, extremes, ticks, transforms, spacings and distances.

`_skewed_t_fit` is the likelihood of the skewed t, which serves as an auxiliary model.
"""

from skstable._numerics.samples._characteristic import double_log, empirical_cf, log_cf_covariance
from skstable._numerics.samples._distances import DISTANCES
from skstable._numerics.samples._extremes import extremes, hill_origin, hill_path
from skstable._numerics.samples._order_statistics import (
    QUARTILES,
    quantile_covariance,
    quantiles_by_rank,
    sorted_quantiles,
    tie_runs,
)
from skstable._numerics.samples._skewed_t_fit import (
    SKEWED_T_LOWER,
    SKEWED_T_UPPER,
    fit_skewed_t,
    log_t,
    skewed_t_mean_terms,
    skewed_t_terms,
)
from skstable._numerics.samples._spacings import CRITERIA, spacing_statistic, spread_ties

__all__ = [
    "CRITERIA",
    "DISTANCES",
    "QUARTILES",
    "SKEWED_T_LOWER",
    "SKEWED_T_UPPER",
    "double_log",
    "empirical_cf",
    "extremes",
    "fit_skewed_t",
    "hill_origin",
    "hill_path",
    "log_cf_covariance",
    "log_t",
    "quantile_covariance",
    "quantiles_by_rank",
    "skewed_t_mean_terms",
    "skewed_t_terms",
    "sorted_quantiles",
    "spacing_statistic",
    "spread_ties",
    "tie_runs",
]
