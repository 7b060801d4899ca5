"""What scorers, searches, tests and plots ask of any estimator or model."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from contextvars import Context
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from sklearn.base import clone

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
    record_of,
    share_out,
    silence,
)

Statistic = Callable[[Any], Any]

_MAX_REPLICATIONS = 10**6
# Values in all the samples of one simulation: an hour of likelihood fits.
_MAX_VALUES = 10**10
# Values in a batch, which is one wide fit: 64 MB.
_BATCH_VALUES = 1 << 23


def batch_sizes(name: str, n_replications: Count, n: int) -> list[int]:
    """Numbers of samples of `n` values that add up to `n_replications`, which is called `name`."""
    check_count(name, n_replications, 2, _MAX_REPLICATIONS)
    n_replications = int(n_replications)
    if n_replications * int(n) > _MAX_VALUES:
        raise ValueError(f"{name} times the sample size is limited to {_MAX_VALUES:.0e}.")
    batches = chunk_slices(n_replications, max(_BATCH_VALUES // n, 1))
    return [batch.stop - batch.start for batch in batches]


class Resampling(NamedTuple):
    """A plan to make replicates of the data `X` and `y`, to which a model was fitted."""

    X: Any
    y: Any
    # The number of replicates in each batch.
    sizes: list[int]
    rng: np.random.Generator
    n_jobs: Any
    # From such a number to the rows of each replicate; None, to draw from the fitted law.
    rows: Callable[[int], Array] | None = None


class Refits(NamedTuple):
    """A value from the data, those from the replicates, and the series that lost some of them."""

    value: Array
    draws: Array
    lost: Array


def _quiet_fit(unfitted: "Model", data: tuple[Any, Any]) -> "Model":
    with silence("all"):
        return clone(unfitted).fit(*data)


def _measure_refit(unfitted: "Model", measure: Callable[..., Array], data: tuple[Any, Any]) -> Any:
    try:
        # In an empty context, so that the fit does not move the progress bar too.
        refit = Context().run(_quiet_fit, unfitted, data)
    except ValueError:
        return None
    return measure(refit, *data)


class Model(Results, Versioned, BaseEstimator):
    """An estimator or a model, as the tools see it. Its `score` is the mean log-likelihood.

    A subclass fills in the hooks. It needs `y` if scikit-learn's tags say so.
    """

    # Settings worth trying, with their defaults; none that changes the family of the law.
    _default_grid: ClassVar[dict[str, list[Any]]] = {}
    # Whether the law of a row depends on the rows before it.
    _in_time_order: ClassVar[bool] = False
    # Whether a bootstrap resamples its rows or residuals, and never draws from the fitted law.
    _always_resampled: ClassVar[bool] = True

    if TYPE_CHECKING:

        def fit(self, X: Any, y: Any) -> Self: ...

    # Hooks

    @abstractmethod
    def _check_parameters(self) -> None:
        """Raise a ValueError for a bad setting, as far as that needs no data."""

    @abstractmethod
    def _row_laws(self, X: Any, y: Any, *, in_sample: bool = False) -> RowLaws:
        """Those that `score` uses. With `in_sample`, rows that were fitted get the fit's own."""

    @abstractmethod
    def _replicates(self, plan: Resampling, count: int) -> Iterable[tuple[Any, Any]]:
        """`count` new pairs of X and y, recorded as the data were."""

    def _is_random(self) -> bool:
        """Whether a fit draws on `random_state`."""
        return False

    def _law_given(self, X: Any) -> Any:
        """The law of which a bootstrap takes a statistic. `X` is the data, even for a refit."""
        return self.distribution_  # type: ignore[attr-defined]

    def _unidentified(self, values: Array) -> Array:
        """Which estimated parameters have no effect at `values`, (n_series, n_parameters)."""
        return np.zeros(values.shape, dtype=bool)

    # What follows from them. A model that can fit many replicates at once may do so instead.

    def _refits(self, plan: Resampling, measure: Callable[..., Array]) -> Refits:
        """``measure(fit, X, y)`` for this fit, and for that of each replicate; NaN if it fails."""
        value, n_series = measure(self, plan.X, plan.y), len(record_of(self).values)
        replicates = (data for count in plan.sizes for data in self._replicates(plan, count))
        draws, lost = np.full((sum(plan.sizes), *value.shape), np.nan), False
        task = partial(_measure_refit, clone(self), measure)
        for number, found in enumerate(share_out(task, replicates, plan.n_jobs)):
            draws[number], lost = np.nan if found is None else found, lost or found is None
            advance(n_series)
        return Refits(value[()], draws, np.full(n_series, lost))

    def _bootstrap(self, plan: Resampling, statistic: Statistic | None) -> Refits:
        """Of a statistic of the law; or of the parameters, (n_series, n_parameters)."""
        if statistic is None:
            return self._refits(plan, _parameters_of)
        return self._refits(plan, partial(_statistic_of, statistic, plan.X))

    def _distances(self, plan: Resampling, name: str) -> Refits:
        """`RowLaws.distances` of the data, and of each replicate under its own fit."""
        return self._refits(plan, partial(_distances_of, name))


class Refitter:
    """A model fitted to the data of a plan, and then to its replicates."""

    def __init__(self, model: Model, plan: Resampling) -> None:
        self.model, self.plan = model.fit(plan.X, plan.y), plan
        self.record = record_of(model)
        # The number of series to fit; and whether results are to have no axis for them.
        self.n_fits, self.is_1d = sum(plan.sizes) * len(self.record.values), model._is_1d

    def bootstrap(self, statistic: Statistic | None, parametric: bool) -> Refits:
        """`Model._bootstrap`; from the fitted law if that is asked for and the model allows it."""
        draws = parametric and not self.model._always_resampled
        plan = self.plan._replace(rows=None) if draws else self.plan
        return self.model._bootstrap(plan, statistic)

    def distances(self, name: str) -> Refits:
        return self.model._distances(self.plan, name)

    def unidentified(self, values: Array) -> Array:
        return self.model._unidentified(values)


def _parameters_of(fit: Model, X: Any, y: Any) -> Array:
    return record_of(fit).values


def _statistic_of(statistic: Statistic, data: Any, fit: Model, X: Any, y: Any) -> Array:
    return as_floats("The result of statistic", statistic(fit._law_given(data)))


def _distances_of(name: str, fit: Model, X: Any, y: Any) -> Array:
    return fit._row_laws(X, y, in_sample=True).distances(name, fast=True)
