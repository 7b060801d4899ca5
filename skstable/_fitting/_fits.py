"""The results of fitting many series."""

import numpy as np

from skstable._numerics import ALPHA, ALPHA_MIN, BETA, LOC, SCALE, SCALE_AND_LOC
from skstable._utils import Array, Causes, Diagnostics, Parameter

# The parameters of a stable law, with their ranges, in the order of every parameter array.
STABLE_PARAMETERS = (
    Parameter("alpha", ALPHA_MIN, 2),
    Parameter("beta", -1, 1),
    Parameter("scale", 0, log_transformed=True),
    Parameter("loc"),
)
# The laws that a symmetric method can be asked to fit.
SYMMETRIC_FAMILIES = ("stable", "linnik")


class Fits:
    """The results of fitting many series, with a row for each. A series that failed holds NaN.

    A method returns them in the standardised units of its `Sample`. The batch fitter then converts
    them to the data's units, and fills in `n_values`.

    Parameters
    ----------
    parameters : ndarray of shape (n_series, n_parameters)
        Alpha, beta, the scale, the S0 location and any tempering rates. A fit of a tail alone has
        parameters of its own.
    statistics : dict of ndarray, optional
        The method's own results, and whatever its standard errors need.
    warnings, failures : mapping, optional
        The first entries of `diagnostics`: see `Diagnostics`.
    n_values : ndarray of shape (n_series,), optional
        The number of values in each series, or the sum of their weights.
    """

    def __init__(
        self,
        parameters: Array,
        statistics: dict[str, Array] | None = None,
        warnings: Causes | None = None,
        failures: Causes | None = None,
        *,
        n_values: Array | None = None,
    ) -> None:
        self.parameters, self.statistics = parameters, statistics or {}
        self.n_values = np.zeros(len(parameters)) if n_values is None else n_values
        self.diagnostics = Diagnostics(warnings or {}, failures or {}, n_series=len(parameters))

    @classmethod
    def empty(cls, count: int, n_parameters: int = 4, n_values: Array | None = None) -> "Fits":
        """Return results for `count` series that have no fit yet."""
        return cls(np.full((count, n_parameters), np.nan), n_values=n_values)

    @classmethod
    def from_dict(cls, arrays: dict[str, Array]) -> "Fits":
        """Rebuild the results from what `as_dict` returned."""
        statistics = dict(arrays)
        parameters, n_values = statistics.pop("parameters"), statistics.pop("n_values")
        return cls(parameters, statistics, n_values=n_values)

    def as_dict(self) -> dict[str, Array]:
        """Return the results as a dict of arrays, without the diagnostics.

        Estimators store this dict, so that their pickles refer to no private class.
        """
        return {"parameters": self.parameters, "n_values": self.n_values, **self.statistics}

    def __len__(self) -> int:
        return len(self.parameters)

    @property
    def alpha(self) -> Array:
        return self.parameters[:, ALPHA]

    @property
    def beta(self) -> Array:
        return self.parameters[:, BETA]

    @property
    def scale(self) -> Array:
        return self.parameters[:, SCALE]

    @property
    def loc(self) -> Array:
        return self.parameters[:, LOC]

    @property
    def succeeded(self) -> Array:
        """The mask of the series that have a fit."""
        return ~np.isnan(self.alpha)

    @property
    def raw_alpha(self) -> Array | None:
        """The estimate of alpha before it was clipped to its range, if the method keeps it."""
        return self.statistics.get("raw_alpha", self.tail_index)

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
        return Fits(self.parameters[rows], kept, n_values=self.n_values[rows])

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
        self.parameters[:, SCALE_AND_LOC] *= unit[:, None]
        self.parameters[:, LOC] += centre
        self.parameters[:, LOC + 1 :] /= unit[:, None]

    def blank_failures(self, scale_position: int = SCALE) -> None:
        """Set the series that failed to NaN, including any whose result is not a valid law."""
        parameters, diagnostics = self.parameters, self.diagnostics
        is_law = np.isfinite(parameters.sum(axis=1)) & (parameters[:, scale_position] > 0)
        if diagnostics.failures or not is_law.all():
            cause = "the method has no finite solution for these values (try MaximumLikelihood)"
            diagnostics.fail(cause, ~is_law & ~diagnostics.failed)
            parameters[diagnostics.failed] = np.nan
            diagnostics.drop_warnings_of_failed()
