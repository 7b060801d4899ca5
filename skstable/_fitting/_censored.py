"""Series whose values are exact, but for those at or past a limit."""

from dataclasses import dataclass, field

import numpy as np

from skstable._fitting._objectives import IntervalLikelihood, LogLikelihood, PartlyExact
from skstable._fitting._sample import Sample
from skstable._numerics import Coordinates
from skstable._utils import Array

# Stand-ins follow a power tail of this index. Its scale is the first figure, plus the second times
# the distance of the limit from the median, which matches the stable law of that index.
_INDEX, _SCALE_AT_MEDIAN, _SCALE_GROWTH = 1.5, 0.7, 0.6


@dataclass(frozen=True)
class CensoredSample(Sample):
    """Its censored values are stand-ins, spread over a likely tail. Only starts look at them."""

    # -1 for a value that is censored below, 1 above, and 0 for an exact one.
    side: Array = field(default_factory=lambda: np.empty(0))

    @classmethod
    def with_stand_ins(cls, sample: Sample) -> "CensoredSample":
        recorded, values = sample.recorded, sample.values.copy()
        side = (values >= recorded.high).astype(np.int8) - (values <= recorded.low)
        shares = np.broadcast_to(sample.shares(), values.shape)
        below = shares.cumsum(axis=1) - shares / 2
        for sign, beyond in (-1, below), (1, 1 - below):
            censored = side == sign
            total = np.broadcast_to((shares * censored).sum(axis=1, keepdims=True), values.shape)
            scale = _SCALE_AT_MEDIAN + _SCALE_GROWTH * np.abs(values[censored])
            excess = (total[censored] / beyond[censored].clip(1e-12)) ** (1 / _INDEX) - 1
            values[censored] += sign * scale * excess
        return cls(**{**vars(sample), "values": values, "side": side})

    def likelihood(self, coordinates: Coordinates) -> PartlyExact:
        """The mean of the log density of exact values, and of the log tail of censored ones."""
        shares, exact = np.broadcast_to(self.shares(), self.values.shape), self.side == 0
        # What does not count is read at an exact value, where the law cannot be impossible.
        middle = exact.argmax(axis=1) + exact.sum(axis=1) // 2
        harmless = np.take_along_axis(self.values, middle[:, None], axis=1)
        used = exact.any(axis=0)
        values, weights = np.where(exact, self.values, harmless), shares * exact
        densities = LogLikelihood(coordinates, values[:, used], weights[:, used])

        beyond = np.column_stack([(shares * (self.side == sign)).sum(axis=1) for sign in (-1, 1)])
        limits = np.where(beyond > 0, np.hstack(self.recorded.edges()), harmless)
        ends = np.pad(limits, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
        return PartlyExact(densities, IntervalLikelihood(coordinates, ends, beyond))
