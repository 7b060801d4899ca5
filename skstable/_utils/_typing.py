"""Type aliases for the whole package, and typed declarations of scikit-learn's base classes.

scikit-learn ships no type annotations, and a type checker assumes that a subclass of an untyped
class has every attribute. The declarations here let it catch a misspelt attribute. At run time the
names refer to scikit-learn's own classes.
"""

from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "Array",
    "BaseEstimator",
    "Count",
    "DensityMixin",
    "MetaEstimatorMixin",
    "OneToOneFeatureMixin",
    "PerColumn",
    "RegressorMixin",
    "Seed",
    "TransformerMixin",
]

Array: TypeAlias = NDArray[Any]
Count: TypeAlias = int | np.integer[Any]
Seed: TypeAlias = int | np.integer[Any] | np.random.RandomState | np.random.Generator | None

if TYPE_CHECKING:

    class PerColumn(np.ndarray[Any, Any], float):  # type: ignore[misc]
        """An array with an entry for each column, or a float after a 1-D input.

        A type checker accepts it as either type, and treats the result of arithmetic on it as Any.
        """

        __add__: Any
        __radd__: Any
        __sub__: Any
        __rsub__: Any
        __mul__: Any
        __rmul__: Any
        __truediv__: Any
        __rtruediv__: Any
        __pow__: Any
        __rpow__: Any
        __neg__: Any
        __abs__: Any
        __lt__: Any
        __le__: Any
        __gt__: Any
        __ge__: Any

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

    PerColumn = Any
