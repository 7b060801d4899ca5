"""Which attributes of an estimator are its settings, and which its fit."""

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


def forget_fit(estimator: Any) -> None:
    """Drop the last fit, so that a new one that fails leaves the estimator unfitted."""
    for name in list(vars(estimator)):
        if is_fitted_name(name) or name in ("_fits", "_errors"):
            delattr(estimator, name)
