"""What a fitted `GeneralizedPareto` can say: probabilities, quantiles, means and return levels."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting.batches import FittedColumns
from skstable._fitting.models import ColumnModel
from skstable._fitting.tails import BODY_LEVELS, FittedTails, HazardTable
from skstable._numerics.laws import MAX_DRAWS
from skstable._utils import (
    Array,
    Count,
    Diagnostics,
    PerColumn,
    Seed,
    as_floats,
    as_generator,
    check_broadcasts,
    check_count,
    check_real,
    check_within,
    chunks,
    column_labeller,
    require,
    warn,
)
from skstable._utils.tables import fitted_names

TailMethod = Callable[[FittedTails, Array, Array | None], Array]

# A quantile gets a warning if it is this many times rarer than the largest value of the sample.
_MAX_EXTRAPOLATION = 1000
# Points evaluated in one go, so that the work stays in cache.
_POINTS_PER_CHUNK = 256
# With more points than this for each column, interpolation is quicker than exact evaluation.
_MAX_EXACT_POINTS = 1000
# The mean of a layer is integrated over these steps of the hazard, with this many nodes in each.
_LAYER_PANELS, _N_LAYER_NODES = np.array([0, 0.25, 0.75, 1.5, 3, 6, 12, 24, 48]), 10

_IN_THE_BODY = (
    "GeneralizedPareto: some {}, where the fitted tail does not hold. Those results come from the "
    "sample's own quantiles. To model that part of the data, raise k or fit a whole law."
)
_TOO_FAR = (
    f"GeneralizedPareto: some {{}} are over {_MAX_EXTRAPOLATION} times rarer than anything in the "
    "sample. A real tail may change its shape long before that, which the interval does not allow "
    "for. Treat those results as rough, or use more data."
)
_NO_MEAN = (
    "the fitted shape is 1 or more, so the tail has no finite mean (use quantiles from tail_isf "
    "instead)"
)
_BEYOND_THE_END = (
    "some x lie beyond the end of the fitted tail, so their probability is given as 0, but that "
    "end is uncertain (use the upper end of tail_sf_interval)"
)
_COUNTS_EPISODES = (
    "its large values cluster, so one storm or crisis counts several times, and return levels are "
    "too high (set block, or lengthen it, so that it holds a whole episode: block='30D' suits "
    "storms, and block='91D' suits returns)"
)


class FittedPareto(ColumnModel):
    """The methods of `GeneralizedPareto` that evaluate its fit. Columns run along the last axis."""

    shape_: PerColumn
    threshold_: PerColumn
    # While a bootstrap calls its statistic, this collects the probabilities that are asked about.
    _asked: list[Array] | None = None

    def tail_sf(self, x: ArrayLike) -> Any:
        """Return the probability of a value above `x`.

        Columns run along the last axis of `x`, so pass ``x[:, None]`` for a grid. Below
        `threshold_` the result is the sample's own frequency, with a warning. With over 1,000
        points for each column, results are interpolated, to a relative error of 1e-4.
        """
        return np.exp(-self._hazard_at(self._checked_values("x", x)))

    def tail_sf_interval(self, x: ArrayLike, level: float = 0.95) -> Array:
        """Return an interval for `tail_sf` at confidence `level`, with its ends on a last axis."""
        values = self._checked_values("x", x)
        return np.exp(-self._interval(FittedTails.hazard, values, level)[..., ::-1])

    def tail_isf(self, p: ArrayLike) -> Any:
        """Return the value that is exceeded with probability `p`. This inverts `tail_sf`.

        Columns run along the last axis of `p`, so two columns and two probabilities give one value
        for each column. For every probability in every column, use ``to_frame(p=...)``. For
        ``p > k_ / n`` the result is the sample's own quantile, with a warning. Many points are
        interpolated, as in `tail_sf`.
        """
        return self._evaluate(FittedTails.quantile, self._hazard_of(p))

    def tail_isf_interval(self, p: ArrayLike, level: float = 0.95) -> Array:
        """Return an interval for `tail_isf` at confidence `level`, with its ends on a last axis."""
        return self._interval(FittedTails.quantile, self._hazard_of(p), level)

    def tail_mean(self, p: ArrayLike) -> Any:
        """Return the mean of the values beyond ``tail_isf(p)``, which is the expected shortfall.

        It is the mean of `tail_isf` over the probabilities below `p`. For a shape of 1 or more it
        is infinite, with a warning.
        """
        return self._warn_if_infinite(self._evaluate(FittedTails.mean_beyond, self._hazard_of(p)))

    def tail_mean_interval(self, p: ArrayLike, level: float = 0.95) -> Array:
        """Return an interval for `tail_mean` at confidence `level`, with its ends on a last axis.

        The upper end is infinite if the data cannot rule out a shape of 1.
        """
        return self._interval(FittedTails.mean_beyond, self._hazard_of(p), level)

    def layer_mean(self, low: ArrayLike, high: ArrayLike = np.inf) -> Any:
        """Return the mean of ``clip(X - low, 0, high - low)``, the price of an insurance layer.

        It is the integral of `tail_sf` from `low` to `high`, and may start below the threshold.
        Without a `high`, it is infinite for a shape of 1 or more, with a warning.
        """
        bottom, top = np.broadcast_arrays(check_within("low", low), as_floats("high", high))
        check_broadcasts("low", bottom, len(FittedColumns(self).fits))
        if not (bottom <= top).all():
            raise ValueError("high must be at least low.")
        first, last = (self._evaluate(FittedTails.hazard, end) for end in (bottom, top))
        with np.errstate(all="ignore"):
            # Between the hazards of the two ends, the layer pays the quantile less `low`.
            edges = np.minimum(
                np.add.outer(_LAYER_PANELS, first), np.fmin(last, first + _LAYER_PANELS[-1])
            )
            nodes, weights = np.polynomial.legendre.leggauss(_N_LAYER_NODES)
            widths = np.nan_to_num(np.diff(edges, axis=0))
            hazards = edges[:-1] + np.multiply.outer(nodes / 2 + 0.5, widths)
            paid = (self._evaluate(FittedTails.quantile, hazards) - bottom).clip(0, top - bottom)
            terms = np.where(widths > 0, paid * np.exp(-hazards) * widths, 0)
            means = np.tensordot(weights / 2, terms, 1).sum(axis=0)
            rest = np.where(np.isinf(top), self._evaluate(FittedTails.mean_beyond, edges[-1]), top)
            reach = np.exp(-np.where(np.isinf(top), edges[-1], last))
            means += np.where(reach > 0, reach * (rest - bottom), 0 * self.shape_)
        return self._warn_if_infinite(means[()])

    def return_level(self, period: ArrayLike) -> Any:
        """Return the level that is exceeded once in `period`, on average.

        A period then passes without it with probability 1/e. `period` is in years for dated rows,
        and otherwise in rows. If the fitted values cluster, there is a warning: set `block`, so
        that one storm counts only once.
        """
        return self._evaluate(FittedTails.quantile, self._hazard_of_period(period))

    def return_level_interval(self, period: ArrayLike, level: float = 0.95) -> Array:
        """Return an interval for `return_level` at `level`, with its ends on a last axis."""
        hazard = self._hazard_of_period(period)
        return self._interval(FittedTails.quantile, hazard, level, warns=False)

    def return_period(self, x: ArrayLike) -> Any:
        """Return the mean time between values above `x`. This inverts `return_level`."""
        rate, probability = self._values_per_period(), self.tail_sf(x)
        with np.errstate(divide="ignore"):
            return 1 / rate / (-np.log1p(-probability) if self._has_blocks else probability)

    def sample(self, n_samples: Count = 1, random_state: Seed = None) -> Array:
        """Draw `n_samples` independent rows; 1-D if a 1-D series was fitted.

        Below the threshold the draws follow the data's own quantiles, and above it the fitted tail.
        They are whole numbers if the data were. After a fit with `block`, they are block maxima.
        """
        fits = FittedColumns(self).fits
        check_count("n_samples", n_samples, 1, MAX_DRAWS // len(fits))
        if fits.succeeded.any() and "body" not in fits.statistics:
            raise ValueError("This fit was pickled without the body of its data. Fit it again.")
        hazards = as_generator(random_state).standard_exponential((n_samples, len(fits)))
        in_tail = hazards > -np.log(self._share_in_tail())
        draws = self._evaluate(FittedTails.quantile, np.where(in_tail, hazards, np.nan))
        for j in np.flatnonzero(fits.succeeded):
            body, is_low = fits.statistics["body"][j], ~in_tail[:, j]
            draws[is_low, j] = np.interp(-np.expm1(-hazards[is_low, j]), BODY_LEVELS, body)
            if not (body % 1).any():
                draws[:, j] = draws[:, j].round()
        return draws[:, 0] if self._is_1d else draws

    def to_frame(self, level: float = 0.95, *, p: ArrayLike | None = None) -> Any:
        """Return the parameters, or the values exceeded with probabilities `p`, as a DataFrame.

        With `p`, there is a row for each column and probability, with the ``estimate`` and the
        ``lower`` and ``upper`` ends of its interval. After a 1-D input the index holds only `p`.
        """
        if p is None:
            return super().to_frame(level)
        pandas, grid = require("pandas", "pandas"), as_floats("p", p).reshape(-1, 1)
        hazard = self._hazard_of(grid)
        cells = np.dstack(
            [
                self._evaluate(FittedTails.quantile, hazard),
                self._interval(FittedTails.quantile, hazard, level),
            ]
        )
        index = pandas.Index(grid[:, 0], name="p")
        tables = [
            pandas.DataFrame(each, index, ["estimate", "lower", "upper"])
            for each in cells.swapaxes(0, 1)
        ]
        if self._is_1d:
            return tables[0]
        table = pandas.concat(tables, keys=fitted_names(self) or range(len(tables)))
        return table.rename_axis(["column", *table.index.names[1:]])

    @property
    def _has_blocks(self) -> bool:
        return self._fitted_with["block"] is not None

    def _statistic(self, name: str, default: Any) -> Any:
        """Return a statistic of each column, or `default` if the fit does not have it."""
        fits = FittedColumns(self).fits
        return fits.statistics.get(name, np.full(len(fits), default))

    def _share_in_tail(self) -> Array:
        """Return the share of each column that lies above its lowest threshold."""
        fits = FittedColumns(self).fits
        if not fits.succeeded.any():
            return np.full(len(fits), np.nan)
        return np.where(fits.succeeded, fits.statistics["n_above"][:, 0], np.nan) / fits.n_values

    def _issue(self, cause: str, applies: Array) -> None:
        """Warn of the columns in which `applies` is true anywhere. They run along its last axis."""
        columns = np.reshape(applies, (-1, self.n_features_in_)).any(axis=0)
        Diagnostics({cause: columns}).issue(
            type(self).__name__, column_labeller(fitted_names(self))
        )

    def _warn_if_infinite(self, means: Any) -> Any:
        self._issue(_NO_MEAN, np.isinf(means) & (self.shape_ >= 1))
        return means

    def _checked_values(self, name: str, x: ArrayLike) -> Array:
        values = as_floats(name, x)
        check_broadcasts(name, values, len(FittedColumns(self).fits))
        if (values < self.threshold_).any():
            warn(_IN_THE_BODY.format("x are below threshold_"))
        return values

    def _hazard_at(self, values: Array) -> Any:
        """Return the cumulative hazard at `values`, and warn if a probability of 0 is uncertain."""
        hazard = self._evaluate(FittedTails.hazard, values)
        if (is_zero := np.exp(-hazard) == 0).any():
            nearest = np.where(is_zero, values, np.inf).reshape(-1, self.n_features_in_).min(axis=0)
            least = self._evaluate(FittedTails.hazard, nearest, (0.025, 0.975))[..., 0]
            self._issue(_BEYOND_THE_END, (np.exp(-least) > 0) & np.isfinite(nearest))
        if self._asked is not None:
            self._asked.append(np.exp(-hazard))
        return hazard

    def _hazard_of(self, p: ArrayLike, name: str = "p") -> Array:
        """Check probabilities, warn of any that are out of the fit's reach, and return -log p."""
        probability, fits = check_within(name, p, 0, 1, "[]"), FittedColumns(self).fits
        check_broadcasts(name, probability, len(fits))
        n_values = self._shaped(np.where(fits.succeeded, fits.n_values, np.nan))
        if (probability > self._shaped(self._share_in_tail()) * (1 + 1e-12)).any():
            warn(
                _IN_THE_BODY.format("p are above k_ / n" if name == "p" else "periods are so short")
            )
        elif (probability * n_values * _MAX_EXTRAPOLATION < 1 - 1e-12).any():
            warn(_TOO_FAR.format("p" if name == "p" else "levels"))
        if self._asked is not None:
            self._asked.append(probability)
        with np.errstate(divide="ignore"):
            return -np.log(probability)

    def _values_per_period(self) -> Any:
        """Return the number of fitted values in a year or a row, and warn if they cluster."""
        self._issue(_COUNTS_EPISODES, self._statistic("clusters", False))
        return self._shaped(self._statistic("values_per_period", 1.0))

    def _hazard_of_period(self, period: ArrayLike) -> Array:
        periods = check_within("period", period, 0)
        check_broadcasts("period", periods, len(FittedColumns(self).fits))
        expected = 1 / (periods * self._values_per_period())
        # A block may hold several of the events, whose number has a Poisson law.
        probability = -np.expm1(-expected) if self._has_blocks else np.minimum(expected, 1)
        return self._hazard_of(np.nan_to_num(probability), "period")

    def _interval(
        self, method: TailMethod, points: Array, level: float, warns: bool = True
    ) -> Array:
        """Evaluate both ends of an interval, after any warning that it may be too narrow."""
        check_real("level", level, 0, 1)
        if warns:
            self._warn_of_caveats(np.zeros(0))
        return self._evaluate(method, points, ((1 - level) / 2, (1 + level) / 2))

    def _evaluate(
        self, method: TailMethod, points: Array, levels: tuple[float, float] | None = None
    ) -> Any:
        """Apply a `method` of `FittedTails` at `points`, whose last axis runs over the columns.

        With `levels`, a new last axis holds the ends of an interval. Many points are interpolated.
        """
        fits = FittedColumns(self).fits
        points = np.broadcast_arrays(points, self._shaped(np.zeros(len(fits))))[0]
        shape, points = points.shape, points.reshape(-1, len(fits))
        ends = levels or (None,)
        out = np.full((*points.shape, len(ends)), np.nan)
        is_finite = fits.succeeded & np.isfinite(points)
        is_many = (is_finite.sum(axis=0) > _MAX_EXACT_POINTS) & (
            method is not FittedTails.mean_beyond
        )
        with np.errstate(all="ignore"):
            for j, (k, level) in product(np.flatnonzero(is_many), enumerate(ends)):
                tail, rows = FittedTails.of(fits).take(np.array([j])), is_finite[:, j]
                table = HazardTable(tail, level)
                read = table.hazards if method is FittedTails.hazard else table.quantiles
                out[rows, j, k] = read(points[rows, j])
            is_missing = (fits.succeeded & ~np.isnan(points))[..., None] & np.isnan(out)
            for some in chunks(np.flatnonzero(is_missing), _POINTS_PER_CHUNK):
                tails, (point, end) = FittedTails.of(fits), np.divmod(some, len(ends))
                tails = tails if len(fits) == 1 else tails.take(point % len(fits))
                out.flat[some] = method(tails, points.flat[point], levels and np.take(levels, end))
        return out.reshape((*shape, 2) if levels else shape)[()]
