"""Validation of arguments, with error messages that name the argument and its allowed values.

Every ``check_*`` function raises a ValueError for an invalid value. Its first argument, `name`, is
the name by which the user knows the argument.
"""

from collections.abc import Collection
from importlib import import_module
from numbers import Integral, Real
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skstable._utils._typing import Array, Seed


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    """Check that `value` is one of the strings in `choices`."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise ValueError(f"{name} must be one of {listed}; got {value!r}.")


def check_flag(name: str, value: Any) -> None:
    """Check that `value` is a Python or NumPy boolean."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")


def check_count(name: str, value: Any, low: int, high: int, *, auto: bool = False) -> None:
    """Check that `value` is an integer in ``[low, high]``, or ``"auto"`` if `auto` is true."""
    if auto and isinstance(value, str) and value == "auto":
        return
    if (
        isinstance(value, bool)
        or not isinstance(value, int | Integral)
        or not low <= int(value) <= high
    ):
        kind = "'auto' or an integer" if auto else "an integer"
        raise ValueError(f"{name} must be {kind} from {low} to {high}; got {value!r}.")


def _is_inside(value: Any, low: float, high: float, ends: str) -> Any:
    """Return whether a number, or each entry of an array, lies in an interval. NaN does not."""
    above = value >= low if ends[0] == "[" else value > low
    below = value <= high if ends[1] == "]" else value < high
    return above & below


def check_real(
    name: str, value: Any, low: float = -np.inf, high: float = np.inf, ends: str = "()"
) -> None:
    """Check that `value` is a real number between `low` and `high`.

    `ends` holds the two brackets of the interval. For example, ``"(]"`` excludes `low` and includes
    `high`.
    """
    is_number = isinstance(value, float | Real) and not isinstance(value, bool)
    if not (is_number and _is_inside(float(value), low, high, ends)):
        raise ValueError(
            f"{name} must be a number in {ends[0]}{low:g}, {high:g}{ends[1]}; got {value!r}."
        )


def check_seed(random_state: Any) -> None:
    """Check that `random_state` is None, a non-negative integer, a RandomState or a Generator."""
    if random_state is None or isinstance(
        random_state, np.random.RandomState | np.random.Generator
    ):
        return
    if not isinstance(random_state, Integral) or int(random_state) < 0:
        raise ValueError(
            "random_state must be None, a non-negative integer, a RandomState or a Generator; "
            f"got {random_state!r}."
        )


def as_generator(random_state: Seed) -> np.random.Generator:
    """Return a NumPy Generator for `random_state`.

    A Generator is returned as it is. A RandomState, or NumPy's global state in the case of None, is
    advanced to seed a new Generator, so that successive calls give different streams.
    """
    check_seed(random_state)
    if random_state is None:
        # As in SciPy and scikit-learn, `np.random.seed` makes the results reproducible.
        return np.random.default_rng(np.random.randint(2**31, size=4))  # noqa: NPY002
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    return np.random.default_rng(random_state)


def draw_seed(random_state: Seed) -> int:
    """Draw an integer seed from `random_state`, for work that is split between processes."""
    return int(as_generator(random_state).integers(2**63))


def check_jobs(n_jobs: Any) -> None:
    """Check that `n_jobs` is None or a non-zero integer, as joblib requires."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or a non-zero integer; got {n_jobs!r}.")


def check_iterations(max_iter: Any, tol: Any) -> None:
    """Check the iteration limit and the tolerance of an iterative method."""
    check_count("max_iter", max_iter, 1, 100_000)
    check_real("tol", tol, 0)


def as_floats(name: str, value: ArrayLike) -> Array:
    """Return `value` as a float64 array, with NaN for masked entries.

    Complex numbers, dates, durations and text raise a ValueError that calls the argument `name`.
    """
    try:
        array = np.asarray(value)
        # Dates with a time zone become objects, which pandas would convert to numbers.
        is_zoned = array.dtype == object and array.size and hasattr(array.flat[0], "tzinfo")
        if array.dtype.kind in "cmMUS" or is_zoned:
            raise TypeError
        if isinstance(value, np.ma.MaskedArray):
            return np.ma.filled(value.astype(float), np.nan)
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must hold real numbers; got {value!r:.80}.") from None


def check_within(
    name: str,
    value: ArrayLike,
    low: float = -np.inf,
    high: float = np.inf,
    ends: str = "()",
    *,
    nan_policy: str = "raise",
) -> Any:
    """Return `value` as a float64 array, after checking that every entry lies in an interval.

    `ends` holds the two brackets of the interval, as in `check_real`. NaN is an error unless
    `nan_policy` is ``"propagate"``.
    """
    array = as_floats(name, value)
    inside = _is_inside(array, low, high, ends)
    if nan_policy != "raise":
        check_choice("nan_policy", nan_policy, ("raise", "propagate"))
        inside |= np.isnan(array)
    if not inside.all():
        raise ValueError(
            f"{name} must be in {ends[0]}{low:g}, {high:g}{ends[1]}; "
            f"got {float(array[~inside][0])!r}."
        )
    return array


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or raise an ImportError that names the `extra` to install."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}. Install skstable[{extra}], for example with "
            f'pip install ".[{extra}]" in a checkout.'
        ) from error


def check_tail_size(k: Any, rules: Collection[str]) -> None:
    """Require `k` to be a count of extreme values, a fraction of the sample, or a named rule."""
    if isinstance(k, str):
        check_choice("k", k, rules)
    elif isinstance(k, Integral):
        check_count("k", k, 1, 10**8)
    else:
        check_real("k", k, 0, 1)


def check_broadcasts(name: str, values: Array, n_columns: int) -> None:
    """Require the last axis of `values` to broadcast against the columns of a fit."""
    if n_columns > 1 and values.shape[-1:] not in ((), (1,), (n_columns,)):
        raise ValueError(
            f"{name} of shape {values.shape} does not broadcast against {n_columns} columns. "
            f"For a grid, pass {name}[:, None]."
        )
