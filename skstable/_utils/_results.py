"""Errors, intervals and summaries, written once for any list of named parameters."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri
from sklearn.utils.validation import check_is_fitted

from skstable._utils._checks import check_real, require
from skstable._utils._typing import Array
from skstable._utils._warnings import Diagnostics, column_labeller

# Series printed in a summary.
_MOST_SUMMARISED = 50
# Keeps the interval of a positive parameter finite, however large its error.
_LARGEST_LOG_STEP = 50
_ON_FIRST_USE = "std_errors_", "covariance_"


class Summary(str):
    """Text that also shows as a table at the prompt."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


class JTestResult(NamedTuple):
    """Hansen's test that the model matches more statistics than it has parameters."""

    statistic: Any
    pvalue: Any


class Parameter(NamedTuple):
    """The name and the range of a parameter."""

    name: str
    low: float = -np.inf
    high: float = np.inf
    # Whether it is searched, and its interval taken, in the logarithm.
    in_logs: bool = False


def column_heading(sizes: Array, names: Sequence[Any] | None, is_1d: bool) -> Callable[[int], str]:
    """The `FitRecord.heading` of a fit to the columns of a table, which have these `sizes`."""

    def heading(column: int) -> str:
        size = f"n = {sizes[column]:.10g}"
        if is_1d:
            return size
        return f"column {column} ({size})" if names is None else f"{names[column]} ({size})"

    return heading


class Uncertainty(NamedTuple):
    """Error bars of shapes (n_series, k) and (n_series, k, k); 0 for a fixed parameter."""

    std_errors: Array
    covariance: Array

    @classmethod
    def in_units(cls, covariance: Array, units: Array) -> "Uncertainty":
        """From the covariance of the parameters over their `units`, (n_series, n_parameters)."""
        errors = np.sqrt(np.abs(covariance.diagonal(axis1=1, axis2=2))) * units
        return cls(errors, covariance * units[:, None] * units[..., None])


def confidence_intervals(
    parameters: Sequence[Parameter],
    estimates: Array,
    errors: Array,
    level: float,
    unidentified: ArrayLike = False,
) -> Array:
    """``estimate -+ z error`` on a new last axis, cut to each parameter's range.

    An estimate that is `unidentified` gets all of that range.
    """
    _, low, high, in_logs = (np.array(part)[:, None] for part in zip(*parameters, strict=True))
    centre = estimates[..., None]
    steps = ndtri((1 + level) / 2) * errors[..., None] * np.array([-1, 1])
    with np.errstate(all="ignore"):
        by_factors = centre * np.exp(np.minimum(steps / centre, _LARGEST_LOG_STEP))
    bounds = np.clip(np.where(in_logs, by_factors, centre + steps), low, high)
    whole = np.logical_and(unidentified, errors > 0)[..., None]
    return np.where(whole, np.hstack([low, high]), bounds)


class FitRecord(NamedTuple):
    """What a fit has found. Arrays have shape (n_series, n_parameters), in the data's units."""

    parameters: tuple[Parameter, ...]
    values: Array
    # It is called on first use, so that fitting stays cheap.
    uncertainty: Callable[[], Uncertainty]
    title: str
    # The line that heads each series, by its number; their names if any; and what they are.
    heading: Callable[[int], str]
    labels: Sequence[Any] | None = None
    noun: str = "column"
    # From the standard errors to the series whose error bars are not to be trusted, by reason.
    caveats: Callable[[Array], dict[str, Array]] = lambda errors: {}
    # The estimates that have no effect on the law.
    unidentified: ArrayLike = False
    # From the standard errors and a level to the intervals, if not `confidence_intervals`.
    intervals: Callable[[Array, float], Array] | None = None
    # From a level to what the summary of each series says after the parameters.
    more_lines: Callable[[float], list[list[str]]] | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)


def _parameter_lines(
    names: tuple[str, ...], estimates: Array, errors: Array, bounds: Array, level: float
) -> list[str]:
    width = max(6, *map(len, names))
    lines = [f"  {'':{width}}{'estimate':>13}{'std error':>13}{f'{100 * level:g}% interval':>26}"]
    for name, value, error, (low, high) in zip(names, estimates, errors, bounds, strict=True):
        rest = f"{'fixed':>13}" if error == 0 else f"{error:13.3g}{low:13.5g}{high:13.5g}"
        lines.append(f"  {name:{width}}{value:13.5g}{rest}")
    return lines


