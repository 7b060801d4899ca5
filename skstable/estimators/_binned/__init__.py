"""The histograms that `BinnedMaximumLikelihood` builds and fits.

- `_stream`: accumulates batches of values into a histogram for each column.
- `_partitions`: builds the histograms of a Dask collection on its workers.
- `_given_bins`: validates a user's histogram or quantiles.
- `_fit`: fits one histogram, and computes the covariance of the estimates.
"""

from skstable.estimators._binned._fit import (
    BinnedColumn,
    binned_covariance,
    fit_binned,
    gather_binned,
)
from skstable.estimators._binned._given_bins import bins_of_quantiles, in_bin_order
from skstable.estimators._binned._partitions import (
    count_partitions,
    is_partitioned,
    placeholder_row,
)
from skstable.estimators._binned._stream import Stream, is_empty_batch

__all__ = [
    "BinnedColumn",
    "Stream",
    "binned_covariance",
    "bins_of_quantiles",
    "count_partitions",
    "fit_binned",
    "gather_binned",
    "in_bin_order",
    "is_empty_batch",
    "is_partitioned",
    "placeholder_row",
]
