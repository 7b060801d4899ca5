"""What the transformers share: those that learn a law per column, and those that output fits."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skstable._fitting import BatchFitter, Fits, Method, working_copy
from skstable._numerics import ALPHA, PARAMETER_NAMES
from skstable._utils import Array, Seed, Table, Versioned, check_choice, read_input, read_table
from skstable.estimators import BaseStableEstimator, KogonWilliams, MaximumLikelihood

_FEATURES = (*PARAMETER_NAMES, "tail_index")


class ColumnLaws(Versioned, OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Fits one law to each column, and maps each value to one value."""

    estimator: BaseStableEstimator | None

    @property
    def _omits(self) -> bool:
        return getattr(self.estimator, "nan_policy", None) == "omit"

    def _method(self, random_state: Seed = None) -> Method:
        chosen = MaximumLikelihood() if self.estimator is None else self.estimator
        return working_copy(chosen, random_state=random_state)

    def _read(self, X: Any, *, reset: bool = False, y: Any = None) -> Table:
        if not reset:
            check_is_fitted(self)
        return read_input(self, X, reset=reset, allow_1d=y is None, allow_nan=self._omits)

    def _read_output(self, X: Any) -> Table:
        """What `transform` returned, which may have lost its names or hold unfitted columns."""
        check_is_fitted(self)
        table = read_table(X, allow_nan=True, allow_1d=self.n_features_in_ == 1)
        if (width := table.values.shape[1]) != self.n_features_in_:
            raise ValueError(
                f"X has {width} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input."
            )
        return table

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit a law to each column of `X`. A 1-D series is one column; `y` is ignored."""
        method = self._method()
        self._read(X, reset=True, y=y)
        self.estimator_ = method.fit(X)
        self.alpha_, self.beta_, self.scale_, self.loc_ = (
            getattr(method, f"{name}_") for name in PARAMETER_NAMES
        )
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return "estimator_" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self._omits
        return tags


def like(table: Table, values: Array) -> Array:
    """`values`, 1-D if the input was."""
    return values[:, 0] if table.is_1d else values


class FitFeatures(Versioned, TransformerMixin, BaseEstimator):
    """Turns series into their fitted parameters. It learns nothing, and omits missing values."""

    estimator: BaseStableEstimator | None
    features: Sequence[str]

    def _names(self) -> list[str]:
        names = [self.features] if isinstance(self.features, str) else self.features
        if np.ndim(names) != 1 or not 0 < len(names) == len(set(names)):
            raise ValueError(f"features must be a list of different names; got {names!r}.")
        for name in names:
            check_choice("features", name, _FEATURES)
        return list(names)

    def _prepare(self, X: Any, *, allow_1d: bool) -> Self:
        self._names()
        method = working_copy(KogonWilliams() if self.estimator is None else self.estimator)
        read_input(self, X, reset=True, allow_1d=allow_1d, allow_nan=True)
        self.estimator_ = method
        return self

    def _select(self, fits: Fits) -> Array:
        """The features of each series."""
        parameters = BatchFitter(self.estimator_).estimates(fits)
        index = parameters[:, ALPHA] if fits.tail_index is None else fits.tail_index
        columns = np.column_stack([parameters, np.where(fits.succeeded, index, np.nan)])
        return columns[:, [_FEATURES.index(name) for name in self._names()]]

    def _input_names(self, input_features: Any) -> Array:
        check_is_fitted(self)
        return OneToOneFeatureMixin.get_feature_names_out(self, input_features)

    def __sklearn_is_fitted__(self) -> bool:
        return "estimator_" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
