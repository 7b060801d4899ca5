"""One search over methods and their settings."""

from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skstable._fitting import OUTSIDE_SUPPORT, Method, only_weights, weight_arguments, working_copy
from skstable._utils import (
    Array,
    BaseEstimator,
    DensityMixin,
    MetaEstimatorMixin,
    PerColumn,
    Seed,
    Versioned,
    check_flag,
    forget_fit,
    is_fitted_name,
    read_input,
    read_weights,
)
from skstable.distributions import Stable
from skstable.estimators import BaseStableEstimator
from skstable.model_selection._folds import list_splits, run_search
from skstable.model_selection._grids import default_param_grid, listed
from skstable.model_selection._scorers import resolve_scoring

_RESULTS = "cv_results_", "best_params_", "best_score_", "best_index_", "n_splits_"


def with_policy(estimator: Any, nan_policy: str | None) -> Method:
    method = working_copy(estimator)
    return method if nan_policy is None else working_copy(method.set_params(nan_policy=nan_policy))


class StableSearchCV(Versioned, MetaEstimatorMixin, DensityMixin, BaseEstimator):
    """Choose a method and its settings by cross-validation, then act as the chosen estimator.

    The search is scikit-learn's ``GridSearchCV``. A candidate that gives a held-out value zero
    density scores ``-inf`` and ranks last; if every candidate does, `fit` raises a ValueError.

    Parameters
    ----------
    estimators : estimator, or list of estimators and (estimator, grid) pairs, optional
        The candidates; by default every method. An estimator without a grid gets
        `default_param_grid`.
    scoring : str or callable, optional
        A name for `make_stable_scorer`, or a scorer. By default the log-likelihood.
    cv : int, splitter or iterable, default=5
        As in ``GridSearchCV``. Use ``TimeSeriesSplit`` to score only on the future.
    nan_policy : {"raise", "omit"}, optional
        If given, it is set on every candidate.
    refit : bool, default=True
        Whether to fit the best candidate to all the data.
    n_jobs : int, optional
        Number of joblib workers among which the fits are shared.
    verbose : int, default=0
        As in ``GridSearchCV``.

    Attributes
    ----------
    best_estimator_ : estimator
        The winner, fitted if `refit`. Its fitted attributes, such as ``alpha_``, ``std_errors_``
        and ``distribution_``, can be read from the search too.
    best_params_ : dict
        The method under ``"estimator"``, and its settings under ``"estimator__<setting>"``.
    cv_results_, best_score_, best_index_, n_splits_, scorer_
        As in ``GridSearchCV``.

    Examples
    --------
    >>> from skstable import Hill, KogonWilliams, Stable
    >>> from skstable.model_selection import StableSearchCV
    >>> x = Stable(1.7).rvs(5000, random_state=0)
    >>> search = StableSearchCV([(KogonWilliams(), {"n_points": [5, 10]}), (Hill(), {})]).fit(x)
    >>> type(search.best_estimator_).__name__, round(search.alpha_, 1)
    ('KogonWilliams', 1.7)
    """

    best_estimator_: BaseStableEstimator
    best_params_: dict[str, Any]
    best_score_: float
    best_index_: int
    cv_results_: dict[str, Any]
    n_splits_: int

    # As in GridSearchCV, routed groups reach the splitter without being asked for.
    __metadata_request__fit: ClassVar = {"groups": True, "sample_weight": None}

    def __init__(
        self,
        estimators: Any = None,
        *,
        scoring: Any = None,
        cv: Any = 5,
        nan_policy: str | None = None,
        refit: bool = True,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.estimators = estimators
        self.scoring = scoring
        self.cv = cv
        self.nan_policy = nan_policy
        self.refit = refit
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _grids(self) -> list[dict[str, list[Any]]]:
        """One grid for each candidate, so that a bad setting is found before any fit."""
        grids = []
        for entry in listed(self.estimators):
            paired = isinstance(entry, tuple | list) and len(entry) == 2
            estimator, grid = entry if paired else (entry, default_param_grid(entry))
            method = with_policy(estimator, self.nan_policy)
            for settings in ParameterGrid(grid):
                working_copy(clone(method).set_params(**settings))
                nested = {f"estimator__{name}": [value] for name, value in settings.items()}
                grids.append({"estimator": [method], **nested})
        return grids

    def fit(
        self,
        X: ArrayLike,
        y: Any = None,
        groups: ArrayLike | None = None,
        **fit_params: Any,
    ) -> Self:
        """Score every candidate on every split of `X`, and keep the best.

        `y` and `groups` go to the splitter. A ``sample_weight`` goes to the candidates, which must
        all take it, and to the scorer.
        """
        forget_fit(self, ["best_estimator_", "scorer_", *_RESULTS])
        check_flag("refit", self.refit)
        grids, scorer = self._grids(), resolve_scoring(self.scoring)
        omit = all(grid["estimator"][0].nan_policy == "omit" for grid in grids)
        table = read_input(self, X, reset=True, allow_1d=y is None, allow_nan=omit)
        weights = read_weights(only_weights(fit_params), len(table.values), table.row_index)
        for grid in grids:
            weight_arguments(grid["estimator"][0], weights)
        splits = list_splits(self.cv, table.values, y, groups)
        data: Any = table.values[:, 0] if table.is_1d else table.values
        # A user's own scorer may need the labels of a pandas input.
        data = X if callable(self.scoring) and hasattr(X, "iloc") else data
        search = run_search(
            grids, scorer, data, y, weights, cv=splits, n_jobs=self.n_jobs, verbose=self.verbose
        )
        scores = search.cv_results_["mean_test_score"]
        if not (scores > -np.inf).any():
            if (scores == -np.inf).any():
                raise ValueError(f"Every candidate scores -inf: held-out values {OUTSIDE_SUPPORT}")
            raise ValueError("No candidate could be fitted and scored on every split of X.")
        for name in _RESULTS:
            setattr(self, name, getattr(search, name))
        best = search.estimator.set_params(**clone(search.best_params_, safe=False)).estimator
        if self.refit:
            best.fit(X, **weight_arguments(best, weights))
        self.scorer_, self.best_estimator_ = scorer, best
        return self

    if TYPE_CHECKING:
        alpha_: PerColumn
        beta_: PerColumn
        scale_: PerColumn
        loc_: PerColumn
        std_errors_: Array
        covariance_: Array
        distribution_: Stable
        n_iter_: Any
        converged_: Any
    else:

        def __getattr__(self, name: str) -> Any:
            if is_fitted_name(name) and "best_estimator_" in vars(self):
                return getattr(self.best_estimator_, name)
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def _best(self) -> BaseStableEstimator:
        check_is_fitted(self)
        return self.best_estimator_

    def score(
        self,
        X: ArrayLike,
        y: Any = None,
        *,
        criterion: str | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """The best estimator's score by `scoring`, or by one of its own criteria."""
        best = self._best()
        if criterion is not None:
            return best.score(X, criterion=criterion, sample_weight=sample_weight)
        weights = {} if sample_weight is None else {"sample_weight": sample_weight}
        return self.scorer_(best, X, **weights)

    def score_samples(self, X: ArrayLike) -> Array:
        """Log density of each row under the best estimator."""
        return self._best().score_samples(X)

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> Array:
        """Draws from the best estimator."""
        return self._best().sample(n_samples, random_state)

    def aic(self, X: ArrayLike) -> float:
        """Akaike's criterion of the best estimator."""
        return self._best().aic(X)

    def bic(self, X: ArrayLike) -> float:
        """Schwarz's criterion of the best estimator."""
        return self._best().bic(X)

    def conf_int(self, level: float = 0.95) -> Array:
        """Intervals of the best estimator. They take no account of the search."""
        return self._best().conf_int(level)

    def summary(self, level: float = 0.95) -> str:
        """The best estimator's summary."""
        return self._best().summary(level)

    def to_frame(self, level: float = 0.95) -> Any:
        """The best estimator's results, as a pandas DataFrame."""
        return self._best().to_frame(level)

    def __sklearn_is_fitted__(self) -> bool:
        return "best_estimator_" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        entries = (
            self.estimators if isinstance(self.estimators, list | tuple) else [self.estimators]
        )
        methods = [entry[0] if isinstance(entry, list | tuple) else entry for entry in entries]
        policies = {self.nan_policy or getattr(method, "nan_policy", None) for method in methods}
        tags.input_tags.allow_nan = policies == {"omit"}
        return tags
