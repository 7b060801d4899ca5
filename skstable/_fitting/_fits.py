"""The results of fitting many series."""

import numpy as np

from skstable._numerics import ALPHA, ALPHA_MIN, BETA, LOC, SCALE, SCALE_AND_LOC
from skstable._utils import Array, Causes, Diagnostics, Parameter

STABLE_PARAMETERS = (
    Parameter("alpha", ALPHA_MIN, 2),
    Parameter("beta", -1, 1),
    Parameter("scale", 0, in_logs=True),
    Parameter("loc"),
)
SYMMETRIC_FAMILIES = ("stable", "linnik")


class Fits:
    """The results of fitting many series, with a row for each. A series that failed holds NaN.

    A method returns them in the standardised units of its `Sample`. The batch fitter then converts
    them to the data's units, and fills in `n_values`.

    Parameters
    ----------
    parameters : ndarray of shape (n_series, n_parameters)
        Alpha, beta, the scale, the S0 location and any tempering rates.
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
        """What an estimator keeps: plain arrays, so that its pickle names no class of ours."""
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
        return ~np.isnan(self.alpha)

    @property
    def raw_alpha(self) -> Array | None:
        """Alpha before it is cut to its range, for the methods that keep that."""
        return self.statistics.get("raw_alpha", self.tail_index)

    @property
    def tail_index(self) -> Array | None:
        """The index of a method that assumes only a Pareto tail."""
        return self.statistics.get("tail_index")

    @property
    def n_extremes(self) -> Array | None:
        """The number of values behind `tail_index`."""
        return self.statistics.get("k")

    @property
    def log_likelihood(self) -> Array:
        """The mean over the standardised values, so comparable between fits of one series."""
        return self.statistics["log_likelihood"]

    def take(self, rows: Array | slice) -> "Fits":
        """Some series, without their warnings."""
        kept = {name: values[rows] for name, values in self.statistics.items()}
        return Fits(self.parameters[rows], kept, n_values=self.n_values[rows])

    def record(self, rows: Array | slice, part: "Fits") -> None:
        """Write `part` into these rows."""
        self.parameters[rows], self.n_values[rows] = part.parameters, part.n_values
        for name, values in part.statistics.items():
            if name not in self.statistics:
                blank = np.nan if values.dtype.kind == "f" else 0
                self.statistics[name] = np.full((len(self), *values.shape[1:]), blank, values.dtype)
            self.statistics[name][rows] = values
        self.diagnostics.extend(part.diagnostics, rows)

    def to_data_units(self, centre: Array, unit: Array) -> None:
        """Convert the fits of ``(x - centre) / unit`` to fits of x, in place.

        A series whose result is not a valid law gets a failure. All that failed are set to NaN.
        """
        parameters, diagnostics = self.parameters, self.diagnostics
        parameters[:, SCALE_AND_LOC] *= unit[:, None]
        parameters[:, LOC] += centre
        parameters[:, LOC + 1 :] /= unit[:, None]
        is_law = np.isfinite(parameters.sum(axis=1)) & (parameters[:, SCALE] > 0)
        if diagnostics.failures or not is_law.all():
            cause = "the method has no finite solution for these values"
            diagnostics.fail(cause, ~is_law & ~diagnostics.failed)
            parameters[diagnostics.failed] = np.nan
            diagnostics.drop_warnings_of_failed()
