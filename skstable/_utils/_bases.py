"""scikit-learn's base classes, with the types that it does not ship.

A class that derives from an untyped one has every attribute, as far as a type checker knows. These
declarations let it catch a misspelt one.
"""

from typing import TYPE_CHECKING, Any, Self

from skstable._utils._typing import Array

__all__ = [
    "BaseEstimator",
    "DensityMixin",
    "MetaEstimatorMixin",
    "OneToOneFeatureMixin",
    "RegressorMixin",
    "TransformerMixin",
]

if TYPE_CHECKING:

    class BaseEstimator:
        n_features_in_: int
        feature_names_in_: Array

        def get_params(self, deep: bool = True) -> dict[str, Any]: ...
        def set_params(self, **params: Any) -> Self: ...
        def get_metadata_routing(self) -> Any: ...
        def set_fit_request(self, **requests: bool | str | None) -> Self: ...
        def set_score_request(self, **requests: bool | str | None) -> Self: ...
        def __sklearn_tags__(self) -> Any: ...

    class TransformerMixin:
        def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Any: ...
        def set_output(self, *, transform: str | None = None) -> Self: ...

    class OneToOneFeatureMixin:
        def get_feature_names_out(self: Any, input_features: Any = None) -> Array: ...

    class DensityMixin: ...

    class MetaEstimatorMixin: ...

    class RegressorMixin: ...

else:
    from sklearn.base import (
        BaseEstimator,
        DensityMixin,
        MetaEstimatorMixin,
        OneToOneFeatureMixin,
        RegressorMixin,
        TransformerMixin,
    )
