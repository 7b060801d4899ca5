"""Statistics of samples, computed for a batch of series that are held as rows.

- `_order_statistics` has sample quantiles, their covariance, and runs of tied values.
- `_characteristic` has the empirical characteristic function and its covariance.
- `_spacings` has the spacing statistics, and the spreading of ties that they need.
- `_distances` has the goodness-of-fit statistics, such as Kolmogorov-Smirnov.
- `_skewed_t_fit` fits the skewed t law, which also serves as an auxiliary model.
"""

from skstable._numerics.samples._characteristic import double_log, empirical_cf, log_cf_covariance
from skstable._numerics.samples._distances import DISTANCES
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
    "fit_skewed_t",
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
