"""Maximum likelihood for any continuous family of SciPy, in any units.

SciPy's own ``fit`` depends much on the units and the origin of the data, and often stops early if
the support ends at the smallest value. Its results from several origins serve here as starts.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from skstable._utils import Array

# The starts are fitted to at most this many quantiles of the values.
_MAX_START_VALUES = 2000
# The search is run from this many of the best starts.
_N_SEARCHES = 2
# An extreme value counts with a log density of at most this much above that of its neighbour. The
# likelihood then stays bounded where the density is infinite at the end of the support.
_MAX_SPIKE = 3.0
# To rank the starts, a log density of -inf counts as this, which is just below that of any double.
_UNDERFLOW = -750.0
# A search stops when the log-likelihood varies by this much over its simplex.
_TOLERANCE = 1e-4
# It may use this many evaluations for each parameter.
_MAX_EVALUATIONS = 300
# The first simplex has this size in the variables, and the second in the log of a gap.
_STEP, _GAP_STEP = 0.1, 1.0


class Training(NamedTuple):
    """The values to which a law is fitted.

    Attributes
    ----------
    values : ndarray of shape (n,)
    weights : ndarray of shape (n,) or None
        They have a mean of 1.
    piles : tuple of (low, high)
        The first and last interval of a column with ties, if they hold several values. A density
        may be too steep there to be fitted to values that are spread over them.
    """

    values: Array
    weights: Array | None = None
    piles: tuple[tuple[float, float], ...] = ()

    def take(self, rows: Array) -> "Training":
        weights = None if self.weights is None else self.weights[rows] / self.weights[rows].mean()
        return Training(self.values[rows], weights, self.piles)

    def mean(self, terms: Array) -> float:
        return float(np.average(terms, weights=self.weights))

    def quantiles(self, count: int) -> Array:
        """Return the values in the middle of `count` parts of equal weight, in increasing order."""
        order = self.values.argsort()
        reached = np.cumsum(np.ones(order.size) if self.weights is None else self.weights[order])
        return self.values[
            order[reached.searchsorted((np.arange(count) + 0.5) * order.size / count)]
        ]

    def centre_and_unit(self) -> tuple[float, float]:
        """Return the median and half the interquartile range."""
        lower, centre, upper = np.quantile(self.values, [0.25, 0.5, 0.75])
        return centre, upper / 2 - lower / 2


class _Likelihood:
    """The likelihood of a `family`, as a function of variables that have no bounds.

    The variables are the shapes, in logs if they must be positive, and two more. If the standard
    law ends on one side, these are the log of the gap between that end and the extreme value, and
    the log scale. If it ends on both, they are the logs of both gaps. Otherwise they are the
    location and the log scale. All are measured in half interquartile ranges.
    """

    def __init__(self, family: Any, data: Training) -> None:
        self.family, (self.centre, self.unit) = family, data.centre_and_unit()
        values, weights, _ = data.take(data.values.argsort())
        weights = np.ones(values.size) if weights is None else weights
        self.extremes, self.has_end = values[[0, -1]], np.isfinite([family.a, family.b])
        inside = [(low <= values) & (values <= high) for low, high in data.piles]
        self.piles = [
            (np.array(p), weights @ rows)
            for p, rows in zip(data.piles, inside, strict=True)
            if rows.any()
        ]
        is_exact = ~np.any([np.zeros(values.size, dtype=bool), *inside], axis=0)
        self.values, self.weights = values[is_exact], weights[is_exact]
        # The support need only reach into a pile, and not to the values that were spread over it.
        for (low, high), _ in self.piles:
            if low <= values[0]:
                self.extremes[0] = high
            else:
                self.extremes[1] = low
        self.is_positive = np.zeros(family.numargs, dtype=bool)

    def __call__(self, parameters: Array, floor: float = -np.inf) -> float:
        """Return the log-likelihood of the shapes, the location and the scale."""
        logs = self.family.logpdf(self.values, *parameters)
        if logs.size > 1:
            logs[[0, -1]] = np.minimum(logs[[0, -1]], np.fmax(logs[[1, -2]], floor) + _MAX_SPIKE)
        if floor > -np.inf:
            logs[logs == -np.inf] = floor
        total = logs @ self.weights
        for ends, weight in self.piles:
            total += weight * np.fmax(np.log(np.diff(self.family.cdf(ends, *parameters))[0]), floor)
        return total if total < np.inf else -np.inf

    def parameters(self, variables: Array) -> Array:
        shapes = np.where(self.is_positive, np.exp(variables[:-2]), variables[:-2])
        (gap, scale), (a, b) = self.unit * np.exp(variables[-2:]), (self.family.a, self.family.b)
        low = min(self.extremes[0] - gap, np.nextafter(self.extremes[0], -np.inf))
        if self.has_end.all():
            scale = (self.extremes[1] + scale - low) / (b - a)
        if self.has_end[0]:
            loc = low - a * scale
        elif self.has_end[1]:
            loc = self.extremes[1] + gap - b * scale
        else:
            loc = self.centre + self.unit * variables[-2]
        return np.append(shapes, [loc, scale])

    def variables(self, parameters: Array) -> Array:
        """Invert `parameters`, but leave a small gap at least, which a search can widen."""
        shapes, (loc, scale) = parameters[:-2], parameters[-2:]
        ends = loc + scale * np.array([self.family.a, self.family.b])
        least = (
            np.abs(self.values[[0, -1]] - self.values[[1, -2]]) / 10 if self.values.size > 1 else 0
        )
        gaps = np.maximum((self.extremes - ends) * [1, -1], least + 1e-300)
        last = np.log(np.append(gaps[self.has_end], scale)[:2] / self.unit)
        if not self.has_end.any():
            last = np.append((loc - self.centre) / self.unit, last)
        return np.append(np.where(self.is_positive, np.log(shapes), shapes), last)

    def maximise_from(self, start: Array) -> Array:
        """Return the parameters that Nelder and Mead's search finds from `start`."""
        negated = start[:-2] * (1 - 2 * np.eye(start.size - 2))
        is_invalid = [np.isnan(self.family.support(*shapes)[0]) for shapes in negated]
        self.is_positive = (start[:-2] > 0) & np.array(is_invalid, dtype=bool)
        point, steps = self.variables(start), np.full(start.size, _STEP)
        if not np.isfinite(self(self.parameters(point))):
            return start
        gaps = start.size - 2 + np.arange(self.has_end.sum())
        steps[gaps] = _GAP_STEP
        options = {
            "initial_simplex": np.vstack([point, point + np.diag(steps)]),
            "fatol": _TOLERANCE,
            "xatol": np.inf,
            "maxfev": _MAX_EVALUATIONS * start.size,
        }
        point = optimize.minimize(
            lambda each: -self(self.parameters(each)), point, method="Nelder-Mead", options=options
        ).x
        # The likelihood often rises all the way to a gap of 0, which is the limit of its variable.
        for position in gaps:
            closed = np.where(np.arange(point.size) == position, -np.inf, point)
            point = max(closed, point, key=lambda each: self(self.parameters(each)))
        return max(self.parameters(point), start, key=self)


