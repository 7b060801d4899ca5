"""A transformer that gives each row the parameters fitted to a moving window."""

import datetime
from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted, validate_data

from skstable._fitting.batches import BatchFitter
from skstable._numerics import PARAMETER_NAMES
from skstable._utils import Array, Count, Diagnostics, check_flag, name_series, silence, tracking
from skstable._utils.tables import (
    Calendar,
    Panel,
    Table,
    TimeOrder,
    as_frame,
    as_table,
    column_causes,
    column_names,
    look_like_levels,
    read_input,
    read_table,
    split_long_table,
    zone_causes,
)
from skstable.estimators import BaseStableEstimator
from skstable.preprocessing._base import ParameterFeatureTransformer
from skstable.preprocessing._past import Past, SeriesStack
from skstable.preprocessing._schedule import Schedule
from skstable.preprocessing._window_rule import WindowRule

# Only this many of the longest series in a panel are checked for prices passed instead of returns.
_MAX_SERIES_CHECKED = 5

_GAP = (
    "there is a gap in the dates from {} to {}, and the windows after it span the gap (if rows are "
    "missing there, pass them to partial_fit first, or put them in X)"
)
_ALREADY_SEEN = (
    "{} rows do not come after those in the history, and were left out of it (pass partial_fit "
    "each row once, in the order of time)"
)
_NO_HISTORY = "there is no history for partial_fit to add to (set history=True, and fit again)"


def _panel_looks_like_levels(values: Array, edges: Array) -> Array:
    """Return, for each column, whether most of the longest series look like prices."""
    longest = np.diff(edges).argsort()[-_MAX_SERIES_CHECKED:]
    return np.mean([look_like_levels(values[edges[i] : edges[i + 1]]) for i in longest], 0) > 0.5


def _each_series(table: Table, panel: Panel) -> Iterator[tuple[Any, Array, Array | None]]:
    """Yield the name, the values and the times of each series of a sorted table."""
    for name, (start, stop) in zip(panel.names, pairwise(panel.edges.tolist()), strict=True):
        yield (
            name,
            table.values[start:stop],
            None if panel.times is None else panel.times[start:stop],
        )


def _distinct_times(times: Array | None) -> TimeOrder:
    """Return the times at which any series has a row, oldest first."""
    return TimeOrder(slice(None), None if times is None else np.unique(times))


