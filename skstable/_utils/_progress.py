"""Progress bars for long jobs."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# Without tqdm every update would print a new line, so lines are at least this many seconds apart.
_MIN_SECONDS_BETWEEN_LINES = 2.0


class _TextProgress:
    """A substitute for a tqdm bar that prints lines of text to standard error.

    It implements only the part of tqdm's interface that this module uses.
    """

    def __init__(self, total: int, desc: str, unit: str) -> None:
        self.total, self.description, self.unit, self.n = total, desc, unit, 0
        self.start = self.last_printed = time.perf_counter()

    def _print(self) -> None:
        self.last_printed = time.perf_counter()
        done = f"{self.n / self.total:.0%} ({self.n}/{self.total} {self.unit}s)"
        line = f"{self.description}: {done} in {self.last_printed - self.start:.0f} s"
        print(line, file=sys.stderr, flush=True)

    def update(self, count: int) -> None:
        self.n += count
        since_last = time.perf_counter() - self.last_printed
        if self.n < self.total and since_last > _MIN_SECONDS_BETWEEN_LINES:
            self._print()

    def close(self) -> None:
        self._print()


# This is true inside a ``with progress()`` block.
_is_enabled: ContextVar[bool] = ContextVar("is_enabled", default=False)
# This holds the bar of the outermost job that is running, if there is one.
_current_bar: ContextVar[Any] = ContextVar("current_bar", default=None)


@contextmanager
def progress() -> Iterator[None]:
    """Show a progress bar for the long jobs that run inside a ``with`` block.

    Fits of wide tables, rolling windows, bootstraps, tests, searches and studies all show a bar,
    with any number of workers. The bar is tqdm's, which becomes a widget in a notebook. If tqdm is
    not installed, lines of text are printed to standard error.

    Examples
    --------
    >>> import skstable
    >>> X = skstable.Stable(1.2).rvs((1000, 2000), random_state=0)
    >>> with skstable.progress():
    ...     fit = skstable.McCulloch().fit(X)
    """
    token = _is_enabled.set(True)
    try:
        yield
    finally:
        _is_enabled.reset(token)


def shows_progress() -> bool:
    """Return whether the caller is running inside a ``with progress()`` block."""
    return _is_enabled.get()


@contextmanager
def tracking(description: str, total: int, unit: str = "fit") -> Iterator[None]:
    """Show a progress bar for a job of `total` units, if the user has asked for progress bars.

    The job reports finished work by calling `advance`. When jobs are nested, only the outermost one
    gets a bar. A job whose `total` is 0 gets none.
    """
    if not _is_enabled.get() or _current_bar.get() is not None or not total:
        yield
        return
    try:
        from tqdm.auto import tqdm
    except ImportError:
        bar = _TextProgress(total, description, unit)
    else:
        bar = tqdm(total=total, desc=description, unit=unit)
        bar.unit = unit  # tqdm does not store the unit if TQDM_DISABLE has turned the bar off.
    token = _current_bar.set(bar)
    try:
        yield
    finally:
        _current_bar.reset(token)
        bar.close()


def advance(count: int, unit: str = "fit") -> None:
    """Move the current progress bar on by `count`, if there is a bar and it counts in `unit`."""
    bar = _current_bar.get()
    if bar is not None and bar.unit == unit:
        bar.update(min(count, bar.total - bar.n))
