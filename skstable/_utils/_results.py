"""Results."""

from collections.abc import Callable
from typing import Any, NamedTuple

from skstable._utils._typing import Array

# Series printed in a summary.
_MOST_SUMMARISED = 50


class Summary(str):
    """Text that also shows as a table at the prompt."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


def parameter_lines(
    names: tuple[str, ...], estimates: Array, errors: Array, bounds: Array, level: float
) -> list[str]:
    lines = [f"{'':8}{'estimate':>13}{'std error':>13}{f'{100 * level:g}% interval':>26}"]
    for name, value, error, (low, high) in zip(names, estimates, errors, bounds, strict=True):
        rest = f"{'fixed':>13}" if error == 0 else f"{error:13.3g}{low:13.5g}{high:13.5g}"
        lines.append(f"  {name:6}{value:13.5g}{rest}")
    return lines


def summary_of(title: str, section: Callable[[int], list[str]], count: int, noun: str) -> Summary:
    lines = [title, *(line for j in range(min(count, _MOST_SUMMARISED)) for line in section(j))]
    if count > _MOST_SUMMARISED:
        lines.append(f"... and {count - _MOST_SUMMARISED} more {noun}")
    return Summary("\n".join(lines))


class JTestResult(NamedTuple):
    """Hansen's test that the model matches more statistics than it has parameters."""

    statistic: Any
    pvalue: Any


def only_row(values: Array) -> Any:
    """The result for a bare series: its row, as a Python number if it is one."""
    return values[0].item() if values.ndim == 1 else values[0]