class RollingTailFeatures(ParameterFeatureTransformer):
    """Give each row the parameters fitted to the window of rows that ends with it.

    The features of a row never depend on later rows. They do depend on the row itself, so **if a
    column of X is the target, set** ``closed="left"``. Dates may be in the index or in one
    column, and may run oldest or newest first. Rows without dates are taken to be oldest first.
    Each call of `transform` starts afresh, unless `history` is set. See :doc:`/features`.

    Parameters
    ----------
    estimator : estimator, optional
        The estimation method; `KogonWilliams` by default. Its `n_jobs` sets the number of workers
        that fit the windows.
    window : int, str or timedelta, default=250
        Rows in a window, from 5 to 1e7. Or a span of time, such as ``"90D"``, ``"12h"`` or
        ``"30min"``: the window of a row at time t then covers ``(t - span, t]``, up to that row.
    step : int, default=1
        The number of rows between fits. The first window ends at row ``min_periods - 1``, and the
        features of each fit are carried forward until the next.
    min_periods : int, optional
        A window with fewer non-missing values than this gives NaN. The default is `window`.
        For a span the default is 5, and rows are also NaN until their series is as old as the span.
    features : sequence of str, default=("alpha", "beta", "scale", "loc")
        The output for each input column, as in `TailIndexFeatures`.
    history : bool, default=False
        Whether `transform` continues from the rows that `fit` saw, so that new rows get what they
        would in the whole series. With dates, only the fitted rows that precede the new ones are
        used. Without dates, a table that starts with the first `window` rows fitted starts afresh.
        The transformer, and so its pickle, then holds the last ``window + step - 2`` rows of each
        series (one more with ``closed="left"``), or as many as a span needs. `partial_fit` adds to
        them.
    by : str, int or list of those, optional
        The columns or index levels that together name each row's series. Each series gets what it
        would get alone. Rows with dates may come in any order, and the output keeps that order.
    closed : {"right", "left"}, default="right"
        With ``"left"``, the window of a row ends just before it, as in pandas, so the row's own
        value may be missing. A span then covers ``[t - span, t)``, which also leaves out other rows
        of the same time.

    Attributes
    ----------
    estimator_ : estimator
        The copy of `estimator` that `transform` applies.

    See Also
    --------
    TailIndexFeatures : Fitted parameters of whole series.

    Examples
    --------
    >>> from skstable import RollingTailFeatures
    >>> from skstable.datasets import load_index_returns
    >>> rolling = RollingTailFeatures(window=500, features=["alpha"])
    >>> rolling.fit_transform(load_index_returns().data).shape
    (5030, 2)
    >>> rolling.get_feature_names_out(["sp500", "nasdaq"]).tolist()
    ['sp500_alpha', 'nasdaq_alpha']
    """

    # Older pickles lack the next six attributes, and use these defaults.
    closed = "right"
    # These are the fields of the `Calendar` of all series together.
    _calendar: tuple[Any, ...] = ()
    by: Hashable | list[Hashable] | None = None
    # This says whether the fitted dates had a time zone, if that is known.
    _is_zoned: bool | None = None
    # These are the positions of the columns that hold the series labels and the dates.
    _keys: tuple[int, ...] = ()
    # With `by` and `history`, this maps the name of each series to the fields of its `Past`.
    _series_pasts: dict[Any, dict[str, Any]] | None = None

    def __init__(
        self,
        estimator: BaseStableEstimator | None = None,
        window: Count | str | datetime.timedelta | np.timedelta64 = 250,
        step: Count = 1,
        min_periods: Count | None = None,
        features: Sequence[str] = PARAMETER_NAMES,
        history: bool = False,
        by: Hashable | list[Hashable] | None = None,
        closed: str = "right",
    ) -> None:
        self.estimator = estimator
        self.window: Any = window
        self.step: Any = step
        self.min_periods: Any = min_periods
        self.features = features
        self.history = history
        self.by = by
        self.closed = closed

    def _rule(self) -> WindowRule:
        """Validate the parameters, and return the window settings."""
        check_flag("history", self.history)
        return WindowRule.of(self.window, self.step, self.min_periods, self.closed)

    def _read(self, X: Any, rule: WindowRule, reset: bool, allow_1d: bool) -> tuple[Table, Panel]:
        """Return the values of `X` sorted by series and time, and the `Panel` of that order.

        With `reset`, the columns are recorded. Otherwise they are compared with those fitted.
        """
        X = as_table(X)
        long_table = split_long_table(X, self.by)
        is_zoned = long_table.dates.is_zoned if long_table.dates else None
        if reset:
            self._keys, self._is_zoned = tuple(long_table.keys), is_zoned
        elif self.history:
            Diagnostics(zone_causes(self._is_zoned, is_zoned)).issue(type(self).__name__)
        if long_table.keys or self._keys:
            validate_data(self, X, reset=reset, skip_check_array=True)
            if reset:
                self._names = column_names(X, as_frame(X)) if hasattr(X, "columns") else None
            table = long_table.read(partial(read_table, allow_nan=True))
            if tuple(long_table.keys) != self._keys:
                raise ValueError(
                    f"The series and dates are in columns {long_table.keys} of X, but were in "
                    f"{list(self._keys)} in fit."
                )
        else:
            table = long_table.read(
                partial(read_input, self, reset=reset, allow_1d=allow_1d, allow_nan=True)
            )
        panel = Panel.of(long_table, len(table.values), type(self).__name__, rule.span is not None)
        return table._replace(values=table.values[panel.rows]), panel

    def _fit(self, X: Any, y: Any) -> tuple[Table, Panel]:
        """Record the columns of `X` and the `Past` of its series, and return what `_read` does."""
        method, rule = self._start_fit(), self._rule()
        table, panel = self._read(X, rule, reset=True, allow_1d=y is None)
        self._past = vars(
            Past.of(table.values, panel.times, rule, self.history and self.by is None)
        )
        self._series_pasts = None
        if self.history and self.by is not None:
            self._series_pasts = {
                name: vars(Past.of(values, times, rule, keeps_rows=True))
                for name, values, times in _each_series(table, panel)
            }
        self._calendar = tuple(Calendar.of(_distinct_times(panel.times)))
        self.estimator_ = method
        return table, panel

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Record the columns of `X`, and with `history` its last rows; `y` is ignored."""
        with silence("all"):  # `transform` gives the same warnings.
            self._fit(X, y)
        return self

    def partial_fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Add the rows of `X` to the history, which needs ``history=True``; `y` is ignored.

        Nothing else changes, and rows that no window can reach any more are dropped. So a service
        may call `transform` and then `partial_fit` for each new row, and gets the features of one
        call on all the rows. Before any `fit`, this is the same as `fit`.
        """
        diagnostics = Diagnostics({_NO_HISTORY: not self.history})
        if not self.__sklearn_is_fitted__():
            self.fit(X, y)
        else:
            table, panel = self._read(X, self._rule(), reset=False, allow_1d=y is None)
            if self._series_pasts is None and not len(self._past.get("last_rows", ())):
                diagnostics.warn(_NO_HISTORY)
            elif self.history:
                self._warn_of_gap(panel, diagnostics)
                n_seen = self._extend_history(table, panel)
                diagnostics.warn(_ALREADY_SEEN.format(n_seen), n_seen > 0)
        diagnostics.issue(type(self).__name__)
        return self

    def _extend_history(self, table: Table, panel: Panel) -> int:
        """Add the new rows of each series to its `Past`, and return the number of other rows."""
        rule, pasts = self._rule(), self._series_pasts or {None: self._past}
        updated, n_seen = {}, 0
        for name, values, times in _each_series(table, panel):
            if name not in pasts:
                updated[name] = vars(Past.of(values, times, rule, keeps_rows=True))
                continue
            past = Past(**pasts[name])
            skipped = past.n_seen(values, times)
            n_seen += skipped
            if skipped < len(values):
                new_times = None if times is None else times[skipped:]
                updated[name] = vars(past.extended(values[skipped:], new_times, rule))
        # Nothing is stored until now, so that a call that raises changes nothing.
        if self._series_pasts is None:
            self._past = updated.get(None, self._past)
        else:
            self._series_pasts.update(updated)
        self._calendar = tuple(Calendar(*self._calendar).extended(panel.times))
        return n_seen

    def _warn_of_gap(self, panel: Panel, diagnostics: Diagnostics) -> None:
        """Add a warning if the new rows start unusually long after the history ends."""
        if self.history and (gap := Calendar(*self._calendar).gap_before(panel.times)):
            diagnostics.warn(_GAP.format(*gap))

    def fit_transform(self, X: ArrayLike, y: Any = None, **fit_params: Any) -> Any:
        """Fit the transformer and return the features of `X`, without using any earlier rows."""
        if given := [name for name, value in fit_params.items() if value is not None]:
            raise TypeError(
                f"{type(self).__name__}.fit_transform() got an unexpected keyword argument "
                f"{given[0]!r}: like fit, it takes only X and y."
            )
        return self._transform(*self._fit(X, y), pasts={}, is_new_data=False)

    def transform(self, X: ArrayLike) -> Array:
        """Return the features of each row, grouped by input column. A 1-D series is one column."""
        check_is_fitted(self)
        table, panel = self._read(X, self._rule(), reset=False, allow_1d=True)
        is_new_data = bool(self._past) and not Past(**self._past).has_same_start(table.values)
        pasts = (self._series_pasts or {None: self._past}) if self.history and self._past else {}
        return self._transform(table, panel, pasts, is_new_data)

    def _transform(
        self, table: Table, panel: Panel, pasts: dict[Any, dict[str, Any]], is_new_data: bool
    ) -> Array:
        """Fit all windows, report any problems, and return the features in the input's row order.

        `pasts` holds the rows kept from `fit`, as in `SeriesStack.of`. `is_new_data` says that the
        table is not the one seen in `fit`.
        """
        stack = SeriesStack.of(table.values, panel, pasts)
        schedule = Schedule(self._rule(), stack)
        out = np.full((*stack.values.shape, len(self._feature_names())), np.nan)
        diagnostics = self._fit_windows(schedule, out)
        out = out.reshape(len(out), -1)

        are_levels = _panel_looks_like_levels(table.values, panel.edges)
        diagnostics.extend(Diagnostics(column_causes(table.values, are_levels, in_time=True)))
        schedule.warn_of_gaps(diagnostics)
        if stack.n_history.any():
            self._warn_of_gap(panel, diagnostics)
        if cause := self._warm_up_cause(schedule, panel, is_new_data):
            diagnostics.warn(cause)
        self._report(diagnostics, table.label, "some windows of column")
        return schedule.carry_forward(out, panel.rows)

    def _fit_windows(self, schedule: Schedule, out: Array) -> Diagnostics:
        """Fit every window, and return the warnings and failures of each column.

        The features of a window are written to its row of `out`, which has shape (n_rows,
        n_columns, len(features)).
        """
        fitter, diagnostics = BatchFitter(self.estimator_), Diagnostics(n_series=out.shape[1])
        with tracking(type(self).__name__, schedule.n_windows):
            for windows, all_rows, all_columns in schedule.windows():
                for members, fits in fitter.fit_windows(windows):
                    rows, columns = all_rows[members], all_columns[members]
                    out[rows, columns] = self._features_from_fits(fits)
                    for cause, applies in fits.diagnostics.warnings.items():
                        diagnostics.warn(cause, series=columns[applies])
                    for cause, applies in fits.diagnostics.failures.items():
                        diagnostics.fail(cause, series=columns[applies])
        return diagnostics

    def _warm_up_cause(self, schedule: Schedule, panel: Panel, is_new_data: bool) -> str:
        """Return the text of a warning if too many rows precede the first full window, or else "".

        Too many means all the rows of a series or, for data not seen in `fit`, more than half.
        """
        n_warm_up, lengths, rule = schedule.n_warm_up_rows(), np.diff(panel.edges), schedule.rule
        is_short = n_warm_up > (lengths / 2 if is_new_data else lengths - 1)
        if not is_short.any():
            return ""
        need = f"{rule.min_values} values"
        if rule.needs_whole_span:
            need += f" and a past of {self.window}"
        rows = f"{n_warm_up[is_short].sum()} of {lengths[is_short].sum()} rows"
        if self.by is not None:
            names = name_series(is_short, lambda i: repr(panel.names[i]), "name")
            rows += f" under the {names}"
        remedy = "lower window or min_periods" if rule.span is None else "set or lower min_periods"
        if not self.history:
            remedy += ", or set history=True to continue from the rows fitted"
        return f"a window needs {need}, so {rows} are NaN ({remedy})"

    def _upgraded(self, version: int) -> None:
        if version == 1:
            self.history, self._past = False, {}
        if version < 5:
            self.closed = "right"

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return a name for each input column and feature, such as ``sp500_alpha``."""
        check_is_fitted(self)
        columns = np.delete(
            self._input_names(input_features, self._names if self._keys else None), list(self._keys)
        )
        return np.array(
            [f"{column}_{name}" for column in columns for name in self._feature_names()], object
        )
