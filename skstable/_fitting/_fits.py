"""The results of fitting many series."""

from dataclasses import dataclass, field

import numpy as np

from skstable._fitting._sample import record_details
from skstable._numerics import ALPHA, BETA, LOC, SCALE
from skstable._utils import Array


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
