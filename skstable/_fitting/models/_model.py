"""The interface that scorers, searches, tests and plots require of any estimator or model.

A *replicate* is a new data set, either resampled from the data or drawn from the fitted model.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from contextvars import Context
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils import Tags

from skstable._fitting.models._row_laws import RowLaws
from skstable._utils import (
    Array,
    BaseEstimator,
    Count,
    Results,
    Versioned,
    advance,
    as_floats,
    check_count,
    chunk_slices,
    map_in_parallel,
    record_of,
    silence,
)

# A user's function of a fitted law, such as a quantile, whose distribution a bootstrap estimates.
Statistic = Callable[[Any], Any]

# A request for more replicates than this is refused.
_MAX_REPLICATIONS = 10**6
# One simulation may draw this many values in all, which is about an hour of likelihood fits.
_MAX_VALUES = 10**10
# A batch of replicates is fitted as one wide table of at most this many values, which is 64 MB.
_VALUES_PER_BATCH = 1 << 23


def batch_sizes(name: str, n_replications: Count, n: int) -> list[int]:
    """Check `n_replications`, and split it into the sizes of batches that fit in memory.

    Each replicate has `n` values. `name` is what error messages call `n_replications`.
    """
    check_count(name, n_replications, 2, _MAX_REPLICATIONS)
    n_replications = int(n_replications)
    if n_replications * int(n) > _MAX_VALUES:
        raise ValueError(f"{name} times the sample size is limited to {_MAX_VALUES:.0e}.")
    batches = chunk_slices(n_replications, max(_VALUES_PER_BATCH // n, 1))
    return [batch.stop - batch.start for batch in batches]


class Resampling(NamedTuple):
    """A plan to make replicates of the data `X` and `y`, to which a model was fitted."""

    X: Any
    y: Any
    # The number of replicates in each batch.
    sizes: list[int]
    rng: np.random.Generator
    n_jobs: Any
    # A function that returns the row indices of a given number of resamples. If it is None, the
    # replicates are drawn from the fitted law.
    rows: Callable[[int], Array] | None = None


class Refits(NamedTuple):
    """A quantity computed from the fit to the data, and from the fit to each replicate.

    Attributes
    ----------
    value : ndarray
        The quantity for the data.
    draws : ndarray of shape (n_replicates, *value.shape)
        The quantity for each replicate; NaN where its fit failed.
    lost : ndarray of shape (n_series,)
        The mask of the series for which at least one replicate could not be fitted.
    tail_index : tuple of ndarray, optional
        For a method that estimates a tail index: its value, of shape (n_series,), and its draws.
    """

    value: Array
    draws: Array
    lost: Array
    tail_index: tuple[Array, Array] | None = None


def _fit_silently(unfitted: "Model", data: tuple[Any, Any]) -> "Model":
    with silence("all"):
        return clone(unfitted).fit(*data)


def _measure_refit(unfitted: "Model", measure: Callable[..., Array], data: tuple[Any, Any]) -> Any:
    """Fit a clone to one replicate, and return `measure` of it, or None if the fit fails."""
    try:
        # The fit runs in an empty context, so that it does not advance the progress bar too.
        refit = Context().run(_fit_silently, unfitted, data)
    except ValueError:
        return None
    return measure(refit, *data)


class Model(Results, Versioned, BaseEstimator):
    """The base class of every estimator and model that the model-selection and test tools accept.

    A subclass implements the hooks, and its `score` is the mean log-likelihood. It needs a target
    `y` if its scikit-learn tags say so.
    """

    # The default grid of a parameter search. It includes the default settings, and no setting that
    # changes the family of the law.
    _default_grid: ClassVar[dict[str, list[Any]]] = {}
    # Whether the law of a row depends on the rows before it.
    _in_time_order: ClassVar[bool] = False
    # Whether it reads the dates of its rows, even if the law of a row does not depend on them.
    _reads_dates: ClassVar[bool] = False
    # Whether a bootstrap resamples its rows or residuals, and never draws from the fitted law.
    _always_resampled: ClassVar[bool] = True
    # Whether it estimates a tail on its own. It then has a setting `tail`, and `_tail_rows`.
    _fits_a_tail: ClassVar[bool] = False

    if TYPE_CHECKING:

        def fit(self, X: Any, y: Any) -> Self: ...

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = getattr(self, "nan_policy", None) == "omit"
        return tags

    # Hooks

    @abstractmethod
    def _check_parameters(self) -> None:
        """Raise a ValueError for any invalid setting that can be detected without data."""

    @abstractmethod
    def _row_laws(self, X: Any, y: Any, *, in_sample: bool = False) -> RowLaws:
        """Return the fitted law of each row of the data, as `score` uses it.

        With `in_sample`, rows that were used in the fit get the laws that the fit gave them.
        """

    @abstractmethod
    def _replicates(self, plan: Resampling, count: int) -> Iterable[tuple[Any, Any]]:
        """Return `count` replicates as (X, y) pairs, rounded and censored as the data were."""

    def _log_likelihoods(self, X: Any, y: Any) -> Array | None:
        """Return the terms of which `score` is the mean, or None if the model has no density."""
        return self.score_samples(X) if hasattr(self, "score_samples") else None

    def _tail_rows(self, X: Any) -> RowLaws:
        """Return the data and the fitted quantiles, both measured as ``tail_isf`` measures them."""
        raise ValueError(
            f"The scorer 'tail' is for Hill and GeneralizedPareto; got {type(self).__name__}. For "
            "the tails of a whole law, use make_stable_scorer('pinball')."
        )

    def _warn_if_censored(self, tool: str) -> None:
        """Warn if the fit was told of censored rows, which `tool` knows nothing about."""

    def _is_random(self) -> bool:
        """Return whether a fit uses `random_state`."""
        return False

    def _law_given(self, X: Any) -> Any:
        """Return the law whose statistic a bootstrap computes.

        `X` is the original data, even if this model was fitted to a replicate.
        """
        return self.distribution_  # type: ignore[attr-defined]

    def _unidentified(self, values: Array) -> Array:
        """Return the mask of the estimated parameters that have no effect on the law.

        `values` holds the parameters. It and the result have shape (n_series, n_parameters).
        """
        return np.zeros(values.shape, dtype=bool)

    # Refitting, built on the hooks. A model that can fit many replicates at once may override it.

    def _refits(self, plan: Resampling, measure: Callable[..., Array]) -> Refits:
        """Return ``measure(fit, X, y)`` for this fit and for a fit to each replicate."""
        value, n_series = measure(self, plan.X, plan.y), len(record_of(self).values)
        replicates = (data for count in plan.sizes for data in self._replicates(plan, count))
        draws, lost = np.full((sum(plan.sizes), *value.shape), np.nan), False
        task = partial(_measure_refit, clone(self), measure)
        for number, measured in enumerate(map_in_parallel(task, replicates, plan.n_jobs)):
            draws[number], lost = np.nan if measured is None else measured, lost or measured is None
            advance(n_series)
        return Refits(value[()], draws, np.full(n_series, lost))

    def _bootstrap(self, plan: Resampling, statistic: Statistic | None) -> Refits:
        """Return `statistic` of the fitted law, for the data and for each replicate.

        Without a statistic, return the parameters, of shape (n_series, n_parameters).
        """
        if statistic is None:
            return self._refits(plan, _fitted_parameters)
        return self._refits(plan, partial(_fitted_statistic, statistic, plan.X))

    def _distances(self, plan: Resampling, name: str) -> Refits:
        """Return the distance `name` of the data, and of each replicate, from its own fit."""
        return self._refits(plan, partial(_fitted_distances, name))


class Refitter:
    """Fits a model to the data of a `Resampling` plan, and on request to its replicates.

    It gives other packages access to the private hooks of `Model`.
    """

    def __init__(self, model: Model, plan: Resampling) -> None:
        self.model, self.plan = model.fit(plan.X, plan.y), plan
        self.record = record_of(model)
        # `n_fits` counts the series of all replicates. With `is_1d`, results have no axis of
        # series.
        self.n_fits, self.is_1d = sum(plan.sizes) * len(self.record.values), model._is_1d

    def bootstrap(self, statistic: Statistic | None, parametric: bool) -> Refits:
        """Return `statistic` of the law, or else the parameters, for the data and replicates.

        With `parametric`, replicates are drawn from the fitted law if the model allows that.
        """
        draws = parametric and not self.model._always_resampled
        plan = self.plan._replace(rows=None) if draws else self.plan
        return self.model._bootstrap(plan, statistic)

    def distances(self, name: str) -> Refits:
        """Return the distance `name` of the data, and of each replicate, from its own fit."""
        return self.model._distances(self.plan, name)

    def unidentified(self, values: Array) -> Array:
        """Return the mask of the estimated parameters that have no effect at these `values`."""
        return self.model._unidentified(values)


def _fitted_parameters(fit: Model, X: Any, y: Any) -> Array:
    return record_of(fit).values


def _fitted_statistic(statistic: Statistic, data: Any, fit: Model, X: Any, y: Any) -> Array:
    return as_floats("The result of statistic", statistic(fit._law_given(data)))


def _fitted_distances(name: str, fit: Model, X: Any, y: Any) -> Array:
    return fit._row_laws(X, y, in_sample=True).distances(name, fast=True)
