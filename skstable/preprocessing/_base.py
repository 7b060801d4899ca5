"""Base classes of the transformers that learn a law per column, and of those that output fits."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self, cast

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skstable._fitting import Fits
from skstable._fitting.batches import TAIL_ONLY, BatchFitter, FittedColumns
from skstable._fitting.models import inner_estimator, working_copy
from skstable._numerics import PARAMETER_NAMES
from skstable._utils import (
    Array,
    BaseEstimator,
    Diagnostics,
    OneToOneFeatureMixin,
    PerColumn,
    Seed,
    TransformerMixin,
    Versioned,
    check_choice,
    forget_fit,
    silence,
)
from skstable._utils.tables import Table, read_input, read_table, warn_if_columns_swapped
from skstable.estimators import BaseStableEstimator, KogonWilliams, MaximumLikelihood

# A tail that is not a power law has an infinite index, which later steps of a pipeline would
# refuse. As a feature it is cut to this value.
_MAX_TAIL_INDEX = 1e3


class _Transformer(Versioned, TransformerMixin, BaseEstimator):
    """Base class of the transformers that wrap an estimator.

    A subclass sets `_default_estimator`, which makes the estimator when `estimator` is None.
    """

    estimator: Any
    estimator_: BaseStableEstimator
    _default_estimator: ClassVar[Callable[..., BaseStableEstimator]]
    _needs_whole_law: ClassVar[bool] = True

    def _chosen_estimator(self) -> Any:
        """Return `estimator`, or the default one."""
        return type(self)._default_estimator() if self.estimator is None else self.estimator

    def _copy_estimator(self, random_state: Seed = None) -> BaseStableEstimator:
        """Return a validated, unfitted copy of `estimator`, or of the default estimator."""
        method = working_copy(self._chosen_estimator(), random_state=random_state)
        if self._needs_whole_law and not isinstance(method, BaseStableEstimator):
            raise ValueError(TAIL_ONLY.format(type(method).__name__))
        return cast(BaseStableEstimator, method)

    def set_params(self, **params: Any) -> Self:
        """Set the parameters of the transformer.

        Nested parameters, such as ``estimator__n_points``, may be set even if `estimator` is None.
        They then apply to the default estimator.
        """
        nested = any(name.startswith("estimator__") for name in params)
        if nested and params.get("estimator", self.estimator) is None:
            params["estimator"] = type(self)._default_estimator()
        return super().set_params(**params)

    def __sklearn_is_fitted__(self) -> bool:
        return "estimator_" in vars(self)

    @property
    def _allows_nan(self) -> bool:
        """Whether the input may contain missing values."""
        return getattr(self._chosen_estimator(), "nan_policy", None) == "omit"

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self._allows_nan
        return tags


class ColumnLawTransformer(OneToOneFeatureMixin, _Transformer):
    """Base class of the transformers that fit a law to each column and keep the input's shape."""

    alpha_: PerColumn
    beta_: PerColumn
    scale_: PerColumn
    loc_: PerColumn

    _default_estimator: ClassVar[Callable[..., BaseStableEstimator]] = MaximumLikelihood

    def _read(self, X: Any, *, reset: bool = False, y: Any = None) -> Table:
        """Validate `X`, and record its columns if `reset` is true or else check them."""
        if not reset:
            check_is_fitted(self)
        inner = self.estimator_ if "estimator_" in vars(self) else self._copy_estimator(0)
        return read_input(
            self, X, reset=reset, allow_1d=y is None, allow_nan=self._allows_nan, inner=inner
        )

    def _read_output(self, X: Any) -> Table:
        """Validate the input of `inverse_transform`.

        The check is looser than that of `_read`, because the output of `transform` may have lost
        its column names, and holds NaN in the columns that could not be fitted.
        """
        check_is_fitted(self)
        table = read_table(X, allow_nan=True, allow_1d=self.n_features_in_ == 1)
        if (width := table.values.shape[1]) != self.n_features_in_:
            raise ValueError(
                f"X has {width} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input."
            )
        warn_if_columns_swapped(self, X)
        return table

    def _forget_fit(self) -> None:
        forget_fit(self, [f"{name}_" for name in ("estimator", "fallback", *PARAMETER_NAMES)])

    def _frozen_fit(self, X: Any) -> BaseStableEstimator | None:
        """Return a copy of the fit inside a frozen estimator, or None if it is not frozen."""
        if not isinstance(self.estimator, FrozenEstimator):
            return None
        frozen = copy.deepcopy(inner_estimator(self.estimator))
        FittedColumns(frozen).read(X)  # This checks that X has the columns that were fitted.
        return cast(BaseStableEstimator, frozen)


