"""The estimators and the values of their settings that are worth trying."""

from collections.abc import Mapping
from typing import Any

from skstable import estimators as methods
from skstable._fitting import check_estimator_type
from skstable.estimators import BaseStableEstimator

# Each grid holds the default. Settings that change the law fitted, such as `family`, are left out.
_GRIDS: dict[type, dict[str, list[Any]]] = {
    methods.MaximumLikelihood: {},
    methods.GeneralizedSpacing: {"criterion": ["log", "greenwood", "rao"], "order": [1, 4]},
    methods.IndirectInference: {"n_quantiles": ["auto", 9, 19, 49]},
    methods.McCulloch: {"tail_quantile": [0.01, 0.025, 0.05, 0.1]},
    methods.FamaRoll: {"tail_quantile": [0.01, 0.025, 0.05, 0.1]},
    methods.Koutrouvelis: {"n_points": ["auto", 6, 10, 15, 25]},
    methods.KogonWilliams: {"n_points": [5, 10, 20], "t_max": [0.7, 1.0, 1.5]},
    methods.LADRegression: {"t_max": [0.7, 1.05, 1.5], "weighting": ["damped", "exact"]},
    methods.PITEstimator: {},
    methods.TrigonometricMoments: {},
    methods.FractionalMoments: {"orders": ["auto", (0.1, 0.2), (0.2, 0.4)]},
    methods.HermiteCF: {"n_points": [6, 10, 20]},
    methods.Hill: {"k": ["auto", 0.02, 0.05, 0.1, 0.2]},
}


def default_param_grid(estimator: Any) -> dict[str, list[Any]]:
    """A small grid over the settings of an estimator, which includes its defaults.

    Parameters
    ----------
    estimator : estimator or its class
        The method to tune.

    Returns
    -------
    dict
        For ``GridSearchCV``. It is empty, which means one candidate, for a method whose settings
        only set its precision or describe the data.

    Examples
    --------
    >>> from skstable import McCulloch
    >>> from skstable.model_selection import default_param_grid
    >>> default_param_grid(McCulloch())
    {'tail_quantile': [0.01, 0.025, 0.05, 0.1]}
    """
    known = isinstance(estimator, type) and issubclass(estimator, BaseStableEstimator)
    kind = estimator if known else type(check_estimator_type(estimator))
    grid = next((_GRIDS[base] for base in kind.__mro__ if base in _GRIDS), {})
    return {name: list(values) for name, values in grid.items()}


def listed(estimators: Any) -> list[Any]:
    """One estimator or several as a list; None stands for every method at its defaults."""
    if estimators is None:
        return [kind() for kind in _GRIDS]
    entries = list(estimators) if isinstance(estimators, list | tuple) else [estimators]
    if not entries:
        raise ValueError("estimators must hold at least one estimator.")
    return entries


def named(estimators: Any) -> list[tuple[str, Any]]:
    """`listed`, with the keys of a dict or the estimators' own descriptions as names."""
    if isinstance(estimators, Mapping):
        return list(zip(map(str, estimators), listed(list(estimators.values())), strict=True))
    return [(" ".join(repr(entry).split()), entry) for entry in listed(estimators)]
