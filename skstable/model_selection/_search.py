"""One search over methods and their settings."""

from collections.abc import Callable
from functools import partial, update_wrapper
from inspect import signature
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid
from sklearn.utils import RegressorTags, Tags
from sklearn.utils.validation import check_is_fitted

from skstable._fitting.models import (
    SCORE_CRITERIA,
    Holder,
    copy_to_refit,
    last_step,
    needs_target,
    reads_dates,
    unwrap_model,
)
from skstable._utils import (
    Array,
    BaseEstimator,
    Count,
    DensityMixin,
    MetaEstimatorMixin,
    PerColumn,
    Seed,
    Versioned,
    advance,
    check_choice,
    check_flag,
    check_jobs,
    forget_fit,
    is_fitted_name,
    tracking,
)
from skstable._utils.tables import (
    read_input,
    read_per_row,
    read_weights,
    row_index,
    warn_if_misaligned,
)
from skstable.distributions import Stable
from skstable.model_selection._cv_results import search_results
from skstable.model_selection._folds import (
    all_need_dates,
    all_omit_nan,
    all_read_tables,
    as_candidate,
    check_comparable,
    have_target,
    list_splits,
    without_dates,
)
from skstable.model_selection._grids import as_list, default_param_grid
from skstable.model_selection._held_out import TIE_ERRORS, Rows, cross_validate_each
from skstable.model_selection._routing import (
    ROW_ARGUMENTS,
    Metadata,
    is_routing_enabled,
    route_by_name,
    route_by_request,
    score_arguments,
    score_consumers,
    search_router,
)
from skstable.model_selection._scorers import resolve_scoring

# A fit sets these attributes.
_FITTED = (
    "cv_results_",
    "best_params_",
    "best_score_",
    "best_index_",
    "best_estimator_",
    "n_splits_",
    "scorer_",
)
# Methods that only some estimators have are forwarded to the best one if their names start with one
# of these prefixes.
_FORWARDED_PREFIXES = (
    "predict",
    "simulate",
    "forecast",
    "tail_",
    "return_",
    "layer_",
    "mahalanobis",
    "update",
)
# An outlier detector wraps a model, and these methods belong to the detector and not to its model.
_DETECTOR_METHODS = "predict", "decision_function"


def _read_metadata(metadata: Metadata, n_rows: int, index: Any) -> Metadata:
    """Validate every ``sample_weight`` and ``censored``, so that a fault shows before any fit."""
    arrays: dict[tuple[str, int], Any] = {}

    def read(name: str, value: Any) -> Any:
        if name not in ROW_ARGUMENTS:
            return value
        # Most candidates share one argument, which is read once, and so warns once.
        if (key := (name, id(value))) not in arrays:
            reader = read_weights if name == "sample_weight" else partial(read_per_row, name)
            arrays[key] = reader(value, n_rows, index)
        return arrays[key]

    score, *fit = (
        {name: read(name, value) for name, value in arguments.items()}
        for arguments in (metadata.score, *metadata.fit)
    )
    return Metadata(fit, score, metadata.groups)


