"""Read the user's data, whether it is an array, a list or a data frame of any library.

- `_input` converts a table to float64, and checks its column names and sample weights.
- `_frames` extracts the values, names and index of a data frame, through narwhals.
- `_ragged` reads collections of series that differ in length or have several channels.
- `_dates` finds the date of each row, and `_date_text` parses dates that are written as text.
- `_row_order` decides whether the rows run forwards or backwards in time, and detects prices that
  were passed instead of returns.
- `_panel` sorts a long table, which stacks several series, by series and by time.
"""

from skstable._utils.tables._dates import dates_of
from skstable._utils.tables._frames import (
    as_frame,
    as_table,
    builtin_label,
    column_names,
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
from skstable._utils.tables._row_order import LOOKS_LIKE_LEVELS, TimeOrder, look_like_levels

__all__ = [
    "LOOKS_LIKE_LEVELS",
    "Panel",
    "Table",
    "TimeOrder",
    "as_frame",
    "as_table",
    "builtin_label",
    "column_names",
    "dates_of",
    "fitted_names",
    "look_like_levels",
    "mean_score",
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
