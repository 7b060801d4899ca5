"""The estimators and the values of their settings that are worth trying."""

from collections.abc import Mapping
from typing import Any

from skstable import estimators as methods
from skstable._fitting.models import default_grid_for

# These methods are used when the caller names none.
_METHODS = (
    methods.MaximumLikelihood,
    methods.GeneralizedSpacing,
    methods.IndirectInference,
    methods.McCulloch,
    methods.FamaRoll,
    methods.Koutrouvelis,
    methods.KogonWilliams,
    methods.LADRegression,
    methods.PITEstimator,
    methods.TrigonometricMoments,
    methods.FractionalMoments,
    methods.HermiteCF,
    methods.Hill,
)


def default_param_grid(estimator: Any) -> dict[str, list[Any]]:
    """Return a small grid over the settings of an estimator, which includes its defaults.

    Parameters
    ----------
    estimator : estimator or its class
        The estimator, regression or volatility model to tune. It may end a pipeline.

    Returns
    -------
    dict
        A grid for ``GridSearchCV``. It is empty, which means one candidate, for a method whose
        settings only set its precision or describe the data.

    Examples
    --------
    >>> from skstable import McCulloch
    >>> from skstable.model_selection import default_param_grid
    >>> default_param_grid(McCulloch())
    {'tail_quantile': [0.01, 0.025, 0.05, 0.1]}
    """
    return default_grid_for(estimator)


def as_list(estimators: Any) -> list[Any]:
    """Return one estimator or several as a list. None stands for every method at its defaults."""
    if estimators is None:
        return [kind() for kind in _METHODS]
    entries = list(estimators) if isinstance(estimators, list | tuple) else [estimators]
    if not entries:
        raise ValueError("estimators must hold at least one estimator.")
    return entries


def with_names(estimators: Any) -> list[tuple[str, Any]]:
    """Return (name, estimator) pairs. A name is the key in a dict, or else the estimator's repr."""
    if isinstance(estimators, Mapping):
        return list(zip(map(str, estimators), as_list(list(estimators.values())), strict=True))
    return [(" ".join(repr(entry).split()), entry) for entry in as_list(estimators)]
