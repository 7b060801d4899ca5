"""Separate the constructor parameters of an estimator from its fitted attributes."""

from collections.abc import Iterable
from typing import Any

# These attributes hold results that can be computed again from a fit. They are never pickled.
CACHES = "_errors", "_checked_tails"


def is_fitted_name(name: str) -> bool:
    """Return whether `name` is the name of a public fitted attribute, such as ``alpha_``."""
    return name.endswith("_") and not name.startswith("_")


def settings_of(estimator: Any) -> dict[str, Any]:
    """Return the constructor parameters of an estimator, by name.

    This is a fast form of ``get_params(deep=False)``, which does not inspect the signature.
    """
    return {
        name: value
        for name, value in vars(estimator).items()
        if not name.startswith("_") and not name.endswith("_")
    }


def forget_fit(estimator: Any, attributes: Iterable[str]) -> None:
    """Remove the fitted attributes, so that a new fit that fails leaves the estimator unfitted.

    `attributes` names the public attributes that this estimator's `fit` sets. Any attributes that
    the user has added are kept.
    """
    for name in (*attributes, "n_features_in_", "feature_names_in_", "_fits", *CACHES):
        vars(estimator).pop(name, None)
