"""Which attributes of an estimator are its settings, and which its fit."""

from collections.abc import Iterable
from typing import Any


def is_fitted_name(name: str) -> bool:
    """Whether `name` is that of a public fitted attribute, such as ``alpha_``."""
    return name.endswith("_") and not name.startswith("_")


def settings_of(estimator: Any) -> dict[str, Any]:
    """``get_params(deep=False)``, without its slow look at the signature."""
    return {
        name: value
        for name, value in vars(estimator).items()
        if not name.startswith("_") and not name.endswith("_")
    }


def forget_fit(estimator: Any, attributes: Iterable[str]) -> None:
    """Drop the last fit, so that a new one that fails leaves the estimator unfitted.

    `attributes` are the public ones that a fit sets. A user's own are left alone.
    """
    for name in (*attributes, "n_features_in_", "feature_names_in_", "_fits", "_errors"):
        vars(estimator).pop(name, None)
