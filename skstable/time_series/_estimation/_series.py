"""Run the fitted model of one series through new rows."""

from typing import NamedTuple

import numpy as np

from skstable._utils import Array
from skstable.time_series._data_checks import STALE_RUN, last_run, runs_of
from skstable.time_series._parts import VolatilityParts, lagged


class StatePath(NamedTuple):
    """What is known before each of n rows, and after the last. Time is the last axis."""

    # The states of the recursion, in standardised units, with shape (n_states, n + 1).
    states: Array
    # The latest values of the series, newest first, with shape (lags, n + 1).
    recent: Array

    def at(self, rows: Array | slice) -> "StatePath":
        """Return the part of the path at the given times."""
        return StatePath(self.states[:, rows], self.recent[:, rows])


class FittedSeries(NamedTuple):
    """The fitted model of one series, and where it stands after the rows that it has seen.

    Attributes
    ----------
    parts : VolatilityParts
        The mean, the recursion and the family.
    coefficients : ndarray of shape (1 + lags,)
        The intercept and the slopes of the mean, in the data's units.
    variables : ndarray
        The variables of the recursion.
    unit : float
        The unit of the recursion, in the data's units.
    state, recent : ndarray of shape (n_states,) and (lags,)
        The state of the recursion and the latest values, newest first. They date from before the
        last run of equal values, because later rows may show that run to be stale.
    run : ndarray of shape (STALE_RUN,)
        The last values of that run, padded in front with NaN.
    tolerance : float
        The largest difference between neighbouring values of a run.
    latest : ndarray
        The last rows, as `unit_causes` takes them.
    """

    parts: VolatilityParts
    coefficients: Array
    variables: Array
    unit: float
    state: Array
    recent: Array
    run: Array
    tolerance: float
    latest: Array

    def means(self, path: StatePath) -> Array:
        """Return the conditional mean at each time of `path`, in the data's units."""
        return self.coefficients[0] + self.coefficients[1:] @ path.recent

    def scales(self, path: StatePath) -> Array:
        """Return the conditional scale at each time of `path`, in the data's units."""
        return self.unit * self.parts.recursion.scale(self.variables, path.states)

    def _path_through(self, state: Array, recent: Array, values: Array) -> StatePath:
        """Return the path from `state` and `recent` through `values`, none of which is skipped."""
        lags = lagged(recent[::-1], values)
        with np.errstate(over="ignore"):
            errors = (values - self.means(StatePath(state, lags))[:-1]) / self.unit
        return StatePath(self.parts.recursion.advance(self.variables, state, errors), lags)

    def follow(self, column: Array) -> tuple[StatePath, "FittedSeries", Array]:
        """Return the path through new rows, the series after them, and a mask of stale rows.

        A missing row changes nothing. A run of equal values moves the state until it is long enough
        to be stale, and the state then returns to what it was before the run. Only the rows from
        then on are marked as stale, so no row's forecast depends on a later row.
        """
        earlier, present = self.run[~np.isnan(self.run)], ~np.isnan(column)
        values, count = np.append(earlier, column[present]), earlier.size
        starts, lengths = runs_of(values, self.tolerance)
        stale = np.repeat(lengths >= STALE_RUN, lengths)
        path = self._path_through(self.state, self.recent, values[~stale])
        path = path.at(np.append(0, np.cumsum(~stale)))
        for start in starts[lengths >= STALE_RUN]:
            early = values[start : start + STALE_RUN - 1]
            branch = self._path_through(path.states[:, start], path.recent[:, start], early)
            rows = slice(start, start + STALE_RUN)
            path.states[:, rows], path.recent[:, rows] = branch

        advanced = self
        if values.size:
            state, recent = path.at(starts[-1])
            advanced = self._replace(state=state, recent=recent, run=last_run(values, lengths[-1]))
        skipped = np.zeros(column.size, dtype=bool)
        known_stale = np.arange(values.size) - np.repeat(starts, lengths) >= STALE_RUN - 1
        skipped[present] = known_stale[count:]
        return path.at(count + np.append(0, present.cumsum())), advanced, skipped
