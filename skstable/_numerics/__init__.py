"""Mathematics that knows no estimator.

*The exact law.* `_shape` holds the constants of one standard law, and `_standard` picks a formula
by region: `_ray` for the body, `_power_tail` for the far tails and `_zolotarev` for light ones.
`_panels` interpolates them for large arrays and `_inversion` inverts them. `_functionals`,
`_shortfall`, `_fft` and `_sampling` give summaries, the Fourier route and draws. `_law` and
`_line_law` are the abstract classes of all laws.

*Many laws at once.* `_broadcasting` gives each law its row of values, and `_many_laws` picks a
route for each value: `_tabulated`, the quadratures of `_many_rays`, or the code for one law, with
`_differences` for its gradient.

*Second derivatives.* `_exponent` differentiates the inversion integrand, `_contours` integrates it,
and `_derivatives` gives those of the log density, the distribution function and the quantile.

*The tempered law.* `_tempered_shape` has its cumulant function, `_tempered_contour` the exact
integrals and `_tempered_values` what follows from them. `_tempered_terms` gives derivatives for
fits. `_complex` makes their arithmetic fast.

*The density table* gives any law with two derivatives in microseconds. `_table_layout` defines it,
`_table_builder` computes it, and `_table_quotients` reads its splines. For fits, `_density_table`,
`_table_quantiles` and `_table_fallback` turn those into densities and tails. `_law_batch` adds
scale and location in the variables of `_coordinates`, for sums over samples. `_log_density` gives
the same observation by observation, for models in which each has its own law.

*Solvers and statistics.* `_newton` maximises many small problems inside bounds, `_matching` matches
moments, and `_sandwich` gives their covariances. `_order_statistics`, `_extremes`, `_threshold`,
`_ticks`, `_characteristic`, `_spacings` and `_distances` summarise samples, and `_skewed_t_fit` is
the skewed t likelihood. Arrays hold a batch of laws, series or problems on their first axis.
"""

from skstable._numerics._broadcasting import map_shapes
from skstable._numerics._characteristic import empirical_cf, log_cf_covariance
from skstable._numerics._coordinates import SHARP_ALPHA, Coordinates
from skstable._numerics._density_table import LEAST_QUOTIENT, DensityTable
from skstable._numerics._derivatives import (
    Derivatives,
    cdf_derivatives,
    log_density_derivatives,
    quantile_derivatives,
)
from skstable._numerics._distances import DISTANCES
from skstable._numerics._extremes import extremes, hill_origin, hill_path
from skstable._numerics._fft import fft_density, standard_cf
from skstable._numerics._functionals import entropy_of, standard_information, standard_mode
from skstable._numerics._inversion import Inverter
from skstable._numerics._law import (
    MAX_DRAWS,
    TURN,
    Law,
    draws_from,
    log_odds_of,
    parameter_shape,
    quantile_of,
    tabulated,
    unchecked_law,
)
from skstable._numerics._law_batch import FARTHEST, LawBatch, LocalDerivatives
from skstable._numerics._line_law import LineLaw
from skstable._numerics._log_density import LogDensity, StableTerms, with_scale_and_location
from skstable._numerics._many_laws import ManyLaws
from skstable._numerics._matching import (
    BINDINGS,
    WEIGHTINGS,
    j_pvalue,
    match_statistics,
    matching_covariance,
    misfit,
    weighted_distance,
    whiten,
)
from skstable._numerics._newton import (
    Climb,
    Objective,
    Solution,
    maximize,
    maximize_one,
    newton_direction,
)
from skstable._numerics._order_statistics import quantile_covariance, sorted_quantiles, tie_runs
from skstable._numerics._panels import Axis, evaluate_in_panels, in_blocks
from skstable._numerics._parameters import (
    ALPHA,
    BETA,
    LOC,
    LOG_SCALE,
    PARAMETER_NAMES,
    SCALE,
    SCALE_AND_LOC,
    SHAPE,
)
from skstable._numerics._sampling import draw_standard, standard_from_uniforms
from skstable._numerics._sandwich import gram, in_batches, inverse, sandwich, transposed
from skstable._numerics._shape import (
    ALPHA_MIN,
    PARAMETERIZATIONS,
    Shape,
    epsilon,
    peak_width,
    s0_minus_s1,
    s1_jacobian,
    tangent,
)
from skstable._numerics._shortfall import mean_shortfall
from skstable._numerics._skewed_t_fit import (
    SKEWED_T_LOWER,
    SKEWED_T_UPPER,
    fit_skewed_t,
    log_t,
    skewed_t_mean_terms,
    skewed_t_terms,
)
from skstable._numerics._spacings import CRITERIA, spacing_statistic, spread_ties
from skstable._numerics._standard import evaluate_standard, integrate_standard
from skstable._numerics._table_builder import build_band, measure_errors
from skstable._numerics._table_layout import BANDS, N_CELLS, table_name
from skstable._numerics._table_quantiles import table_quadrature, table_quantiles
from skstable._numerics._tempered_shape import TemperedShapes, side_cumulant
from skstable._numerics._tempered_terms import (
    TemperedTerms,
    drift_of,
    side_weights,
    tempered_information,
)
from skstable._numerics._tempered_values import tempered_summary, tempered_values
from skstable._numerics._threshold import power_law_count
from skstable._numerics._ticks import find_tick

