"""The engine that fits laws to batches of series.

An estimator subclasses `Method` and fills in its hooks. Everything else goes through `BatchFitter`,
which fits rows or blocks and gives `Fits`, laws and errors; `FittedColumns` is the same for the fit
that an estimator holds, and `_unwrap` finds that estimator in a pipeline or a search. `_blocks`
sorts and standardises each block into a `Sample`. `_windows` makes blocks of moving windows, and
`_sliding` lets long ones share a sort. `_read_recording` finds the
limits and ticks of its `_recording`, and `_rounded` and `_censored` give the likelihood with those.
`_histogram` counts a stream in bins, `_partitions` does so on Dask, and `_binned` has their
likelihood, which `_binned_fit` maximises.

Scorers, searches, tests and plots know only a `_model`, which gives them `_row_laws`, replicates
of its data and a grid. `_column_model` makes one of a `Method`.

`_multi_start` is the one search, over the named blocks of `_variables`. For a batch of stable laws,
`_search` runs it as a `_climber`: from `_start` and `_quantile_table`, on one of the `_objectives`,
inside the bounds of `_tie_guard`. It climbs again wherever one climb can miss: `_restarts`,
`_peaks` and `_known_location`. `_tempered_search` does the same for the tempered law.

Larger models know their errors as a `_family`, whose `_terms` give the likelihood of each
observation. `_families` lists `_stable_family` and `_tempered_family`.

Error bars come from `_standard_laws`, `_error_bars` and `_ranges`, and `_weak_spots` says where
they fail. `_scale_curves` and `_criteria` hold what plots and scorers share with the estimators,
`_replication` the limits of simulations, and `_build_tables` remakes the shipped tables.
"""

from skstable._fitting._fits import STABLE_PARAMETERS, SYMMETRIC_FAMILIES, Fits
from skstable._fitting._scale_curves import (
    CAUCHY,
    NORMAL,
    centred_cdfs,
    paper_unit,
    solve_scale_curves,
)

__all__ = [
    "CAUCHY",
    "NORMAL",
    "STABLE_PARAMETERS",
    "SYMMETRIC_FAMILIES",
    "Fits",
    "centred_cdfs",
    "paper_unit",
    "solve_scale_curves",
]
