"""Internal."""

from skstable._numerics._characteristic import empirical_cf, log_cf_covariance
from skstable._numerics._density_table import Atlas, Jet
from skstable._numerics._distances import DISTANCES
from skstable._numerics._fft import fft_density, standard_cf
from skstable._numerics._functionals import (
    mean_shortfall,
    standard_information,
    standard_inverter,
    standard_mode,
)
from skstable._numerics._inversion import Inverter
from skstable._numerics._law import MAX_DRAWS, TURN, Law, LineLaw, Symmetric, map_shapes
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
from skstable._numerics._newton import Objective, maximize
from skstable._numerics._order_statistics import quantile_covariance, sorted_quantiles, tie_runs
from skstable._numerics._panels import Axis, evaluate_in_panels, in_blocks
from skstable._numerics._sampling import draw_standard, standard_from_uniforms
from skstable._numerics._sandwich import gram, in_batches, inverse, sandwich, transposed
from skstable._numerics._shape import (
    ALPHA_MIN,
    PARAMETERIZATIONS,
    Shape,
    epsilon,
    s0_minus_s1,
    s1_jacobian,
    tangent,
)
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
from skstable._numerics._table_builder import build_band
from skstable._numerics._table_layout import SHEETS, table_name

__all__ = [
    "ALPHA_MIN",
    "BINDINGS",
    "CRITERIA",
    "DISTANCES",
    "MAX_DRAWS",
    "PARAMETERIZATIONS",
    "SHEETS",
    "SKEWED_T_LOWER",
    "SKEWED_T_UPPER",
    "TURN",
    "WEIGHTINGS",
    "Atlas",
    "Axis",
    "Inverter",
    "Jet",
    "Law",
    "LineLaw",
    "Objective",
    "Shape",
    "Symmetric",
    "build_band",
    "draw_standard",
    "empirical_cf",
    "epsilon",
    "evaluate_in_panels",
    "evaluate_standard",
    "fft_density",
    "fit_skewed_t",
    "gram",
    "in_batches",
    "in_blocks",
    "integrate_standard",
    "inverse",
    "j_pvalue",
    "log_cf_covariance",
    "log_t",
    "map_shapes",
    "match_statistics",
    "matching_covariance",
    "maximize",
    "mean_shortfall",
    "misfit",
    "quantile_covariance",
    "s0_minus_s1",
    "s1_jacobian",
    "sandwich",
    "skewed_t_mean_terms",
    "skewed_t_terms",
    "sorted_quantiles",
    "spacing_statistic",
    "spread_ties",
    "standard_cf",
    "standard_from_uniforms",
    "standard_information",
    "standard_inverter",
    "standard_mode",
    "table_name",
    "tangent",
    "tie_runs",
    "transposed",
    "weighted_distance",
    "whiten",
]
