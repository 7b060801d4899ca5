"""TODO."""

from skstable.estimators._binned._fit import (
    BinnedColumn,
    binned_covariance,
    fit_binned,
    gather_binned,
)
from skstable.estimators._binned._given_bins import bins_of_quantiles, read_edges
from skstable.estimators._binned._partitions import count_partitions, is_partitioned, stand_in
from skstable.estimators._binned._stream import Stream

__all__ = [
    "BinnedColumn",
    "Stream",
    "binned_covariance",
    "bins_of_quantiles",
    "count_partitions",
    "fit_binned",
    "gather_binned",
    "is_partitioned",
    "read_edges",
    "stand_in",
]
