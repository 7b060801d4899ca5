"""Warnings and errors about a fit, each naming the columns and the cause."""

import inspect
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from skstable._utils._typing import Array

_NOT_CONVERGED = "the search did not converge"
UNCONVERGED = f"{_NOT_CONVERGED} (raise max_iter, or check the data)"
STALLED = f"{_NOT_CONVERGED}, and more steps would not help (check the data and any fixed values)"
HELD = f"{_NOT_CONVERGED}, and the estimate is only the limit at which it was stopped"
_MOST_CAUSES = 12
_MOST_NAMED = 8
_CALLERS = "skstable", "sklearn", "joblib", "contextlib"


class StableFitWarning(UserWarning):
    """A fit is clipped, unconverged, outside the method's range, or rests on too little data."""


class _UnconvergedWarning(StableFitWarning, ConvergenceWarning):
    """Lets filters for scikit-learn's convergence warnings catch ours too."""


class AtBound(str):
    """A cause that only says that an estimate is on a bound. As a feature, that one is valid."""

    __slots__ = ()


# In this thread: None to warn, "bounds" to keep quiet about those, or "all".
_silenced: ContextVar[str | None] = ContextVar("silenced", default=None)


@contextmanager
def silence(what: str) -> Iterator[None]:
    """Keep quiet about "bounds" or about "all", without touching the process's filters."""
    token = _silenced.set("all" if _silenced.get() == "all" else what)
    try:
        yield
    finally:
        _silenced.reset(token)


def column_labeller(names: Sequence[Any] | None) -> Callable[[int], str]:
    """From the number of a column to its name in a message."""
    return str if names is None else lambda number: repr(names[number])


def name_series(mask: ArrayLike, label: Callable[[int], str], noun: str = "column") -> str:
    where = np.flatnonzero(mask)
    names = ", ".join(label(int(index)) for index in where[:_MOST_NAMED])
    if where.size > _MOST_NAMED:
        names += f" and {where.size - _MOST_NAMED} more"
    return f"{noun}{'s' * (where.size > 1)} {names}"


def occurring(causes: dict[str, Array]) -> dict[str, Array]:
    """The causes that concern at least one series."""
    return {cause: mask for cause, mask in causes.items() if np.count_nonzero(mask)}


def is_unconverged(cause: str) -> bool:
    return cause.startswith(_NOT_CONVERGED)


def report(
    owner: str,
    notes: dict[str, Array],
    failures: dict[str, Array],
    label: Callable[[int], str],
    *,
    on_error: str,
    noun: str = "column",
    hint: bool = True,
) -> None:
    """Raise for `failures` unless they are allowed, then give at most one warning."""
    notes = occurring(notes)
    if _silenced.get():
        notes = {cause: mask for cause, mask in notes.items() if not isinstance(cause, AtBound)}

    def describe(causes: dict[str, Array]) -> list[str]:
        return [f"{name_series(mask, label, noun)}: {cause}" for cause, mask in causes.items()]

    if failures and on_error == "raise":
        advice = f" With on_error='nan' the other {noun}s are still fitted." * hint
        raise ValueError(f"{owner} cannot fit {'; '.join(describe(failures))}.{advice}")
    lines = [f"NaN for {line}" for line in describe(failures)] + describe(notes)
    if lines:
        if len(lines) > _MOST_CAUSES:
            lines[_MOST_CAUSES:] = [f"and {len(lines) - _MOST_CAUSES} more causes"]
        category = _UnconvergedWarning if any(map(is_unconverged, notes)) else StableFitWarning
        warn(f"{owner}: {'; '.join(lines)}.", category)


def warn_of(owner: str, causes: list[str]) -> None:
    """One warning for a model that has no columns to name."""
    if causes:
        category = _UnconvergedWarning if any(map(is_unconverged, causes)) else StableFitWarning
        warn(f"{owner}: {'; '.join(causes)}.", category)


def warn(message: str, category: type[Warning] = StableFitWarning) -> None:
    if _silenced.get() != "all":
        warnings.warn(message, category, stacklevel=_outside_depth())


def _outside_depth() -> int:
    """The stack level of the nearest caller outside this package and the libraries that call it."""
    frame, depth = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in _CALLERS:
        frame, depth = frame.f_back, depth + 1
    return depth
