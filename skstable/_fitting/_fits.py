"""The results of fitting many series."""

from functools import cache

import numpy as np

from skstable._numerics import ALPHA_MIN
from skstable._utils import Array, Causes, Diagnostics, Parameter

SCALE_PARAMETER = Parameter("scale", 0, log_transformed=True, unit_power=1)
LOC_PARAMETER = Parameter("loc", unit_power=1, is_location=True)
# The parameters of a stable law, in the order of its parameter arrays.
STABLE_PARAMETERS = (
    Parameter("alpha", ALPHA_MIN, 2),
    Parameter("beta", -1, 1),
    SCALE_PARAMETER,
    LOC_PARAMETER,
)
# The laws that a symmetric method can be asked to fit.
SYMMETRIC_FAMILIES = ("stable", "linnik")


@cache
def _bounds(declared: tuple[Parameter, ...]) -> Array:
    return np.array([(each.low, each.high) for each in declared], dtype=float).T


def clipped(declared: tuple[Parameter, ...], values: Array) -> Array:
    """Return the parameters on the last axis of `values`, cut to their ranges."""
    low, high = _bounds(declared)
    return np.minimum(np.maximum(values, low), high)


def standardised(
    declared: tuple[Parameter, ...], values: Array, centre: float, unit: float
) -> Array:
    """Convert the parameters of a law of x to those of the law of ``(x - centre) / unit``."""
    shift = [centre if each.is_location else 0 for each in declared]
    return (values - shift) * [unit**-each.unit_power for each in declared]


class Fits:
    """The results of fitting many series, with a row for each. A series that failed holds NaN.

    A method returns them in the standardised units of its `Sample`. The batch fitter then converts
    them to the data's units, and fills in `n_values`.

    Parameters
    ----------
    parameters : ndarray of shape (n_series, n_parameters)
        The estimates, in the order of `declared`. ``fits["scale"]`` is the column of that name.
    statistics : dict of ndarray, optional
        The method's own results, and whatever its standard errors need.
    warnings, failures : mapping, optional
        The first entries of `diagnostics`: see `Diagnostics`.
    n_values : ndarray of shape (n_series,), optional
        The number of values in each series, or the sum of their weights.
    declared : tuple of Parameter, optional
        The parameters of the law; by default those of the stable law, in S0. The batch fitter sets
        them to those of the method.
    """

    def __init__(
        self,
        parameters: Array,
        statistics: dict[str, Array] | None = None,
        warnings: Causes | None = None,
        failures: Causes | None = None,
        *,
        n_values: Array | None = None,
        declared: tuple[Parameter, ...] = STABLE_PARAMETERS,
    ) -> None:
        self.parameters, self.statistics, self.declared = parameters, statistics or {}, declared
        self.n_values = np.zeros(len(parameters)) if n_values is None else n_values
        self.diagnostics = Diagnostics(warnings or {}, failures or {}, n_series=len(parameters))

    @classmethod
    def empty(
        cls,
        count: int,
        declared: tuple[Parameter, ...] = STABLE_PARAMETERS,
        n_values: Array | None = None,
    ) -> "Fits":
        """Return results for `count` series that have no fit yet."""
        return cls(np.full((count, len(declared)), np.nan), n_values=n_values, declared=declared)

    @classmethod
    def from_dict(cls, arrays: dict[str, Array], declared: tuple[Parameter, ...]) -> "Fits":
        """Rebuild the results from what `as_dict` returned."""
        statistics = dict(arrays)
        parameters, n_values = statistics.pop("parameters"), statistics.pop("n_values")
        return cls(parameters, statistics, n_values=n_values, declared=declared)

    def as_dict(self) -> dict[str, Array]:
        """Return the results as a dict of arrays, without the diagnostics.

        Estimators store this dict, so that their pickles refer to no private class.
        """
        return {"parameters": self.parameters, "n_values": self.n_values, **self.statistics}

    def __len__(self) -> int:
        return len(self.parameters)

    def __getitem__(self, name: str) -> Array:
        return self.parameters[:, [each.name for each in self.declared].index(name)]

    @property
    def succeeded(self) -> Array:
        """The mask of the series that have a fit. The others are NaN in every parameter."""
        return ~np.isnan(self.parameters[:, 0])

    @property
    def tail_index(self) -> Array | None:
        """The tail index of a method that assumes only a Pareto tail, or else None."""
        return self.statistics.get("tail_index")

    @property
    def n_extremes(self) -> Array | None:
        """The number of extreme values from which `tail_index` was estimated, or None."""
        return self.statistics.get("k")

    @property
    def log_likelihood(self) -> Array:
        """The mean log-likelihood of the standardised values, to compare fits of one series."""
        return self.statistics["log_likelihood"]

    def take(self, rows: Array | slice) -> "Fits":
        """Return the results of the series in `rows`, without their diagnostics."""
        kept = {name: values[rows] for name, values in self.statistics.items()}
        return Fits(
            self.parameters[rows], kept, n_values=self.n_values[rows], declared=self.declared
        )

    def record(self, rows: Array | slice, part: "Fits") -> None:
        """Copy the results and diagnostics of `part` into the series that `rows` indexes."""
        self.parameters[rows], self.n_values[rows] = part.parameters, part.n_values
        for name, values in part.statistics.items():
            if name not in self.statistics:
                blank = np.nan if values.dtype.kind == "f" else 0
                self.statistics[name] = np.full((len(self), *values.shape[1:]), blank, values.dtype)
            self.statistics[name][rows] = values
        self.diagnostics.extend(part.diagnostics, rows)

    def warned(self, causes: Causes) -> "Fits":
        """Add warnings for those of the series that have a fit, and return these results."""
        for cause, applies in causes.items():
            self.diagnostics.warn(cause, applies & self.succeeded)
        return self

    def to_data_units(self, centre: Array, unit: Array) -> None:
        """Convert the fitted laws of ``(x - centre) / unit`` to those of x, in place."""
        for column, parameter in zip(self.parameters.T, self.declared, strict=True):
            if parameter.unit_power > 0:
                column *= unit**parameter.unit_power
            elif parameter.unit_power < 0:
                column /= unit**-parameter.unit_power
            if parameter.is_location:
                column += centre

    def blank_failures(self) -> None:
        """Set the series that failed to NaN, including any whose result is not a valid law."""
        parameters, diagnostics = self.parameters, self.diagnostics
        is_law = np.isfinite(parameters.sum(axis=1))
        for column, parameter in zip(parameters.T, self.declared, strict=True):
            if parameter.log_transformed:
                is_law &= column > 0
        if diagnostics.failures or not is_law.all():
            cause = "the method has no finite solution for these values (try MaximumLikelihood)"
            diagnostics.fail(cause, ~is_law & ~diagnostics.failed)
            parameters[diagnostics.failed] = np.nan
            diagnostics.drop_warnings_of_failed()
