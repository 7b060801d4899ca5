"""Mathematics that knows no estimator, in a subpackage for each subject.

They are `exact`, `table`, `tempered`, `elliptical`, `solvers` and `samples`, and each explains its
files. Arrays hold a batch of laws, series or problems on their first axis.
"""

from skstable._numerics.elliptical._boxes import BOX_TOLERANCE, box_probability
from skstable._numerics.elliptical._distance import distance_law
from skstable._numerics.elliptical._mixing import ELLIPTICAL_ALPHA_MIN, Mixing
from skstable._numerics.elliptical._radial import radial
from skstable._numerics.elliptical._whitening import (
    Completed,
    Gaps,
    Whitening,
    log_quarter_squares,
    row_blocks,
)
from skstable._numerics.exact._broadcasting import map_shapes
from skstable._numerics.exact._fft import fft_density, standard_cf
from skstable._numerics.exact._functionals import entropy_of, standard_information, standard_mode
from skstable._numerics.exact._interface import (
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
from skstable._numerics.exact._moments_and_risk import LineLaw
from skstable._numerics.exact._one_law import evaluate_standard, integrate_standard
from skstable._numerics.exact._parameters import (
    ALPHA,
    BETA,
    LOC,
    LOG_SCALE,
    PARAMETER_NAMES,
    SCALE,
    SCALE_AND_LOC,
    SHAPE,
)
from skstable._numerics.exact._routes import ManyLaws
from skstable._numerics.exact._sampling import draw_standard, standard_from_uniforms
from skstable._numerics.exact._second_derivatives import (
    Derivatives,
    cdf_derivatives,
    log_density_derivatives,
    quantile_derivatives,
)
from skstable._numerics.exact._shape import (
    ALPHA_MIN,
    PARAMETERIZATIONS,
    Shape,
    epsilon,
    frame_shift,
    peak_width,
    s0_minus_s1,
    s1_jacobian,
    tangent,
)
from skstable._numerics.exact._shortfall import mean_shortfall
from skstable._numerics.samples._characteristic import empirical_cf, log_cf_covariance
from skstable._numerics.samples._distances import DISTANCES
from skstable._numerics.samples._extremes import extremes, hill_origin, hill_path
from skstable._numerics.samples._order_statistics import (
    quantile_covariance,
    quantiles_by_rank,
    sorted_quantiles,
    tie_runs,
)
from skstable._numerics.samples._piles import as_counts, find_surplus, piles
from skstable._numerics.samples._skewed_t_fit import (
    SKEWED_T_LOWER,
    SKEWED_T_UPPER,
    fit_skewed_t,
    log_t,
    skewed_t_mean_terms,
    skewed_t_terms,
)
from skstable._numerics.samples._spacings import CRITERIA, spacing_statistic, spread_ties
from skstable._numerics.samples._threshold import power_law_count
from skstable._numerics.samples._ticks import find_coarser_tick, find_tick
from skstable._numerics.solvers._inversion import Inverter
from skstable._numerics.solvers._matching import (
    BINDINGS,
    WEIGHTINGS,
    j_pvalue,
    match_statistics,
    matching_covariance,
    misfit,
    weighted_distance,
    whiten,
)
from skstable._numerics.solvers._newton import (
    Objective,
    Solution,
    maximize,
    newton_direction,
)
from skstable._numerics.solvers._panels import Axis, evaluate_in_panels, in_blocks
from skstable._numerics.solvers._sandwich import gram, in_batches, inverse, sandwich, transposed
from skstable._numerics.table._builder import build_band, measure_errors
from skstable._numerics.table._coordinates import SHARP_ALPHA, Coordinates
from skstable._numerics.table._law_batch import FARTHEST, LawBatch, LocalDerivatives
from skstable._numerics.table._layout import BANDS, N_CELLS, table_name
from skstable._numerics.table._log_terms import LogTerms, tail_difference, with_scale_and_location
from skstable._numerics.table._quantiles import table_quadrature, table_quantiles
from skstable._numerics.table._reader import LEAST_QUOTIENT, DensityTable
from skstable._numerics.tempered._cumulant import TemperedShapes, side_cumulant
from skstable._numerics.tempered._for_fits import (
    TemperedPanels,
    drift_of,
    side_weights,
    tempered_information,
)
from skstable._numerics.tempered._values import tempered_summary, tempered_values

__all__ = [
    "ALPHA",
    "ALPHA_MIN",
    "BANDS",
    "BETA",
    "BINDINGS",
    "BOX_TOLERANCE",
    "CRITERIA",
    "DISTANCES",
    "ELLIPTICAL_ALPHA_MIN",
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
    "Completed",
    "Coordinates",
    "DensityTable",
    "Derivatives",
    "Gaps",
    "Inverter",
    "Law",
    "LawBatch",
    "LineLaw",
    "LocalDerivatives",
    "LogTerms",
    "ManyLaws",
    "Mixing",
    "Objective",
    "Shape",
    "Solution",
    "TemperedPanels",
    "TemperedShapes",
    "Whitening",
    "as_counts",
    "box_probability",
    "build_band",
    "cdf_derivatives",
    "distance_law",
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
    "find_coarser_tick",
    "find_surplus",
    "find_tick",
    "fit_skewed_t",
    "frame_shift",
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
    "log_quarter_squares",
    "log_t",
    "map_shapes",
    "match_statistics",
    "matching_covariance",
    "maximize",
    "mean_shortfall",
    "measure_errors",
    "misfit",
    "newton_direction",
    "parameter_shape",
    "peak_width",
    "piles",
    "power_law_count",
    "quantile_covariance",
    "quantile_derivatives",
    "quantile_of",
    "quantiles_by_rank",
    "radial",
    "row_blocks",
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
    "tail_difference",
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
