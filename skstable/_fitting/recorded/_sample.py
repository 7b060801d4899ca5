"""The block of sorted and standardised series that an estimation method receives."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from skstable._fitting.recorded._recording import Intervals, Recording
from skstable._fitting.recorded._runs import run_totals, take_optional
from skstable._fitting.recorded._weights import tie_counts
from skstable._numerics.samples import sorted_quantiles, tie_runs
from skstable._utils import Array


@dataclass(frozen=True)
class Sample:
    """Series of equal length, one in each row, sorted and standardised.

    Attributes
    ----------
    values : ndarray of shape (n_series, n)
        ``(x - centre) / unit`` in increasing order, with no missing values.
    centre, unit : ndarray of shape (n_series,)
        Usually the median and half the interquartile range of each series.
    weights : ndarray of shape (n_series, n), optional
        The frequency weight of each value.
    seed : int
        The seed for a method that draws random numbers.
    recording : ndarray of shape (n_series, 5), optional
        The fields of each series' `Recording`, in the data's units, if the method uses them.
    counts : ndarray of shape (n_series, n), optional
        The user's weights, if they count tied values: see `tie_counts`. Unlike `weights`, they are
        not reduced at surplus ties.
    """

    values: Array
    centre: Array
    unit: Array
    weights: Array | None = None
    seed: int = 0
    recording: Array | None = None
    counts: Array | None = field(default=None, kw_only=True)

    @classmethod
    def of(cls, values: Array, weights: Array | None = None) -> "Sample":
        """Return a sample of one series, whose `values` are already standardised but not sorted."""
        if weights is None:
            return Sample(np.sort(values)[None], np.zeros(1), np.ones(1))
        order = values.argsort()
        weights = weights[None, order]
        return Sample(
            values[None, order], np.zeros(1), np.ones(1), weights, counts=tie_counts(weights)
        )

    @property
    def n(self) -> int:
        """The number of values in each series."""
        return self.values.shape[1]

    @property
    def recorded(self) -> Recording:
        """The `Recording` in the units of `values`, whose fields broadcast against them."""
        if self.recording is None:
            return Recording()
        columns = Recording(*self.recording.T[..., None])
        return columns.in_units(self.centre[:, None], self.unit[:, None])

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Array) -> Self:
        """Return the sample of the series that `rows` indexes."""
        parts = {name: part for name, part in vars(self).items() if isinstance(part, np.ndarray)}
        by_series: dict[str, Any] = {name: part[rows] for name, part in parts.items()}
        return replace(self, **by_series)

    def effective_size(self) -> Array:
        """Return Kish's effective sample size, ``sum(w)^2 / sum(w^2)``, for each series."""
        if self.weights is None:
            return np.full(len(self), float(self.n))
        shares = self.shares()
        return 1 / (shares * shares).sum(axis=1)

    def shares(self) -> Array:
        """Return weights that sum to 1 in each series: (n,) if unweighted, else (n_series, n)."""
        if self.weights is None:
            return np.broadcast_to(1 / self.n, self.n)
        return self.weights / self.weights.sum(axis=1, keepdims=True)

    def row_shares(self, row: int) -> Array:
        """Return the weights of one series, normalised to sum to 1, of shape (n,)."""
        weights = take_optional(self.weights, row)
        return self.shares() if weights is None else weights / weights.sum()

    def quantile_curve(self, row: int) -> tuple[Array, Array]:
        """Return the knots (probabilities, values) of one series' piecewise linear quantiles."""
        shares = self.row_shares(row)
        return shares.cumsum() - shares / 2, self.values[row]

    def quantiles(self, probabilities: Array) -> Array:
        """Return the sample quantiles, of shape (n_series, n_probabilities)."""
        return sorted_quantiles(self.values, probabilities, self.weights)

    def trimmed_mean(self) -> Array:
        """Return the unweighted mean of the middle half of each series."""
        cut = self.n // 4
        return self.values[:, cut : self.n - cut].sum(axis=1) / (self.n - 2 * cut)

    def log_jacobian(self) -> Array:
        """Return what converts a mean log-likelihood of `values` to that of the original data.

        The result refers to densities, except for censored values and the user's own bins.
        """
        return -np.log(self.unit)

    def _per_unit_width(self, intervals: Intervals) -> Array:
        """Return the `log_jacobian` that turns the probabilities of intervals into densities."""
        widths = (intervals.high - intervals.low) * self.unit[:, None]
        return -(self.shares() * np.log(np.where(np.isfinite(widths), widths, 1))).sum(axis=1)

    def largest_tie(self) -> tuple[Array, Array]:
        """Return the share of each series at its commonest value, and whether that repeats."""
        starts = tie_runs(self.values)
        if self.weights is None and starts.size == self.values.size:
            return np.full(len(self), 1 / self.n), np.zeros(len(self), dtype=bool)
        rows = starts.searchsorted(np.arange(len(self)) * self.n)
        totals = run_totals(starts, self.values.size, self.weights)
        largest = np.maximum.reduceat(totals, rows)
        if self.weights is None:
            return largest / self.n, largest > 1
        is_tied = run_totals(starts, self.values.size, self.counts) > 1
        repeats = np.maximum.reduceat(np.where(is_tied, totals, 0), rows) == largest
        return largest / self.weights.sum(axis=1), repeats