class Results(ABC):
    """The error bars of an estimator that fits named parameters to each of several series.

    The arrays of its record have a first axis of series, which the user does not see after a 1-D
    input.
    """

    _is_1d: bool

    @abstractmethod
    def _record(self) -> FitRecord:
        """That of the last fit."""

    def __sklearn_is_fitted__(self) -> bool:
        return "_fits" in vars(self)

    def _shaped(self, values: Array) -> Any:
        if not self._is_1d:
            return values
        return values[0].item() if values.ndim == 1 else values[0]

    def _warn_of_caveats(self, errors: Array) -> None:
        record = self._record()
        caveats, label = record.caveats(errors), column_labeller(record.labels)
        Diagnostics(caveats).issue(type(self).__name__, label, noun=record.noun)

    def _uncertainty(self) -> Uncertainty:
        """The error bars, which are kept after their first use."""
        check_is_fitted(self)
        if "_errors" not in vars(self):
            self._errors = self._record().uncertainty()
        self._warn_of_caveats(self._errors.std_errors)
        return self._errors

    def _errors_and_bounds(self, level: float) -> tuple[Array, Array]:
        check_real("level", level, 0, 1)
        errors, record = self._uncertainty().std_errors, self._record()
        if record.intervals is not None:
            return errors, record.intervals(errors, level)
        known = record.parameters, record.values
        return errors, confidence_intervals(*known, errors, level, record.unidentified)

    @property
    def std_errors_(self) -> Array:
        """Standard errors, with the parameters on the last axis; 0 for fixed ones."""
        return self._shaped(self._uncertainty().std_errors.copy())

    @property
    def covariance_(self) -> Array:
        """Covariance of the parameters, on the last two axes."""
        return self._shaped(self._uncertainty().covariance.copy())

    def conf_int(self, level: float = 0.95) -> Array:
        """Confidence intervals, of shape (..., n_parameters, 2).

        They assume independent values, and stay inside the parameter space. Where they are known
        to cover too rarely, they come with a warning.
        """
        return self._shaped(self._errors_and_bounds(level)[1])

    def summary(self, level: float = 0.95) -> str:
        """A table of estimates, standard errors and intervals, for up to 50 series."""
        errors, bounds = self._errors_and_bounds(level)
        estimates = self._record()
        more = estimates.more_lines(level) if estimates.more_lines else []
        lines = [estimates.title]
        for j, values in enumerate(estimates.values[:_MOST_SUMMARISED]):
            lines.append(estimates.heading(j))
            lines += _parameter_lines(estimates.names, values, errors[j], bounds[j], level)
            lines += more[j] if more else []
        if len(bounds) > _MOST_SUMMARISED:
            lines.append(f"... and {len(bounds) - _MOST_SUMMARISED} more {estimates.noun}s")
        return Summary("\n".join(lines))

    def to_frame(self, level: float = 0.95) -> Any:
        """The results as a pandas DataFrame, with a row for each series and parameter.

        Its columns are ``estimate``, ``std_error``, and the ``lower`` and ``upper`` ends of the
        interval. After a 1-D input, the index holds only the parameters.
        """
        pandas = require("pandas", "pandas")
        errors, bounds = self._errors_and_bounds(level)
        found = self._record()
        index = pandas.Index(found.names, name="parameter")
        if not self._is_1d:
            labels = range(len(errors)) if found.labels is None else found.labels
            keys = [label if isinstance(label, tuple) else (label,) for label in labels]
            levels = [found.noun, *[None] * (len(keys[0]) - 1), "parameter"]
            rows = [(*key, name) for key in keys for name in found.names]
            index = pandas.MultiIndex.from_tuples(rows, names=levels)
        cells = np.dstack([found.values, errors, bounds]).reshape(-1, 4)
        return pandas.DataFrame(cells, index, ["estimate", "std_error", "lower", "upper"])

    # Listing and displaying a fit must not compute its error bars.

    def __dir__(self) -> list[str]:
        names = [name for name in object.__dir__(self) if name not in _ON_FIRST_USE]
        lazy = _ON_FIRST_USE if "_fits" in vars(self) and "_on_display" not in vars(self) else ()
        return [*(name for name in names if hasattr(self, name)), *lazy]

    def _get_fitted_attr_html(self, *arguments: Any, **options: Any) -> Any:
        """scikit-learn's display, where it has one of these, reads all that `dir` lists."""
        shown = copy.copy(self)
        vars(shown)["_on_display"] = True
        return super(Results, shown)._get_fitted_attr_html(*arguments, **options)  # type: ignore[misc]


def record_of(fit: Results) -> FitRecord:
    """What a fitted estimator or model has found."""
    check_is_fitted(fit)
    return fit._record()
