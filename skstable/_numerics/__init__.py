"""Numerical methods that do not depend on any estimator, in one subpackage for each subject.

- `exact` evaluates, summarises and samples one standard stable law.
- `table` interpolates all standard stable laws from a table that is shipped with the package.
- `routes` evaluates many stable laws at once, and differentiates them.
- `laws` holds the abstract base classes of the distributions, and broadcasts their parameters.
- `tempered` and `elliptical` evaluate the tempered and the multivariate elliptical stable laws.
- `solvers` has general methods of optimisation, interpolation and inversion.
- `power_law` fits and compares power-law tails.
- `samples` computes statistics of data.

`_alpha_thresholds` lists the values of alpha at which a method changes, and `_parameters` fixes the
order of the parameters. An array that holds a batch of laws, series or problems has them on its
first axis.
"""

from skstable._numerics._alpha_thresholds import (
    ALPHA_MIN,
    BATCHED_ALPHA_MIN,
    BETA_UNCERTAIN_ABOVE,
    ELLIPTICAL_ALPHA_MIN,
    ELLIPTICAL_SEARCH_ALPHA_MAX,
    FFT_ALPHA_MIN,
    FRESH_START_ALPHA,
    FROM_DRIFT_BELOW,
    KNOWN_S0_RIDGE_BELOW,
    KNOWN_S1_RIDGE_BETWEEN,
    LIGHT_TAIL_MATTERS_BELOW,
    MATCHED_MEAN_ALPHA_MIN,
    NEAR_SUPPORT_EDGE_BELOW,
    RIVAL_SLOPES_BELOW,
    S1_SCORES_BELOW,
    S1_SEARCH_ALPHA_MAX,
    S1_SEARCH_BELOW,
    SCAN_PEAKS_BELOW,
    SECOND_MAXIMUM_BELOW,
    SHIFT_FREE_DRAWS_WITHIN,
    SHIFT_FREE_SADDLE_WITHIN,
    SIMULATED_SHORTFALL_LOW_BELOW,
    SKEWED_T_AUXILIARY_ALPHA_MIN,
    START_AT_SPIKE_BELOW,
    TEMPERED_ALPHA_MAX,
    TEMPERED_CUSP_BELOW,
    TEMPERED_EDGE_BELOW,
    TEMPERED_PEAKS_BELOW,
)
from skstable._numerics._parameters import (
    ALPHA,
    ARGUMENT,
    BETA,
    LOC,
    LOG_SCALE,
    PARAMETER_NAMES,
    SCALE,
    SCALE_AND_LOC,
    SHAPE,
)

__all__ = [
    "ALPHA",
    "ALPHA_MIN",
    "ARGUMENT",
    "BATCHED_ALPHA_MIN",
    "BETA",
    "BETA_UNCERTAIN_ABOVE",
    "ELLIPTICAL_ALPHA_MIN",
    "ELLIPTICAL_SEARCH_ALPHA_MAX",
    "FFT_ALPHA_MIN",
    "FRESH_START_ALPHA",
    "FROM_DRIFT_BELOW",
    "KNOWN_S0_RIDGE_BELOW",
    "KNOWN_S1_RIDGE_BETWEEN",
    "LIGHT_TAIL_MATTERS_BELOW",
    "LOC",
    "LOG_SCALE",
    "MATCHED_MEAN_ALPHA_MIN",
    "NEAR_SUPPORT_EDGE_BELOW",
    "PARAMETER_NAMES",
    "RIVAL_SLOPES_BELOW",
    "S1_SCORES_BELOW",
    "S1_SEARCH_ALPHA_MAX",
    "S1_SEARCH_BELOW",
    "SCALE",
    "SCALE_AND_LOC",
    "SCAN_PEAKS_BELOW",
    "SECOND_MAXIMUM_BELOW",
    "SHAPE",
    "SHIFT_FREE_DRAWS_WITHIN",
    "SHIFT_FREE_SADDLE_WITHIN",
    "SIMULATED_SHORTFALL_LOW_BELOW",
    "SKEWED_T_AUXILIARY_ALPHA_MIN",
    "START_AT_SPIKE_BELOW",
    "TEMPERED_ALPHA_MAX",
    "TEMPERED_CUSP_BELOW",
    "TEMPERED_EDGE_BELOW",
    "TEMPERED_PEAKS_BELOW",
]
