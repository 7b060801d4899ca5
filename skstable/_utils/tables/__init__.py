"""TODO."""

from skstable._utils.tables._dates import dates_of
from skstable._utils.tables._frames import (
    as_frame,
    as_table,
    column_names,
    plain_name,
    row_index,
    take_rows,
)
from skstable._utils.tables._input import (
    Table,
    fitted_names,
    mean_score,
    read_input,
    read_table,
    read_weights,
    warn_if_columns_swapped,
    warn_if_misaligned,
    warn_if_reordered,
)
from skstable._utils.tables._panel import Panel, split_long_table
from skstable._utils.tables._ragged import read_channels, read_ragged
from skstable._utils.tables._row_order import LEVELS, TimeOrder, look_like_levels

__all__ = [
    "LEVELS",
    "Panel",
    "Table",
    "TimeOrder",
    "as_frame",
    "as_table",
    "column_names",
    "dates_of",
    "fitted_names",
    "look_like_levels",
    "mean_score",
    "plain_name",
    "read_channels",
    "read_input",
    "read_ragged",
    "read_table",
    "read_weights",
    "row_index",
    "split_long_table",
    "take_rows",
    "warn_if_columns_swapped",
    "warn_if_misaligned",
    "warn_if_reordered",
]