class StableSearchCV(Versioned, MetaEstimatorMixin, DensityMixin, BaseEstimator):
    """Choose a method and its settings by cross-validation, then act as the chosen estimator.

    It works like scikit-learn's ``GridSearchCV``, and also reports which candidates are tied. A
    candidate that gives a held-out value zero density scores ``-inf`` and ranks last; if every
    candidate does, `fit` raises a ValueError.

    Parameters
    ----------
    estimators : estimator, or list of estimators and (estimator, grid) pairs, optional
        The candidates; by default every method. An estimator without a grid gets
        `default_param_grid`. Regressions, volatility models and pipelines are candidates too.
    scoring : str or callable, optional
        A name for `make_stable_scorer`, or a scorer. By default it is the log-likelihood, or
        ``"tail"`` if every candidate is a `~skstable.Hill` or a `~skstable.GeneralizedPareto`.
    cv : int, splitter or iterable, default=5
        As in ``GridSearchCV``. Use ``TimeSeriesSplit`` to score only on the future. If a
        volatility model is among the candidates, an integer means that many such splits.
    nan_policy : {"raise", "omit"}, optional
        If given, it is set on every candidate.
    refit : bool, default=True
        Whether to fit the best candidate to all the data.
    n_jobs : int, optional
        Number of joblib workers among which the fits are shared.
    verbose : int, default=0
        Above 0, the score of each candidate is printed when it is known.
    select : {"best", "first_tied"}, default="best"
        ``"best"`` takes the highest score. ``"first_tied"`` takes the first candidate, in the order
        given, whose gap is at most twice its error. List the candidates that you prefer first.

    Attributes
    ----------
    best_estimator_ : estimator
        The winner, fitted if `refit`. Its fitted attributes, such as ``alpha_``, ``std_errors_``
        and ``distribution_``, can be read from the search too, as can methods such as
        ``predict``, ``predict_distribution`` and ``simulate``.
    best_params_ : dict
        The method under ``"estimator"``, and its settings under ``"estimator__<setting>"``.
    cv_results_ : dict of ndarray
        As in ``GridSearchCV``, with two more entries. ``"gap"`` is the best mean score minus this
        one. ``"gap_error"`` is the standard error of that difference, paired over the held-out
        rows, which it takes as independent. For a scorer with no value for each row, it is paired
        over the splits.
    best_score_, best_index_, n_splits_, scorer_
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

    best_estimator_: Any
    best_params_: dict[str, Any]
    best_score_: float
    best_index_: int
    cv_results_: dict[str, Any]
    n_splits_: int

    # As in GridSearchCV, routed groups reach the splitter without being asked for.
    __metadata_request__fit: ClassVar = {"groups": True, "sample_weight": None, "censored": None}

    def __init__(
        self,
        estimators: Any = None,
        *,
        scoring: Any = None,
        cv: Any = 5,
        nan_policy: str | None = None,
        refit: bool = True,
        n_jobs: Count | None = None,
        verbose: Count = 0,
        select: str = "best",
    ) -> None:
        self.estimators = estimators
        self.scoring = scoring
        self.cv = cv
        self.nan_policy = nan_policy
        self.refit = refit
        self.n_jobs: Any = n_jobs
        self.verbose: Any = verbose
        self.select = select

    def _upgraded(self, version: int) -> None:
        if version < 4:
            self.select = "best"

    def _candidates(self) -> tuple[list[Any], list[dict[str, Any]]]:
        """Return each combination of an estimator and its settings, and its entry of ``params``.

        Each combination is checked here, so that a bad setting is found before any fit.
        """
        candidates, params = [], []
        for entry in as_list(self.estimators):
            paired = isinstance(entry, tuple | list) and len(entry) == 2
            method = as_candidate(entry[0] if paired else entry, self.nan_policy)
            for settings in ParameterGrid(entry[1] if paired else default_param_grid(entry)):
                candidates.append(clone(method).set_params(**clone(settings, safe=False)))
                copy_to_refit(candidates[-1])
                nested = {f"estimator__{name}": value for name, value in settings.items()}
                params.append({"estimator": method, **nested})
        return candidates, params

    def _metadata(self, candidates: list[Any], scorer: Any, params: dict[str, Any]) -> Metadata:
        """Share out the keyword arguments of `fit`."""
        params = {name: value for name, value in params.items() if value is not None}
        if not is_routing_enabled():
            return route_by_name(candidates, scorer, params)
        scorers = score_consumers(candidates, self.scoring, scorer)
        return route_by_request(candidates, scorers, self.cv, params)

    def get_metadata_routing(self) -> Any:
        """Return what the candidates, the scorer and the splitter request, like ``GridSearchCV``.

        If `set_fit_request` or `set_score_request` was called on the search, those requests hold.
        """
        own = super().get_metadata_routing()
        requests = *own.fit.requests.items(), *own.score.requests.items()
        if any(alias != (True if name == "groups" else None) for name, alias in requests):
            return own
        candidates = self._candidates()[0]
        scorers = score_consumers(candidates, self.scoring, resolve_scoring(self.scoring))
        return search_router(type(self).__name__, candidates, scorers, self.cv)

    def fit(
        self,
        X: ArrayLike,
        y: Any = None,
        groups: ArrayLike | None = None,
        **fit_params: Any,
    ) -> Self:
        """Score every candidate on every split of `X`, and keep the best.

        `y` is the target of a regression, and goes with `groups` to the splitter. A
        ``sample_weight`` or ``censored`` goes to the candidates, which must all take it, and to the
        scorer. Under scikit-learn's metadata routing, the requests of the candidates, the scorer
        and the splitter decide, as in ``GridSearchCV``.
        """
        forget_fit(self, _FITTED)
        check_flag("refit", self.refit)
        check_choice("select", self.select, ("best", "first_tied"))
        check_jobs(self.n_jobs)
        candidates, params = self._candidates()
        scorer = resolve_scoring(self.scoring, candidates)
        target = y if have_target(candidates, y) or not all_read_tables(candidates) else None
        check_comparable(candidates, scorer)
        undated = data = values = without_dates(candidates, X)
        if all_read_tables(candidates):
            omit = all_omit_nan(candidates)
            table = read_input(self, undated, reset=True, allow_1d=y is None, allow_nan=omit)
            values = table.values
            # A user's own scorer may need the labels of a pandas input. Otherwise the checked array
            # is passed on.
            if all_need_dates(candidates):
                data = X
            elif not callable(self.scoring) or table.row_index is None:
                data = values[:, 0] if table.is_1d else values
        metadata = self._metadata(candidates, scorer, {"groups": groups, **fit_params})
        metadata = _read_metadata(metadata, np.shape(values)[0], row_index(X))
        warn_if_misaligned(X, y=y, groups=metadata.groups)
        splits = list_splits(candidates, self.cv, values, y, metadata.groups, X)
        results = []
        with tracking("StableSearchCV", len(candidates), "candidate"):
            fits, rows = (
                list(zip(candidates, metadata.fit, strict=True)),
                Rows(data, y, metadata.score),
            )
            held_out = cross_validate_each(fits, scorer, rows, splits, self.n_jobs)
            for candidate, result in zip(candidates, held_out, strict=True):
                results.append(result)
                advance(1, "candidate")
                if self.verbose:
                    print(f"[CV] {candidate!r}: mean score {result.scores.mean():.5g}")
        cv_results = search_results(params, results)
        scores, gaps = cv_results["mean_test_score"], cv_results["gap"]
        chosen = gaps == 0
        if self.select == "first_tied":
            chosen |= gaps <= TIE_ERRORS * cv_results["gap_error"]
        self.cv_results_, self.n_splits_ = cv_results, len(splits)
        self.best_index_ = int(chosen.argmax())
        self.best_params_, self.best_score_ = params[self.best_index_], scores[self.best_index_]
        best = candidates[self.best_index_]
        if self.refit:
            best.fit(X if reads_dates(best) else undated, target, **metadata.fit[self.best_index_])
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
        coef_: Array
        intercept_: float
        predict: Callable[..., Array]
        predict_distribution: Callable[..., Any]
        predict_quantile: Callable[..., Array]
        predict_interval: Callable[..., Array]
        simulate: Callable[..., Array]
    else:

        def __getattr__(self, name: str) -> Any:
            """Forward fitted attributes and model-specific methods to the best estimator.

            Before a fit, such a method exists only if every candidate has it.
            """
            if is_fitted_name(name) and "best_estimator_" in vars(self):
                describes_input = name in ("n_features_in_", "feature_names_in_")
                best = self.best_estimator_
                return getattr(best if describes_input else unwrap_model(best), name)
            if name in _DETECTOR_METHODS and isinstance(vars(self).get("best_estimator_"), Holder):
                return getattr(self.best_estimator_, name)
            if name.startswith(_FORWARDED_PREFIXES):
                models = [self._best_model()] if self.__sklearn_is_fitted__() else self._models()
                if models and all(callable(getattr(model, name, None)) for model in models):
                    return update_wrapper(
                        partial(self._forward, name), getattr(type(models[0]), name)
                    )
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def _models(self) -> list[Any]:
        """Return the model inside each candidate, or an empty list if any candidate is invalid."""
        try:
            entries = as_list(self.estimators)
            return [unwrap_model(e[0] if isinstance(e, list | tuple) else e) for e in entries]
        except ValueError:
            return []

    def _best_model(self) -> Any:
        """Return the model inside the best estimator, which may be a pipeline."""
        check_is_fitted(self)
        return unwrap_model(self.best_estimator_)

    def _forward(self, name: str, *arguments: Any, **options: Any) -> Any:
        """Call the best model's method `name`, after passing any `X` through its pipeline."""
        method = getattr(self._best_model(), name)
        if "X" in options:
            options["X"] = last_step(self.best_estimator_, options["X"])[1]
        elif arguments and next(iter(signature(method).parameters)) == "X":
            arguments = last_step(self.best_estimator_, arguments[0])[1], *arguments[1:]
        return method(*arguments, **options)

    def score(
        self,
        X: ArrayLike,
        y: Any = None,
        *,
        criterion: str | None = None,
        sample_weight: ArrayLike | None = None,
        censored: ArrayLike | None = None,
        **params: Any,
    ) -> float:
        """Return the best estimator's score by `scoring`, or by `criterion` if that is given.

        `params` is for metadata that the scorer requests by other names, under metadata routing.
        """
        warn_if_misaligned(X, y=y, sample_weight=sample_weight)
        target = (y,) if needs_target(self._best_model()) else ()
        scorer = self.scorer_
        if criterion is not None:
            check_choice("criterion", criterion, SCORE_CRITERIA)
            if sample_weight is not None and criterion != "log_likelihood":
                raise ValueError("sample_weight applies only to criterion='log_likelihood'.")
            scorer = resolve_scoring(criterion)
        given = {"sample_weight": sample_weight, "censored": censored, **params}
        arguments = {name: value for name, value in given.items() if value is not None}
        if is_routing_enabled():
            scorers = score_consumers([self.best_estimator_], criterion or self.scoring, scorer)
            search_router(type(self).__name__, [], scorers, None).validate_metadata(
                method="score", params=params
            )
            arguments = score_arguments(scorers, arguments)
        return scorer(self.best_estimator_, X, *target, **arguments)

    def score_samples(self, X: ArrayLike) -> Array:
        """Return the log density of each row under the best estimator."""
        return self._forward("score_samples", X)

    def sample(self, n_samples: Count = 1, random_state: Seed = None) -> Array:
        """Draw samples from the best estimator.

        An `EllipticalStable` draws the columns jointly, and the others draw them independently.
        """
        return self._best_model().sample(n_samples, random_state)

    def aic(self, X: ArrayLike) -> float:
        """Return Akaike's information criterion of the best estimator on `X`."""
        return self._forward("aic", X)

    def bic(self, X: ArrayLike) -> float:
        """Return Schwarz's Bayesian information criterion of the best estimator on `X`."""
        return self._forward("bic", X)

    def conf_int(self, level: float = 0.95) -> Array:
        """Return the best estimator's confidence intervals, which take no account of the search."""
        return self._best_model().conf_int(level)

    def summary(self, level: float = 0.95) -> str:
        """Return the best estimator's summary."""
        return self._best_model().summary(level)

    def to_frame(self, level: float = 0.95, **options: Any) -> Any:
        """Return the best estimator's results as a pandas DataFrame."""
        return self._best_model().to_frame(level, **options)

    def __sklearn_is_fitted__(self) -> bool:
        return "best_estimator_" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        models = self._models()
        policies = {self.nan_policy or getattr(model, "nan_policy", None) for model in models}
        if models and all(map(needs_target, models)):
            tags.estimator_type, tags.regressor_tags = "regressor", RegressorTags(poor_score=True)
            tags.target_tags.required = tags.input_tags.sparse = True
        tags.input_tags.allow_nan = policies == {"omit"}
        return tags
