"""The likelihood of a sample under one law of a `Family`, with a free scale and location."""

import numpy as np

from skstable._fitting.families._family import Family
from skstable._fitting.recorded import Intervals
from skstable._utils import Array, chunk_slices

# The likelihood is evaluated for this many observations at a time, so that the work stays in cache.
_CHUNK_SIZE = 4096


class OneLawLikelihood:
    """The mean log-likelihood, as a `Function` of the shape, the log scale and the location.

    Parameters
    ----------
    family : Family
    observed : Intervals
        The exact values, or the intervals that hold them.
    shares : ndarray of shape (n,)
        The weight of each observation, as a fraction of the total.
    """

    def __init__(self, family: Family, observed: Intervals, shares: Array) -> None:
        self.family, self.observed, self.shares = family, observed, shares

    def __call__(self, point: Array, to_beat: float) -> tuple[float, Array, Array]:
        """Return the mean log-likelihood, its gradient and its negated Hessian."""
        value, gradient, hessian = 0.0, np.zeros(point.size), np.zeros((point.size, point.size))
        shape, log_scale, inverse_scale = point[:-2], point[-2], np.exp(-point[-2])
        z = self.observed.standardised(point[-1], inverse_scale)
        terms = self.family.terms([*shape], *z.span())
        if terms is None:
            return -np.inf, gradient, hessian
        for rows in chunk_slices(self.shares.size, _CHUNK_SIZE):
            log, first, second, _ = terms.log_likelihood(z.take(rows), log_scale, exact=True)
            value += float(log @ self.shares[rows])
            gradient += first @ self.shares[rows]
            hessian += second @ self.shares[rows]
        # The terms measure the location in scales. Unidentified variables are left where they are.
        factors = np.append(~self.family.unidentified(shape), [1, inverse_scale])
        curvature = np.diag(factors == 0) - hessian * np.outer(factors, factors)
        return value, gradient * factors, curvature
