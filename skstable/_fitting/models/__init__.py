"""The interface through which scorers, searches, tests and plots use any estimator or model.

- `_model`: the base class `Model`, and the refitting of replicates for bootstraps and tests.
- `_row_laws`: `RowLaws`, the fitted law of each observation, with residuals and scores.
- `_column_model`: the `Model` of estimators that fit one law to each column.
- `_checked_tails`: tells the user whether the fitted tails agree with the data.
- `_unwrap`: finds the model inside a pipeline, a fitted search or another meta-estimator.
"""

from skstable._fitting.models._checked_tails import CheckedTails
from skstable._fitting.models._column_model import ColumnModel, fit_unreported
from skstable._fitting.models._model import (
    Model,
    Refits,
    Refitter,
    Resampling,
    Statistic,
    batch_sizes,
)
from skstable._fitting.models._row_laws import OUTSIDE_SUPPORT, SCORE_CRITERIA, TAIL_LEVELS, RowLaws
from skstable._fitting.models._unwrap import (
    Holder,
    copy_to_refit,
    default_grid_for,
    fits_a_tail,
    follows_time,
    inner_estimator,
    last_step,
    model_and_input,
    needs_target,
    reads_dates,
    row_arguments,
    row_laws,
    row_log_likelihoods,
    sample_weight_from,
    tail_rows,
    unwrap_model,
    without_time,
    working_copy,
)

__all__ = [
    "OUTSIDE_SUPPORT",
    "SCORE_CRITERIA",
    "TAIL_LEVELS",
    "CheckedTails",
    "ColumnModel",
    "Holder",
    "Model",
    "Refits",
    "Refitter",
    "Resampling",
    "RowLaws",
    "Statistic",
    "batch_sizes",
    "copy_to_refit",
    "default_grid_for",
    "fit_unreported",
    "fits_a_tail",
    "follows_time",
    "inner_estimator",
    "last_step",
    "model_and_input",
    "needs_target",
    "reads_dates",
    "row_arguments",
    "row_laws",
    "row_log_likelihoods",
    "sample_weight_from",
    "tail_rows",
    "unwrap_model",
    "without_time",
    "working_copy",
]
