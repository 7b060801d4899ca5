"""Warnings and errors about a fit, each of which names the affected columns and the cause."""

import inspect
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from skstable._utils._state import settings_of
from skstable._utils._typing import Array

# To stay readable, a warning lists at most this many causes, and counts the rest.
_MAX_CAUSES_LISTED = 12
# For the same reason, it names at most this many series for each cause.
_MAX_SERIES_NAMED = 8
# A warning points to the first caller outside these packages, which is the user's own code.
_LIBRARIES = "skstable", "sklearn", "joblib", "contextlib"

# This maps each cause to whether it applies: one boolean, or a mask with an entry for each series.
Causes: TypeAlias = Mapping[str, ArrayLike]
_NONE: Causes = {}


class StableFitWarning(UserWarning):
    """Warning that a fit may be unreliable.

    It is given when an estimate was clipped to the parameter space, when a search did not converge,
    when the estimate is outside the range in which the method works, when there are too few data,
    or when a fitted law contradicts its data.
    """


class StableConvergenceWarning(StableFitWarning, ConvergenceWarning):
    """Warning that a search did not converge, so that the estimates are not an optimum.

    It is both a `StableFitWarning` and scikit-learn's ``ConvergenceWarning``, so a filter for
    either of those also catches it.
    """


class Kind(Enum):
    """The kinds of cause that code must tell apart. Each value is the form of the message."""

    # The estimate lies on a bound of its range. It is still valid as a feature.
    AT_BOUND = "{}"
    EXHAUSTED = "the search did not converge (raise max_iter, or check the data)"
    STALLED = (
        "the search did not converge, and more steps would not help (check the data and any fixed "
        "values)"
    )
    # The search ended on a limit that was imposed on it, and not at an optimum.
    AT_LIMIT = (
        "the search did not converge, and the estimate is only the limit at which it was "
        "stopped: {}"
    )


class Cause(str):
    """A cause of a known `kind`. Its text is made from that kind, a `detail` and a `place`.

    Causes that no code needs to recognise are plain strings.
    """

    kind: Kind
    detail: str

    def __new__(cls, kind: Kind, detail: str = "", place: str = "") -> "Cause":
        cause = super().__new__(cls, kind.value.format(detail) + place)
        cause.kind, cause.detail = kind, detail
        return cause

    def __getnewargs__(self) -> Any:
        return self.kind, self.detail, self[len(self.kind.value.format(self.detail)) :]


def with_place(cause: str, place: str) -> str:
    """Return `cause`, of the same kind, followed by a `place` such as " in channel 2"."""
    return Cause(cause.kind, cause.detail, place) if isinstance(cause, Cause) else cause + place


UNCONVERGED, STALLED = Cause(Kind.EXHAUSTED), Cause(Kind.STALLED)
_UNCONVERGED_KINDS = Kind.EXHAUSTED, Kind.STALLED, Kind.AT_LIMIT


# This says which warnings are suppressed in the current thread: None, "bounds" or "all".
_silenced: ContextVar[str | None] = ContextVar("silenced", default=None)


@contextmanager
def silence(what: str) -> Iterator[None]:
    """Suppress this package's warnings in a ``with`` block, without changing the warning filters.

    `what` is ``"bounds"`` to suppress only the causes of `Kind.AT_BOUND`, or ``"all"``. An inner
    block cannot undo the ``"all"`` of an outer one.
    """
    token = _silenced.set("all" if _silenced.get() == "all" else what)
    try:
        yield
    finally:
        _silenced.reset(token)


def column_labeller(names: Sequence[Any] | None) -> Callable[[int], str]:
    """Return a function that maps the position of a column to its name in a message."""
    return str if names is None else lambda number: repr(names[number])


def name_series(mask: ArrayLike, label: Callable[[int], str], noun: str = "column") -> str:
    """Return a phrase that names the series selected by `mask`, such as "columns 'a', 'b'"."""
    positions = np.flatnonzero(mask)
    names = ", ".join(label(int(index)) for index in positions[:_MAX_SERIES_NAMED])
    if positions.size > _MAX_SERIES_NAMED:
        names += f" and {positions.size - _MAX_SERIES_NAMED} more"
    return f"{noun}s {names}" if positions.size > 1 else f"{noun} {names}"


def _kind_of(cause: str) -> Kind | None:
    return cause.kind if isinstance(cause, Cause) else None


def _where_to_set(causes: list[str], inner: Any) -> str:
    """Return a sentence that says which settings named in `causes` are those of `inner`, if any."""
    if inner is None:
        return ""
    # A setting is named where it is given a value, or follows a word such as "lower". Text in
    # the form of a call already names its class.
    text = re.sub(r"\w\([^()]*\)", "", " ".join(map(str, causes)))
    named = [
        name
        for name in settings_of(inner)
        if re.search(rf"\b{name}=|\b(lower|raise|smaller|larger|set) {name}\b", text)
    ]
    if not named:
        return ""
    return f" Set {' and '.join(named)} in the inner estimator, {type(inner).__name__}."


