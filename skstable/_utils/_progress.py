"""Progress bars for long jobs."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# Without tqdm, a line is printed at most this often, in seconds.
_PATIENCE = 2.0


class _PlainLines:
    """The part of tqdm's interface that is used here."""

    def __init__(self, total: int, desc: str, unit: str) -> None:
        self.total, self.description, self.unit, self.n = total, desc, unit, 0
        self.start = self.last = time.perf_counter()

    def _print(self) -> None:
        self.last = time.perf_counter()
        done = f"{self.n / self.total:.0%} ({self.n}/{self.total} {self.unit}s)"
        line = f"{self.description}: {done} in {self.last - self.start:.0f} s"
        print(line, file=sys.stderr, flush=True)

    def update(self, count: int) -> None:
        self.n += count
        if self.n < self.total and time.perf_counter() - self.last > _PATIENCE:
            self._print()

    def close(self) -> None:
        self._print()


_wanted: ContextVar[bool] = ContextVar("wanted", default=False)
_bar: ContextVar[Any] = ContextVar("bar", default=None)


@contextmanager
def progress() -> Iterator[None]:
    """Show a progress bar for the long jobs that run inside a ``with`` block.

    Those are wide fits, rolling windows, bootstraps, tests, searches and studies, with any number
    of workers. The bar is tqdm's, which becomes a widget in a notebook. Without tqdm, plain lines
    go to standard error.

    Examples
    --------
    >>> import skstable
    >>> X = skstable.Stable(1.5).rvs((250, 2000), random_state=0)
    >>> with skstable.progress():
    ...     fit = skstable.McCulloch().fit(X)
    """
    token = _wanted.set(True)
    try:
        yield
    finally:
        _wanted.reset(token)


def shows_progress() -> bool:
    return _wanted.get()


@contextmanager
def tracking(description: str, total: int, unit: str = "fit") -> Iterator[None]:
    """A job of `total` units. Only the outermost one has a bar."""
    if not _wanted.get() or _bar.get() is not None or not total:
        yield
        return
    try:
        from tqdm.auto import tqdm
    except ImportError:
        bar = _PlainLines(total, description, unit)
    else:
        bar = tqdm(total=total, desc=description, unit=unit)
        bar.unit = unit  # which a bar that TQDM_DISABLE has turned off does not keep
    token = _bar.set(bar)
    try:
        yield
    finally:
        _bar.reset(token)
        bar.close()


def advance(count: int, unit: str = "fit") -> None:
    """Report finished work, which counts if the bar is in that unit."""
    bar = _bar.get()
    if bar is not None and bar.unit == unit:
        bar.update(min(count, bar.total - bar.n))
