"""One fitted series, and how it moves through new rows."""

from typing import NamedTuple

import numpy as np

from skstable._utils import Array
from skstable.time_series._likelihood import Parts
from skstable.time_series._mean import lagged
from skstable.time_series._stale import STALE_RUN, runs_of


class Path(NamedTuple):
    """What is known before each of n rows, and after the last, along the last axis."""

    # Those of the recursion, in its units.
    states: Array
    # The latest values, newest first: (lags, n + 1).
    recent: Array

    def at(self, rows: Array | slice) -> "Path":
        return Path(self.states[:, rows], self.recent[:, rows])


class Series(NamedTuple):
    parts: Parts
    # Those of the mean, in the data's units.
    coefficients: Array
    # Those of the recursion, and its unit.
    variables: Array
    unit: float
    state: Array
    recent: Array
    run: Array

    def means(self, path: Path) -> Array:
        return self.coefficients[0] + self.coefficients[1:] @ path.recent

    def scales(self, path: Path) -> Array:
        return self.unit * self.parts.recursion.scale(self.variables, path.states)

    def _through(self, state: Array, recent: Array, values: Array) -> Path:
        lags = lagged(recent[::-1], values)
        with np.errstate(over="ignore"):
            errors = (values - self.means(Path(state, lags))[:-1]) / self.unit
        return Path(self.parts.recursion.advance(self.variables, state, errors), lags)

    def follow(self, column: Array) -> tuple[Path, "Series", Array]:
        """The path through new rows, the position after them, and which show a stale run.

        A missing row changes nothing. A run counts until it is long enough to be stale, and is
        then taken back, so that no row's forecast depends on a later row.
        """
        (value, count), present = self.run, ~np.isnan(column)
        values = np.concatenate([np.full(int(count), value), column[present]])
        starts, lengths = runs_of(values)
        stale = np.repeat(lengths >= STALE_RUN, lengths)
        path = self._through(self.state, self.recent, values[~stale])
        path = path.at(np.append(0, np.cumsum(~stale)))
        for start in starts[lengths >= STALE_RUN]:
            early = values[start : start + STALE_RUN - 1]
            branch = self._through(path.states[:, start], path.recent[:, start], early)
            rows = slice(start, start + STALE_RUN)
            path.states[:, rows], path.recent[:, rows] = branch

        moved = self
        if values.size:
            run = np.array([values[-1], min(lengths[-1], STALE_RUN)])
            state, recent = path.at(starts[-1])
            moved = self._replace(state=state, recent=recent, run=run)
        skipped = np.zeros(column.size, dtype=bool)
        known_stale = np.arange(values.size) - np.repeat(starts, lengths) >= STALE_RUN - 1
        skipped[present] = known_stale[int(count) :]
        return path.at(int(count) + np.append(0, present.cumsum())), moved, skipped
