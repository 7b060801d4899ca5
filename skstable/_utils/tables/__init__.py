"""Read the user's data, whether it is an array, a list or a data frame of any library.

- `_input` converts a table to float64, and checks its column names and sample weights.
- `_frames` extracts the values, names and index of a data frame, through narwhals.
- `_ragged` reads collections of series that differ in length or have several channels.
- `_mixed` reads features of any type, such as categories, as numbers.
- `_dates` finds the date of each row, and `_date_text` parses dates that are written as text.
- `_row_order` decides whether the rows run forwards or backwards in time, and warns if that
  cannot be confirmed. It also detects prices or dates that were passed as measurements.
- `_spans` reads a span of time, such as ``"90D"``.
- `_calendar` checks that new dates follow those that a model has seen.
- `_panel` separates the dates of any table from its values, and sorts a long table, which stacks
  several series, by series and by time.
"""

from skstable._utils.tables._calendar import Calendar, is_daily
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
    read_censored,
    read_input,
    read_per_row,
    read_table,
    read_target,
    read_weights,
    warn_if_columns_swapped,
    warn_if_misaligned,
    warn_if_reordered,
)
from skstable._utils.tables._mixed import read_mixed
from skstable._utils.tables._panel import (
    LongTable,
    Panel,
    read_groups,
    read_in_time,
    split_long_table,
    time_order,
)
from skstable._utils.tables._ragged import read_channels, read_ragged
from skstable._utils.tables._row_order import (
    LOOKS_LIKE_LEVELS,
    TimeOrder,
    column_causes,
    look_like_levels,
    zone_causes,
)
from skstable._utils.tables._spans import parse_span

__all__ = [
    "LOOKS_LIKE_LEVELS",
    "Calendar",
    "LongTable",
    "Panel",
    "Table",
    "TimeOrder",
    "as_frame",
    "as_table",
    "builtin_label",
    "column_causes",
    "column_names",
    "fitted_names",
    "is_daily",
    "look_like_levels",
    "mean_score",
    "parse_span",
    "read_censored",
    "read_channels",
    "read_groups",
    "read_in_time",
    "read_input",
    "read_mixed",
    "read_per_row",
    "read_ragged",
    "read_table",
    "read_target",
    "read_weights",
    "row_index",
    "split_long_table",
    "take_rows",
    "time_order",
    "warn_if_columns_swapped",
    "warn_if_misaligned",
    "warn_if_reordered",
    "zone_causes",
]
