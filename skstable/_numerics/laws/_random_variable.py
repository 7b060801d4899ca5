"""Present a law as one of SciPy's random variables, such as ``scipy.stats.Normal()``."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from operator import methodcaller
from typing import Any

import numpy as np
import scipy

from skstable._numerics.laws._interface import Law, unchecked_law

# SciPy can build a random variable from a class of formulas from this version on.
_MIN_SCIPY = "1.16.0"
# These are SciPy's names for the methods of a law.
_METHODS = {
    "pdf": "pdf", "logpdf": "logpdf", "cdf": "cdf", "logcdf": "logcdf", "ccdf": "sf",
    "logccdf": "logsf", "icdf": "ppf", "iccdf": "isf", "entropy": "entropy", "median": "median",
}  # fmt: skip


@cache
def _variable_class(kind: type[Law], names: tuple[str, ...], options: tuple[Any, ...]) -> Any:
    """Return SciPy's class for the laws of `kind`, with numeric parameters called `names`.

    `options` holds the name and the value of each other attribute, such as the parameterisation.
    SciPy reserves ``scale`` and ``loc`` for its own arithmetic, so an underscore ends each name.
    """

    def law(parameters: dict[str, Any]) -> Any:
        # SciPy passes one copy of the parameters for each point. One law is much faster than many.
        values = {name: np.asarray(parameters[f"{name}_"]) for name in names}
        if all(part.size and (part == part.flat[0]).all() for part in values.values()):
            values = {name: part.flat[0] for name, part in values.items()}
        return unchecked_law(kind, **values, **dict(options))

    def formula(method: str) -> Callable[..., Any]:
        def evaluate(self: Any, *x: Any, **parameters: Any) -> Any:
            result = getattr(law(parameters), method)(*x)
            return np.broadcast_arrays(result, *parameters.values())[0].copy()

        return evaluate

    def moment(self: Any, order: int, kind: str, **parameters: Any) -> Any:
        # SciPy would derive the other kinds from raw moments, which cancel at a large location.
        if kind == "raw":
            return formula("moment")(self, int(order), **parameters)
        return formula("_central_moment")(self, int(order), kind == "standardized", **parameters)

    def sample(self: Any, full_shape: tuple[int, ...], *, rng: Any, **parameters: Any) -> Any:
        return law(parameters).rvs(full_shape, rng)

    ends = (
        lambda **parameters: formula("ppf")(None, 0.0, **parameters),
        lambda **parameters: formula("isf")(None, 0.0, **parameters),
    )
    formulas = {
        "__make_distribution_version__": _MIN_SCIPY,
        "parameters": {f"{name}_": (-np.inf, np.inf) for name in names},
        "support": {"endpoints": ends},
        "moment": moment,
        "sample": sample,
        **{name: formula(method) for name, method in _METHODS.items()},
    }
    variable = import_module("scipy.stats").make_distribution(type(kind.__name__, (), formulas)())
    # The class is made at run time, so a pickle holds the law, and converts it again on loading.
    variable.__reduce__ = lambda self: (
        methodcaller("to_random_variable"),
        (unchecked_law(kind, **{n: getattr(self, f"{n}_") for n in names}, **dict(options)),),
    )
    return variable


def as_random_variable(law: Law) -> Any:
    """Return `law` as a SciPy random variable."""
    if np.lib.NumpyVersion(scipy.__version__) < _MIN_SCIPY:
        raise ImportError(
            f"to_random_variable needs SciPy {_MIN_SCIPY} or later; got {scipy.__version__}."
        )
    names = law._parameters
    options = tuple(item for item in vars(law).items() if item[0] not in names)
    kind = _variable_class(type(law), names, options)
    return kind(**{f"{name}_": getattr(law, name) for name in names})
