"""A record of values in the order of time, with their weights, groups and censoring."""

from typing import Any, NamedTuple

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.batches import too_few_values
from skstable._fitting.recorded import MIN_VALUES, take_optional, tie_counts
from skstable._fitting.tails import (
    TAIL_PARAMETERS,
    DependentRows,
    TailRule,
    TailSample,
    fit_tails,
    redistributed,
)
from skstable._utils import Array

_YEAR = np.timedelta64(31_557_600, "s")
# A step between dates is a gap in the record if it is longer than a week, and is also this many
# times as long as this quantile of the steps. Nights and weekends are therefore no gaps.
_MIN_GAP, _GAP_RATIO, _LONG_STEP = np.timedelta64(7, "D"), 5, 0.95
# A record may be cut into this many blocks more than it has rows.
_MAX_EMPTY_BLOCKS = 10**7


class Record(NamedTuple):
    """The rows of a table, oldest first if they have dates.

    Attributes
    ----------
    values : ndarray of shape (n_rows, n_columns)
    times, weights, groups : ndarray of shape (n_rows,), optional
        Groups are numbered from 0.
    sides : ndarray of shape (n_rows, n_columns), optional
        It is 1 where the true value is at least the recorded one, -1 where it is at most that, and
        0 elsewhere.
    """

    values: Array
    times: Array | None = None
    weights: Array | None = None
    groups: Array | None = None
    sides: Array | None = None

    def take(self, rows: Array | slice, columns: Array | slice = slice(None)) -> "Record":
        values, sides = (
            None if a is None else a[:, columns][rows] for a in (self.values, self.sides)
        )
        by_row = (take_optional(each, rows) for each in (self.times, self.weights, self.groups))
        return Record._make((values, *by_row, sides))

    def column(self, j: int) -> "Record":
        """Return one column, without its missing values and its rows of weight 0."""
        is_used = ~np.isnan(self.values[:, j])
        return self.take(
            is_used if self.weights is None else is_used & (self.weights > 0), slice(j, j + 1)
        )

    def observed_time(self, j: int) -> tuple[Array, Any]:
        """Return how long column j has been observed before each of its values, and in all.

        Each date lasts until the next. A gap counts as a typical step, and a date whose value is
        missing does not count. Without dates, time is measured in rows.
        """
        is_present = ~np.isnan(self.values[:, j])
        if self.times is None:
            return np.arange(count := np.count_nonzero(is_present)), count
        dates, inverse = np.unique(self.times, return_inverse=True)
        steps = np.diff(dates)
        typical, long = np.sort(steps)[[steps.size // 2, int(_LONG_STEP * (steps.size - 1))]]
        steps = np.append(
            np.where(steps > max(_GAP_RATIO * long, _MIN_GAP), typical, steps), typical
        )
        steps *= np.bincount(inverse, is_present) > 0
        return (steps.cumsum() - steps)[inverse[is_present]], steps.sum()

    def years(self, j: int) -> float:
        """Return the number of years for which column j of a dated record was observed."""
        return float(self.observed_time(j)[1] / _YEAR)

    def rows_of_maxima(self, j: int, block: Any) -> tuple[Array, Array, int]:
        """Return the row and the number of each block of column j that has values, and the count.

        The row is that of the block's largest value. `block` is a number of rows or a span of time.
        Missing values take up no room, so every block is as full as the others. A remainder of
        under half a block joins the last one.
        """
        is_span = isinstance(block, np.timedelta64)
        if is_span and self.times is None:
            raise ValueError(
                "A block that is a span of time needs dates, in the index or a column of X."
            )
        starts, total = (self if is_span else self._replace(times=None)).observed_time(j)
        if (count := max(int(total / block + 0.5), 1)) > len(self.values) + _MAX_EMPTY_BLOCKS:
            raise ValueError(f"block is far too short for these dates: it makes {count} blocks.")
        rows, numbers = (
            np.flatnonzero(~np.isnan(self.values[:, j])),
            np.minimum(starts // block, count - 1),
        )
        order = np.lexsort((self.values[rows, j], numbers))
        largest = order[np.diff(numbers[order], append=count) > 0]
        return rows[largest], numbers[largest], count

    def maxima(self, j: int, block: Any) -> "Record":
        """Return the largest value of each block of column j, with its group and its censoring.

        A span in which nothing happened gets the smallest value of the column.
        """
        rows, numbers, count = self.rows_of_maxima(j, block)
        if not rows.size:
            return self.column(j)
        chosen = np.full(count, np.nanargmin(self.values[:, j]))
        chosen[numbers] = rows
        return self.take(chosen, slice(j, j + 1))._replace(times=None)

    def _weighted(self) -> tuple[Array, Array, Array]:
        """Return the counts, the weights and the lower bounds of one column, as `TailSample` has.

        Weights that are not counts are scaled to a mean of 1. A value that is only an upper bound
        passes its weight on to the smaller values.
        """
        values, counts = self.values[:, 0], tie_counts(self.weights)
        weights = np.ones(values.size) if self.weights is None else self.weights
        if counts is None:
            counts, weights = np.ones(values.size), weights / weights.mean()
        sides = np.zeros(values.size) if self.sides is None else self.sides[:, 0]
        if (sides < 0).any():
            order, weights = np.lexsort((sides, values))[::-1], weights.copy()
            weights[order] = redistributed(weights[order], sides[order] < 0)
        return counts, weights, sides > 0

    def fit(self, rule: TailRule, is_serial: bool) -> Fits:
        """Fit the upper tails of complete columns. With weights or censoring there is only one."""
        n, count = self.values.shape
        size = n if (ties := tie_counts(self.weights)) is None else ties.sum()
        failed = Fits.empty(count, TAIL_PARAMETERS, np.full(count, float(size)))
        if size < MIN_VALUES or n < 2:
            failed.diagnostics.fail(too_few_values(n))
        elif self.groups is not None and np.ptp(self.groups) == 0:
            failed.diagnostics.fail(
                "its values are all in one group (pass many independent groups)"
            )
        elif self.sides is not None and self.sides.all():
            failed.diagnostics.fail("its values are all censored (pass censored=0 for exact ones)")
        if failed.diagnostics.failures:
            return failed
        with np.errstate(all="ignore"):
            counts, weights, is_bound = self._weighted()
            rows = [
                DependentRows(x, counts, weights, self.groups, is_serial) for x in self.values.T
            ]
            if self.weights is None and self.sides is None:
                sample = TailSample(np.sort(self.values.T))
            else:
                sample = TailSample.of_rows(self.values[:, 0], counts, weights, is_bound)
            fits = fit_tails(sample, rule, rows)
        fits.blank_failures()
        return fits