def match_input_shape(table: Table, values: Array) -> Array:
    """Return the 2-D array `values` as it is, or its only column if `table` came from 1-D input."""
    return values[:, 0] if table.is_1d else values


class ParameterFeatureTransformer(_Transformer):
    """Base class of the transformers that turn series into the parameters of their fitted laws.

    `fit` estimates nothing, because `transform` fits every series anew. Missing values are omitted.
    """

    _default_estimator = KogonWilliams
    _needs_whole_law = False
    _allows_nan = True
    features: Sequence[str]

    def _available_features(self) -> list[str]:
        """Return the names that `features` may contain: the parameters, and ``"tail_index"``."""
        method = self.estimator_ if "estimator_" in vars(self) else self._copy_estimator()
        return [*BatchFitter(method).names, "tail_index"]

    def _feature_names(self) -> list[str]:
        """Validate `features`, and return it as a list."""
        names = [self.features] if isinstance(self.features, str) else self.features
        if np.ndim(names) != 1 or not 0 < len(names) == len(set(names)):
            raise ValueError(f"features must be a list of different names; got {names!r}.")
        choices = self._available_features()
        if tuple(names) == PARAMETER_NAMES and "alpha" not in choices:
            # The default stands for the estimator's own parameters, if it fits only a tail.
            return [name for name in choices if name != "tail_index"]
        for name in names:
            check_choice("features", name, choices)
        return list(names)

    def _start_fit(self) -> BaseStableEstimator:
        """Discard the previous fit, validate the parameters, and return the estimator to apply."""
        forget_fit(self, ["estimator_"])
        self._feature_names()
        if isinstance(self.estimator, FrozenEstimator):
            raise ValueError(
                f"{type(self).__name__} fits every series anew, so its estimator cannot be frozen."
            )
        return self._copy_estimator()

    def _report(self, diagnostics: Diagnostics, label: Callable[[int], str], noun: str) -> None:
        """Give one warning for all failures and warnings, except for estimates on a bound."""
        with silence("bounds"):
            diagnostics.issue(
                type(self).__name__, label, on_error="nan", noun=noun, inner=self.estimator_
            )

    def _features_from_fits(self, fits: Fits) -> Array:
        """Return the requested features of each fit, of shape (n_series, len(features))."""
        parameters = BatchFitter(self.estimator_).estimates(fits)
        tail_index = parameters[:, 0] if fits.tail_index is None else fits.tail_index
        tail_index = np.minimum(tail_index, _MAX_TAIL_INDEX)
        columns = np.column_stack([parameters, np.where(fits.succeeded, tail_index, np.nan)])
        choices = self._available_features()
        return columns[:, [choices.index(name) for name in self._feature_names()]]

    def _input_names(self, input_features: Any, names_seen: list[Any] | None) -> Array:
        """Return the validated names of the input columns.

        By default these are `names_seen`, the names that this package read in `fit`, because an
        older scikit-learn cannot read the names of every kind of data frame.
        """
        check_is_fitted(self)
        are_strings = names_seen and all(isinstance(name, str) for name in names_seen)
        if input_features is None and are_strings:
            input_features = names_seen
        return OneToOneFeatureMixin.get_feature_names_out(self, input_features)