def _starts(family: Any, data: Training) -> Iterator[Array]:
    """Yield SciPy's fits to the values as they are, and as measured from other origins."""
    x, (centre, unit) = data.values, data.centre_and_unit()
    if data.weights is not None or x.size > _MAX_START_VALUES:
        x = np.r_[x.min(), data.quantiles(_MAX_START_VALUES)[1:-1], x.max()]
    trials: list[tuple[float, float, dict[str, float]]] = [(centre, unit, {}), (0, 1, {})]
    if x.min() > 0:
        trials.append((0, 1, {"floc": 0}))
    if np.isfinite(family.a) and not np.isfinite(family.b):
        trials.append((x.min() - (family.a + 1 / x.size) * unit, unit, {"floc": 0}))
    for origin, size, fixed in trials:
        with suppress(Exception):  # SciPy's families fail in many ways.
            *shapes, loc, scale = family.fit((x - origin) / size, **fixed)
            yield np.array([*shapes, origin + size * loc, size * scale], dtype=float)


def fit_family(family: Any, data: Training, start: Array | None = None) -> Array:
    """Return the shapes, the location and the scale of the best fit of a SciPy `family`.

    `start` holds the parameters of a fit to nearly the same values, if there is one.
    """
    likelihood = _Likelihood(family, data)
    if start is not None:
        return likelihood.maximise_from(start)

    def rank(parameters: Array) -> float:
        return -likelihood(parameters, _UNDERFLOW)

    starts = sorted((each for each in _starts(family, data) if np.isfinite(each).all()), key=rank)
    if not starts:
        raise ValueError(f"scipy.stats.{family.name}.fit fails on these values")
    best = min((likelihood.maximise_from(each) for each in starts[:_N_SEARCHES]), key=rank)
    # A simplex may collapse before it reaches the maximum, so the search is repeated once.
    return likelihood.maximise_from(best)
