"""Standard errors, confidence intervals and summary tables for any list of named parameters.

An estimator describes its fit in a `FitRecord`, and inherits the public methods from `Results`.
"""

import copy
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri
from sklearn.utils.validation import check_is_fitted

from skstable._utils._checks import check_real, require
from skstable._utils._state import is_fitted_name
from skstable._utils._typing import Array
from skstable._utils._warnings import Diagnostics, column_labeller

# A summary prints at most this many series, and then says how many it has left out.
_MAX_SERIES_IN_SUMMARY = 50
# The sentences of a summary are wrapped at this width, which is that of its table.
_NOTE_WIDTH = 70
# This cap keeps the interval of a positive parameter finite, however large its standard error is.
_MAX_LOG_HALF_WIDTH = 50
# These attributes take some work and may warn, so they are computed only when a user reads them.
_LAZY_ATTRIBUTES = "std_errors_", "covariance_", "distribution_"
_UNCONVERGED_NOTE = (
    "The search did not converge, so these estimates are not an optimum, and their errors mean "
    "little. The warning from fit says why."
)


class Summary(str):
    """A string that is displayed as it is printed, so that a table is readable at the prompt."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


class JTestResult(NamedTuple):
    """The result of Hansen's J test of overidentifying restrictions.

    The test applies when a model is fitted by matching more statistics than it has parameters. A
    small `pvalue` is evidence that the model cannot match them all.
    """

    statistic: Any
    pvalue: Any


class Parameter(NamedTuple):
    """A model parameter: its name, the bounds of its range, and how it changes with the units.

    If the data x become ``a x + b`` for a positive a, the parameter is multiplied by
    ``a ** unit_power``. A location also has b added.
    """

    name: str
    low: float = -np.inf
    high: float = np.inf
    # If true, the optimisation and the confidence interval use the logarithm of the parameter.
    log_transformed: bool = False
    unit_power: int = 0
    is_location: bool = False


def column_heading(sizes: Array, names: Sequence[Any] | None, is_1d: bool) -> Callable[[int], str]:
    """Return a function that gives the heading of each column in a summary, such as "x (n = 250)".

    `sizes` holds the sample size of each column. After a 1-D input the heading is only the size.
    """

    def heading(column: int) -> str:
        size = f"n = {sizes[column]:.10g}"
        if is_1d:
            return size
        return f"column {column} ({size})" if names is None else f"{names[column]} ({size})"

    return heading


class Uncertainty(NamedTuple):
    """The standard errors and covariance matrices of the estimates for several series.

    Their shapes are (n_series, n_parameters) and (n_series, n_parameters, n_parameters). The
    entries for a fixed parameter are 0.
    """

    std_errors: Array
    covariance: Array

    @classmethod
    def in_units(cls, covariance: Array, units: Array) -> "Uncertainty":
        """Convert the covariance of standardised parameters to the units of the data.

        `covariance` is the covariance of ``parameters / units``, where `units` has shape (n_series,
        n_parameters).
        """
        errors = np.sqrt(np.abs(covariance.diagonal(axis1=1, axis2=2))) * units
        return cls(errors, covariance * units[:, None] * units[..., None])


def confidence_intervals(
    parameters: Sequence[Parameter],
    estimates: Array,
    errors: Array,
    level: float,
    unidentified: ArrayLike = False,
) -> Array:
    """Return Wald intervals ``estimate +- z * error``, clipped to the range of each parameter.

    For a parameter that is handled on the log scale (`Parameter.log_transformed`), the interval is
    ``estimate * exp(+- z * error / estimate)``.

    Parameters
    ----------
    parameters : sequence of Parameter
        The range of each parameter.
    estimates, errors : ndarray of shape (..., n_parameters)
        The estimates and their standard errors.
    level : float
        The confidence level, which sets the normal quantile z.
    unidentified : bool or array-like of shape (..., n_parameters), default=False
        The estimates that have no effect on the law. Unless it is fixed, such a parameter gets its
        whole range as its interval.

    Returns
    -------
    ndarray of shape (..., n_parameters, 2)
        The lower and upper ends.
    """
    _, low, high, log_transformed, *_ = (
        np.array(part)[:, None] for part in zip(*parameters, strict=True)
    )
    centre = estimates[..., None]
    offsets = ndtri((1 + level) / 2) * errors[..., None] * np.array([-1, 1])
    with np.errstate(all="ignore"):
        log_scale_bounds = centre * np.exp(np.minimum(offsets / centre, _MAX_LOG_HALF_WIDTH))
    bounds = np.clip(np.where(log_transformed, log_scale_bounds, centre + offsets), low, high)
    gets_full_range = np.logical_and(unidentified, errors > 0)[..., None]
    return np.where(gets_full_range, np.hstack([low, high]), bounds)


class FitRecord(NamedTuple):
    """The estimates of a fit, with everything that `Results` needs to report them.

    Attributes
    ----------
    parameters : tuple of Parameter
        The name and range of each parameter.
    values : ndarray of shape (n_series, n_parameters)
        The estimates, in the units of the data.
    uncertainty : callable
        Returns the `Uncertainty`. It is called on first use, so that fitting stays cheap.
    title : str
        The first line of the summary.
    heading : callable
        Maps the position of a series to the line that heads it in the summary.
    labels : sequence, optional
        The names of the series, if they have any.
    noun : str, default="column"
        What messages and tables call a series.
    caveats : callable, optional
        Maps the standard errors to a dict of reasons why they may be unreliable. Each reason has
        a mask of the series that it concerns.
    unidentified : bool or array-like of shape (n_series, n_parameters), default=False
        The estimates that have no effect on the law, such as beta at alpha = 2.
    intervals : callable, optional
        Maps the standard errors and a confidence level to the intervals. By default they come
        from `confidence_intervals`.
    first_lines, more_lines : callable, optional
        Each maps a confidence level to extra lines for each series, which the summary shows before
        and after the parameters.
    log_likelihood : ndarray of shape (n_series,), optional
        The log-likelihood of all the values at the estimates, if the method computes it.
    """

    parameters: tuple[Parameter, ...]
    values: Array
    uncertainty: Callable[[], Uncertainty]
    title: str
    heading: Callable[[int], str]
    labels: Sequence[Any] | None = None
    noun: str = "column"
    caveats: Callable[[Array], dict[str, Array]] = lambda errors: {}
    unidentified: ArrayLike = False
    intervals: Callable[[Array, float], Array] | None = None
    first_lines: Callable[[float], list[list[str]]] | None = None
    more_lines: Callable[[float], list[list[str]]] | None = None
    log_likelihood: Array | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)


def parameter_lines(
    names: tuple[str, ...], estimates: Array, errors: Array, bounds: Array, level: float
) -> list[str]:
    """Format the summary table of one series: a header line, and a line for each parameter."""
    width = max(6, *map(len, names))
    lines = [f"  {'':{width}}{'estimate':>13}{'std error':>13}{f'{100 * level:g}% interval':>26}"]
    for name, value, error, (low, high) in zip(names, estimates, errors, bounds, strict=True):
        error_columns = f"{'fixed':>13}" if error == 0 else f"{error:13.3g}{low:13.5g}{high:13.5g}"
        lines.append(f"  {name:{width}}{value:13.5g}{error_columns}")
    return lines


def note_lines(notes: Iterable[str]) -> list[str]:
    """Wrap and indent sentences for a summary."""
    return [textwrap.indent(textwrap.fill(note, _NOTE_WIDTH), "  ") for note in notes]


class Results(ABC):
    """Mixin that gives an estimator its standard errors, confidence intervals and summary tables.

    A subclass implements `_record` and sets `_is_1d`. The arrays of the record have a first axis
    for the series, which is dropped from the public results after a 1-D input.
    """

    _is_1d: bool

    @abstractmethod
    def _record(self) -> FitRecord:
        """Return the record of the most recent fit."""

    def __sklearn_is_fitted__(self) -> bool:
        return "_fits" in vars(self)

    def _shaped(self, values: Array) -> Any:
        """Drop the first axis of `values` after a 1-D input. A scalar becomes a Python number."""
        if not self._is_1d:
            return values
        return values[0].item() if values.ndim == 1 else values[0]

    def _warn_of_caveats(self, errors: Array) -> None:
        """Warn about the series whose standard errors, `errors`, may be unreliable."""
        record = self._record()
        caveats, label = record.caveats(errors), column_labeller(record.labels)
        Diagnostics(caveats).issue(type(self).__name__, label, noun=record.noun)

    def _uncertainty(self) -> Uncertainty:
        """Return the standard errors and covariances, and warn if they may be unreliable.

        They are computed on the first call and then cached. The warning is given on every call.
        """
        check_is_fitted(self)
        if "_errors" not in vars(self):
            self._errors = self._record().uncertainty()
        self._warn_of_caveats(self._errors.std_errors)
        return self._errors

    def _errors_and_bounds(self, level: float) -> tuple[Array, Array]:
        """Return the standard errors and the confidence intervals, with their axis of series."""
        check_real("level", level, 0, 1)
        errors, record = self._uncertainty().std_errors, self._record()
        if record.intervals is not None:
            return errors, record.intervals(errors, level)
        return errors, confidence_intervals(
            record.parameters, record.values, errors, level, record.unidentified
        )

    @property
    def std_errors_(self) -> Array:
        """Standard errors of the estimates, of shape (..., n_parameters); 0 for a fixed one."""
        return self._shaped(self._uncertainty().std_errors.copy())

    @property
    def covariance_(self) -> Array:
        """Covariance matrix of the estimates, of shape (..., n_parameters, n_parameters)."""
        return self._shaped(self._uncertainty().covariance.copy())

    def conf_int(self, level: float = 0.95) -> Array:
        """Return confidence intervals for the parameters, of shape (..., n_parameters, 2).

        The intervals assume independent observations, and stay inside the parameter space. A
        warning is given where their coverage is known to fall short of `level`.
        """
        return self._shaped(self._errors_and_bounds(level)[1])

    def summary(self, level: float = 0.95) -> str:
        """Return a text table of estimates, standard errors and intervals, for up to 50 series.

        It also says if a search did not converge. For an estimator of one law, it ends with the
        result of checking the fitted tails against the data.
        """
        errors, bounds = self._errors_and_bounds(level)
        record = self._record()
        first_lines = record.first_lines(level) if record.first_lines else []
        extra_lines = record.more_lines(level) if record.more_lines else []
        converged = np.broadcast_to(getattr(self, "converged_", True), len(bounds))
        lines = [record.title]
        for j, values in enumerate(record.values[:_MAX_SERIES_IN_SUMMARY]):
            lines.append(record.heading(j))
            lines += first_lines[j] if first_lines else []
            lines += parameter_lines(record.names, values, errors[j], bounds[j], level)
            if record.log_likelihood is not None:
                lines.append(f"  Log-likelihood: {record.log_likelihood[j]:.2f}")
            if not (converged[j] or np.isnan(values).all()):
                lines += note_lines([_UNCONVERGED_NOTE])
            lines += extra_lines[j] if extra_lines else []
        if len(bounds) > _MAX_SERIES_IN_SUMMARY:
            lines.append(f"... and {len(bounds) - _MAX_SERIES_IN_SUMMARY} more {record.noun}s")
        return Summary("\n".join(lines))

    def to_frame(self, level: float = 0.95) -> Any:
        """Return the results as a pandas DataFrame, with a row for each series and parameter.

        Its columns are ``estimate``, ``std_error``, and the ``lower`` and ``upper`` ends of the
        interval. After a 1-D input, the index holds only the parameters.
        """
        pandas = require("pandas", "pandas")
        errors, bounds = self._errors_and_bounds(level)
        record = self._record()
        index = pandas.Index(record.names, name="parameter")
        if not self._is_1d:
            labels = range(len(errors)) if record.labels is None else record.labels
            keys = [label if isinstance(label, tuple) else (label,) for label in labels]
            levels = [record.noun, *[None] * (len(keys[0]) - 1), "parameter"]
            rows = [(*key, name) for key in keys for name in record.names]
            index = pandas.MultiIndex.from_tuples(rows, names=levels)
        cells = np.dstack([record.values, errors, bounds]).reshape(-1, 4)
        return pandas.DataFrame(cells, index, ["estimate", "std_error", "lower", "upper"])

    # The next two methods keep `dir` and the HTML display from computing the lazy attributes.

    def __dir__(self) -> list[str]:
        names = [name for name in object.__dir__(self) if name not in _LAZY_ATTRIBUTES]
        is_listed = "_fits" in vars(self) and "_on_display" not in vars(self)
        lazy = [name for name in _LAZY_ATTRIBUTES if is_listed and hasattr(type(self), name)]
        if "_fits" not in vars(self):  # Reading a fitted attribute could start a postponed fit.
            names = [name for name in names if name in vars(self) or not is_fitted_name(name)]
            names = [name for name in names if name != "_fits"]
        return [*(name for name in names if hasattr(self, name)), *lazy]

    def _get_fitted_attr_html(self, *arguments: Any, **options: Any) -> Any:
        """Build scikit-learn's HTML table of fitted attributes, without the lazy ones.

        The versions of scikit-learn that have this method read every attribute that `dir` lists, so
        it is called on a copy whose `__dir__` leaves them out.
        """
        displayed = copy.copy(self)
        vars(displayed)["_on_display"] = True
        return super(Results, displayed)._get_fitted_attr_html(*arguments, **options)  # type: ignore[misc]


def record_of(fit: Results) -> FitRecord:
    """Return the `FitRecord` of a fitted estimator or model."""
    check_is_fitted(fit)
    return fit._record()