__all__ = [
    "ALPHA",
    "ALPHA_MIN",
    "BANDS",
    "BETA",
    "BINDINGS",
    "CRITERIA",
    "DISTANCES",
    "FARTHEST",
    "LEAST_QUOTIENT",
    "LOC",
    "LOG_SCALE",
    "MAX_DRAWS",
    "N_CELLS",
    "PARAMETERIZATIONS",
    "PARAMETER_NAMES",
    "SCALE",
    "SCALE_AND_LOC",
    "SHAPE",
    "SHARP_ALPHA",
    "SKEWED_T_LOWER",
    "SKEWED_T_UPPER",
    "TURN",
    "WEIGHTINGS",
    "Axis",
    "Climb",
    "Coordinates",
    "DensityTable",
    "Derivatives",
    "Inverter",
    "Law",
    "LawBatch",
    "LineLaw",
    "LocalDerivatives",
    "LogDensity",
    "ManyLaws",
    "Objective",
    "Shape",
    "Solution",
    "StableTerms",
    "TemperedShapes",
    "TemperedTerms",
    "build_band",
    "cdf_derivatives",
    "draw_standard",
    "draws_from",
    "drift_of",
    "empirical_cf",
    "entropy_of",
    "epsilon",
    "evaluate_in_panels",
    "evaluate_standard",
    "extremes",
    "fft_density",
    "find_tick",
    "fit_skewed_t",
    "gram",
    "hill_origin",
    "hill_path",
    "in_batches",
    "in_blocks",
    "integrate_standard",
    "inverse",
    "j_pvalue",
    "log_cf_covariance",
    "log_density_derivatives",
    "log_odds_of",
    "log_t",
    "map_shapes",
    "match_statistics",
    "matching_covariance",
    "maximize",
    "maximize_one",
    "mean_shortfall",
    "measure_errors",
    "misfit",
    "newton_direction",
    "parameter_shape",
    "peak_width",
    "power_law_count",
    "quantile_covariance",
    "quantile_derivatives",
    "quantile_of",
    "s0_minus_s1",
    "s1_jacobian",
    "sandwich",
    "side_cumulant",
    "side_weights",
    "skewed_t_mean_terms",
    "skewed_t_terms",
    "sorted_quantiles",
    "spacing_statistic",
    "spread_ties",
    "standard_cf",
    "standard_from_uniforms",
    "standard_information",
    "standard_mode",
    "table_name",
    "table_quadrature",
    "table_quantiles",
    "tabulated",
    "tangent",
    "tempered_information",
    "tempered_summary",
    "tempered_values",
    "tie_runs",
    "transposed",
    "unchecked_law",
    "weighted_distance",
    "whiten",
    "with_scale_and_location",
]
