"""The fitted law of each row of a data set, as scorers, tests and plots need it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import log_expit

from skstable._fitting.batches import MAX_EXACT_COLUMNS
from skstable._fitting.recorded import Recording
from skstable._numerics.laws import Law, log_odds_of, quantile_of, tabulated
from skstable._numerics.samples import CRITERIA, DISTANCES, spread_ties
from skstable._utils import Array
from skstable._utils.tables import mean_score

SCORE_CRITERIA = ("log_likelihood", *CRITERIA)
# A fitted tail is scored by its quantiles that are exceeded with probability 5%, 1% and 0.1%.
TAIL_LEVELS = 0.95, 0.99, 0.999
OUTSIDE_SUPPORT = (
    "have zero density under the fitted law, as when alpha <= 1 and beta = -1 or 1 bound its "
    "support. Fix the estimator's beta inside (-1, 1), or score with make_stable_scorer('ks') or "
    "'pinball'."
)
# Modulo 1, the multiples of the golden ratio fill the unit interval evenly, however many are taken.
_GOLDEN = (5**0.5 - 1) / 2


@dataclass
class RowLaws:
    """Observations and their fitted laws: ``values[i, j] = loc[i, j] + scale[i, j] z``.

    Here z follows ``law[j]``. A model of the joint law of several columns gives a single column,
    which holds the distance of each row from the centre.
    """

    # The observations, (n_rows, n_columns); NaN where one is missing or its column has no fit.
    values: Array
    law: Law
    loc: Any = 0.0
    scale: Any = 1.0
    # The law of z in each row, if its shape varies between rows. `law` is then a typical one.
    varying: Law | None = None
    # What plots call the `residuals`, if they are not simply the values.
    kind: str | None = None
    # The names of the columns, if they have any.
    names: list[Any] | None = None
    # The `FittedColumns` that `law` comes from, for plots of how a method works.
    method: Any = None
    recording: Recording = field(default_factory=Recording)
    # For a model whose quantiles do not come from `law`, the function from a level to them. Its
    # result broadcasts against `values`.
    own_quantiles: Callable[[float], Array] | None = None

    @cached_property
    def residuals(self) -> Array:
        """The values, transformed so that under the model each column is a sample of its `law`.

        Censored values are replaced by values spread evenly, in probability, over their tails.
        """
        with np.errstate(over="ignore"):
            z = self._standardise(self.values)
        censored = self.values <= self.recording.low, self.values >= self.recording.high
        for sign, edge, mask in zip((1, -1), self.recording.edges(), censored, strict=True):
            if mask.any():
                odds = sign * log_odds_of(self.law, self._standardise(edge))
                log_tail = log_expit(odds) + np.log((0.5 + _GOLDEN * mask.cumsum(axis=0)) % 1)
                odds = np.where(mask, sign * (log_tail - np.log1p(-np.exp(log_tail))), 0)
                z = np.where(mask, quantile_of(self.law, odds), z)
        return z

    def _standardise(self, values: Array) -> Array:
        """Remove each row's location and scale, and map a varying shape to that of `law`."""
        z = (values - self.loc) / self.scale
        return z if self.varying is None else quantile_of(self.law, log_odds_of(self.varying, z))

    def _laws(self, columns: Array, fast: bool | None = None) -> Law:
        """Return the laws of `columns`. With `fast`, they are read from the density table."""
        fast = self.values.shape[1] > MAX_EXACT_COLUMNS if fast is None else fast
        return tabulated(self.law[columns]) if fast else self.law[columns]

    def quantiles(self, level: float, columns: Array) -> Array:
        """Return each row's quantile at `level` in `columns`, of shape (n_rows, len(columns))."""
        if self.own_quantiles is not None:
            return np.broadcast_to(self.own_quantiles(level), self.values.shape)[:, columns]
        loc, scale = (np.broadcast_to(a, self.values.shape) for a in (self.loc, self.scale))
        law = self._laws(columns) if self.varying is None else self.varying
        ends = self.recording.low, self.recording.high
        limits = (np.broadcast_to(end, loc.shape[1])[columns] for end in ends)
        return np.clip(loc[:, columns] + scale[:, columns] * law.ppf(level), *limits)

    def distances(self, name: str, fast: bool | None = None) -> Array:
        """Return the distance of each column's residuals from its law, or NaN if it has none.

        `name` is a key of `DISTANCES`. `fast` says whether to use the density table instead of the
        exact law. By default the table is used for more than `MAX_EXACT_COLUMNS` columns.
        """
        rows = np.sort(self.residuals.T)
        lengths, out = np.count_nonzero(~np.isnan(rows), axis=1), np.full(len(rows), np.nan)
        for length in np.unique(lengths[lengths > 0]).tolist():
            columns = np.flatnonzero(lengths == length)
            ordered = rows[columns, :length]
            with np.errstate(all="ignore"):
                ordered = spread_ties(ordered) if name in CRITERIA else ordered
                out[columns] = DISTANCES[name](
                    log_odds_of(self._laws(columns, fast)[:, None], ordered)
                )
        return out

    def score(self, name: str) -> float:
        """Return minus the sum of `distances` over the columns that have values."""
        used = ~np.isnan(self.values).all(axis=0)
        return -float(self.distances(name)[used].sum()) if used.any() else np.nan

    def pinball_rows(self, levels: tuple[float, ...], row_weights: Array | None) -> Array:
        """Return the pinball loss of each row, averaged over `levels` and summed over columns.

        The columns with missing values are scaled up, so that the weighted mean of the result is
        the sum of the columns' means. A row with no values gives NaN.
        """
        weights = ~np.isnan(self.values) * (1.0 if row_weights is None else row_weights[:, None])
        used, losses = np.flatnonzero(weights.any(axis=0)), np.zeros(len(weights))
        if not used.size:
            return np.full(len(weights), np.nan)
        values, weights = np.nan_to_num(self.values[:, used]), weights[:, used]
        factors = weights.max(axis=1).sum() / weights.sum(axis=0) / len(levels)
        for level in levels:
            excess = np.where(weights > 0, values - self.quantiles(level, used), 0)
            losses += (excess * (level - (excess < 0))) @ factors
        return np.where(weights.any(axis=1), losses, np.nan)

    def pinball(self, levels: tuple[float, ...], row_weights: Array | None) -> float:
        """Return the pinball loss, averaged over rows and `levels` and summed over columns."""
        return mean_score(self.pinball_rows(levels, row_weights), row_weights, None)