class Diagnostics:
    """The warnings and failures of one call, each with the series that it concerns.

    Every fit collects its problems here, and then calls `issue` once. A *cause* is the clause that
    tells the user what is wrong. A *warning* leaves a usable result, whereas a *failure* means that
    the series has no fit.

    Parameters
    ----------
    warnings, failures : mapping, optional
        For each cause, a boolean that says whether it applies, or a mask with one for each series.
    n_series : int, optional
        The number of series. By default it is the length of the masks, or 1 if there are none.

    Attributes
    ----------
    warnings, failures : dict
        For each cause that applies to at least one series, a mask of shape (n_series,).
    """

    def __init__(
        self, warnings: Causes = _NONE, failures: Causes = _NONE, *, n_series: int | None = None
    ) -> None:
        if n_series is None:
            n_series = max(map(np.size, (*warnings.values(), *failures.values())), default=1)
        self.n_series = n_series
        self.warnings: dict[str, Array] = {}
        self.failures: dict[str, Array] = {}
        for cause, applies in warnings.items():
            self.warn(cause, applies)
        for cause, applies in failures.items():
            self.fail(cause, applies)

    def _mark(self, masks: dict[str, Array], cause: str, applies: ArrayLike, series: Any) -> None:
        """Set the mask of `cause` where `applies` is true, among the series that `series` indexes.

        If `applies` is an array, `series` must not repeat an index: only its last entry would
        count.
        """
        if np.count_nonzero(applies):
            mask = masks.setdefault(cause, np.zeros(self.n_series, dtype=bool))
            mask[series] |= applies

    def warn(self, cause: str, applies: ArrayLike = True, series: Any = slice(None)) -> None:
        """Add a warning where `applies` is true, among the series that `series` indexes."""
        self._mark(self.warnings, cause, applies, series)

    def fail(self, cause: str, applies: ArrayLike = True, series: Any = slice(None)) -> None:
        """Add a failure where `applies` is true, among the series that `series` indexes."""
        self._mark(self.failures, cause, applies, series)

    def warn_if_unconverged(self, unfinished: ArrayLike, exhausted: ArrayLike) -> None:
        """Warn of `unfinished` searches, and say whether they had `exhausted` their steps."""
        self.warn(UNCONVERGED, np.logical_and(unfinished, exhausted))
        self.warn(STALLED, np.logical_and(unfinished, np.logical_not(exhausted)))

    def extend(self, part: "Diagnostics", series: Any = slice(None)) -> None:
        """Add all the causes of `part`, whose series are those that `series` indexes here."""
        for cause, applies in part.warnings.items():
            self.warn(cause, applies, series)
        for cause, applies in part.failures.items():
            self.fail(cause, applies, series)

    @property
    def failed(self) -> Array:
        """The mask of the series that have at least one failure."""
        return np.any([np.zeros(self.n_series, dtype=bool), *self.failures.values()], axis=0)

    @property
    def unconverged(self) -> Array:
        """The mask of the series whose search did not converge."""
        masks = [mask for c, mask in self.warnings.items() if _kind_of(c) in _UNCONVERGED_KINDS]
        return np.any([np.zeros(self.n_series, dtype=bool), *masks], axis=0)

    def drop_failures_of(self, series: Array) -> None:
        """Forget the failures of the series in a mask."""
        failed, self.failures = self.failures, {}
        for cause, applies in failed.items():
            self.fail(cause, applies & ~series)

    def drop_warnings_of(self, series: Array) -> None:
        """Forget the warnings of the series in a mask."""
        warned, self.warnings = self.warnings, {}
        for cause, applies in warned.items():
            self.warn(cause, applies & ~series)

    def drop_warnings_of_failed(self) -> None:
        """Forget the warnings of the series that have no fit, since the failure says enough."""
        if self.failures:
            self.drop_warnings_of(self.failed)

    def issue(
        self,
        owner: str,
        label: Callable[[int], str] | None = None,
        *,
        on_error: str | None = None,
        noun: str = "column",
        inner: Any = None,
    ) -> None:
        """Raise a ValueError for any failure, or else give at most one warning for all causes.

        Parameters
        ----------
        owner : str
            The class or function that opens the message.
        label : callable, optional
            It maps the number of a series to its name. Without it, no series is named.
        on_error : {"raise", "nan"}, optional
            The user's setting, if the owner has one. With ``"nan"``, failures join the warning.
        noun : str, default="column"
            What the message calls a series.
        inner : estimator, optional
            The estimator that found the causes, if the owner only wraps it.
        """

        def describe(causes: dict[str, Array]) -> list[str]:
            if label is None:
                return list(causes)
            return [f"{name_series(mask, label, noun)}: {cause}" for cause, mask in causes.items()]

        if self.failures and on_error != "nan":
            advice = f" With on_error='nan' the other {noun}s are still fitted." if on_error else ""
            message = f"{owner} cannot fit {'; '.join(describe(self.failures))}.{advice}"
            raise ValueError(message + _where_to_set([*self.failures, advice], inner))
        shown = self.warnings
        if _silenced.get():
            shown = {
                cause: mask for cause, mask in shown.items() if _kind_of(cause) != Kind.AT_BOUND
            }
        lines = [f"NaN for {line}" for line in describe(self.failures)] + describe(shown)
        if len(lines) > _MAX_CAUSES_LISTED:
            lines[_MAX_CAUSES_LISTED:] = [f"and {len(lines) - _MAX_CAUSES_LISTED} more causes"]
        if lines:
            category = StableConvergenceWarning if self.unconverged.any() else StableFitWarning
            where = _where_to_set([*self.failures, *shown], inner)
            warn(f"{owner}: {'; '.join(lines)}.{where}", category)


def warn(message: str, category: type[Warning] = StableFitWarning) -> None:
    """Issue a warning that points to the user's own code, unless all warnings are silenced."""
    if _silenced.get() != "all":
        warnings.warn(message, category, stacklevel=_user_stack_level())


def _user_stack_level() -> int:
    """Return the ``stacklevel`` of the nearest caller outside `_LIBRARIES`."""
    frame, depth = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, depth = frame.f_back, depth + 1
    return depth
