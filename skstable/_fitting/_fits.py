"""The results of fitting many series."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skstable._numerics import ALPHA, ALPHA_MIN, BETA, LOC, SCALE
from skstable._utils import Array, Parameter

STABLE_PARAMETERS = (
    Parameter("alpha", ALPHA_MIN, 2),
    Parameter("beta", -1, 1),
    Parameter("scale", 0, in_logs=True),
    Parameter("loc"),
)
SYMMETRIC_FAMILIES = ("stable", "linnik")


@dataclass
class Fits:
    """Results with a row for each series, in the data's units. A series that failed holds NaN."""

    # Alpha, beta, scale, S0 location and any rates, along the last axis.
    parameters: Array
    # The number of values, or the sum of their weights.
    n_values: Array
    # A method's own results, and what its error bars need.
    statistics: dict[str, Array] = field(default_factory=dict)
    # For each cause, the series that are to be warned about, and those that have no fit.
    warnings: dict[str, Array] = field(default_factory=dict)
    failures: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def empty(cls, count: int, n_parameters: int) -> "Fits":
        return cls(np.full((count, n_parameters), np.nan), np.zeros(count))

    @classmethod
    def from_dict(cls, arrays: dict[str, Array]) -> "Fits":
        statistics = dict(arrays)
        return cls(statistics.pop("parameters"), statistics.pop("n_values"), statistics)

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
        return Fits(self.parameters[rows], self.n_values[rows], kept)

    def record(self, rows: Array | slice, part: "Fits") -> None:
        """Write `part` into these rows."""
        self.parameters[rows], self.n_values[rows] = part.parameters, part.n_values
        record_details(self, rows, part)


@dataclass
class Estimate:
    """A method's results for a block, in the standardised units of its `Sample`."""

    # Alpha, beta, scale and S0 location of each series.
    parameters: Array
    # The method's own results, and what its error bars need.
    statistics: dict[str, Array] = field(default_factory=dict)
    # For each cause, the series that are to be warned about, and those that have no fit.
    warnings: dict[str, Array] = field(default_factory=dict)
    failures: dict[str, Array] = field(default_factory=dict)

    def record(self, rows: Array, part: "Estimate") -> None:
        """Write `part` into these rows."""
        self.parameters[rows] = part.parameters
        record_details(self, rows, part)


def record_details(whole: Any, rows: Array | slice, part: Any) -> None:
    """Write the statistics, warnings and failures of `part` into these rows of `whole`."""
    count = len(whole.parameters)
    for name, values in part.statistics.items():
        if name not in whole.statistics:
            blank = np.nan if values.dtype.kind == "f" else 0
            whole.statistics[name] = np.full((count, *values.shape[1:]), blank, values.dtype)
        whole.statistics[name][rows] = values
    for mine, theirs in ((whole.warnings, part.warnings), (whole.failures, part.failures)):
        for cause, mask in theirs.items():
            mine.setdefault(cause, np.zeros(count, dtype=bool))[rows] = mask
