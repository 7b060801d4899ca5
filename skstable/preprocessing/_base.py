"""What the transformers share: those that learn a law per column, and those that output fits."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self, cast

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skstable._fitting import Fits
from skstable._fitting.batches import BatchFitter, FittedColumns
from skstable._fitting.models import inner_estimator, weight_arguments, working_copy
from skstable._numerics import ALPHA, PARAMETER_NAMES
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


class _Transformer(Versioned, TransformerMixin, BaseEstimator):
    """A transformer around an estimator, which by default is a `_default`."""

    estimator: Any
    estimator_: BaseStableEstimator
    _default: ClassVar[type[BaseStableEstimator]]

    def _method(self, random_state: Seed = None) -> BaseStableEstimator:
        chosen = self._default() if self.estimator is None else self.estimator
        return cast(BaseStableEstimator, working_copy(chosen, random_state=random_state))

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Those like ``estimator__n_points`` reach the default estimator."""
        nested = any(name.startswith("estimator__") for name in params)
        if nested and params.get("estimator", self.estimator) is None:
            params["estimator"] = self._default()
        return super().set_params(**params)

    def __sklearn_is_fitted__(self) -> bool:
        return "estimator_" in vars(self)

    @property
    def _allows_nan(self) -> bool:
        return getattr(self.estimator, "nan_policy", None) == "omit"

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self._allows_nan
        return tags


class ColumnLaws(OneToOneFeatureMixin, _Transformer):
    """Fits one law to each column, and maps each value to one value."""

    alpha_: PerColumn
    beta_: PerColumn
    scale_: PerColumn
    loc_: PerColumn

    _default = MaximumLikelihood

    def _read(self, X: Any, *, reset: bool = False, y: Any = None) -> Table:
        if not reset:
            check_is_fitted(self)
        return read_input(self, X, reset=reset, allow_1d=y is None, allow_nan=self._allows_nan)

    def _read_output(self, X: Any) -> Table:
        """What `transform` returned, which may have lost its names or hold unfitted columns."""
        check_is_fitted(self)
        table = read_table(X, allow_nan=True, allow_1d=self.n_features_in_ == 1)
        if (width := table.values.shape[1]) != self.n_features_in_:
            raise ValueError(
                f"X has {width} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input."
            )
        warn_if_columns_swapped(self, X)
        return table

    def _forget(self) -> None:
        forget_fit(self, [f"{name}_" for name in ("estimator", *PARAMETER_NAMES)])

    def _learn(
        self, method: BaseStableEstimator, X: Any, sample_weight: Any = None
    ) -> BaseStableEstimator:
        """`method` fitted to `X`; or the fit that a frozen estimator already holds."""
        if isinstance(self.estimator, FrozenEstimator):
            frozen = copy.deepcopy(inner_estimator(self.estimator))
            FittedColumns(frozen).read(X)
            return cast(BaseStableEstimator, frozen)
        with silence("bounds"):
            return method.fit(X, **weight_arguments(method, sample_weight))

    def _fit(self, X: Any, y: Any, sample_weight: Any) -> Self:
        self._forget()
        method = self._method()
        self._read(X, reset=True, y=y)
        self.estimator_ = self._learn(method, X, sample_weight)
        self.alpha_, self.beta_, self.scale_, self.loc_ = (
            getattr(self.estimator_, f"{name}_") for name in PARAMETER_NAMES
        )
        return self


def like(table: Table, values: Array) -> Array:
    """`values`, 1-D if the input was."""
    return values[:, 0] if table.is_1d else values


class FitFeatures(_Transformer):
    """Turns series into their fitted parameters. It learns nothing, and omits missing values."""

    _default = KogonWilliams
    _allows_nan = True
    features: Sequence[str]

    def _choices(self) -> list[str]:
        method = self.estimator_ if "estimator_" in vars(self) else self._method()
        return [*BatchFitter(method).names, "tail_index"]

    def _names_out(self) -> list[str]:
        names = [self.features] if isinstance(self.features, str) else self.features
        if np.ndim(names) != 1 or not 0 < len(names) == len(set(names)):
            raise ValueError(f"features must be a list of different names; got {names!r}.")
        choices = self._choices()
        for name in names:
            check_choice("features", name, choices)
        return list(names)

    def _start_fit(self) -> BaseStableEstimator:
        """Forget the last fit, check the parameters, and give the estimator to apply."""
        forget_fit(self, ["estimator_"])
        self._names_out()
        if isinstance(self.estimator, FrozenEstimator):
            raise ValueError(
                f"{type(self).__name__} fits every series anew, so its estimator cannot be frozen."
            )
        return self._method()

    def _report(self, diagnostics: Diagnostics, label: Callable[[int], str], noun: str) -> None:
        with silence("bounds"):
            diagnostics.issue(type(self).__name__, label, on_error="nan", noun=noun)

    def _select(self, fits: Fits) -> Array:
        """The features of each series."""
        parameters = BatchFitter(self.estimator_).estimates(fits)
        index = parameters[:, ALPHA] if fits.tail_index is None else fits.tail_index
        columns = np.column_stack([parameters, np.where(fits.succeeded, index, np.nan)])
        choices = self._choices()
        return columns[:, [choices.index(name) for name in self._names_out()]]

    def _input_names(self, input_features: Any, of_frame: list[Any] | None) -> Array:
        """`of_frame` stands in where an older scikit-learn cannot read a frame's names."""
        check_is_fitted(self)
        if input_features is None and of_frame and all(isinstance(name, str) for name in of_frame):
            input_features = of_frame
        return OneToOneFeatureMixin.get_feature_names_out(self, input_features)
