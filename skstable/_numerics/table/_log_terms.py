"""Log densities, log tails and log probabilities of intervals, observation by observation."""

from typing import Any, NamedTuple

import numpy as np

from skstable._numerics.table._reader import MIN_QUOTIENT
from skstable._utils import Array

# A difference of two tails below this share of the larger is rounding error.
_LEAST_SHARE = 1e-15
# Beside the edge of a support, differences keep their digits until their squares overflow.
_LEAST_AT_EDGE = 1e-150


class LogTerms(NamedTuple):
    """A log density or probability at n values, with derivatives by a law's k parameters.

    The last two of those are the log scale and the location, at scale 1 and location 0.
    """

    value: Array  # (n,)
    gradient: Array  # (k, n)
    hessian: Array  # (k, k, n)
    # Whether some values are only upper bounds, because the table does not resolve them.
    unresolved: bool = False


def with_scale_and_location(
    value: Array, first: Array, second: Array, z: Array, *, density: bool = True
) -> LogTerms:
    """Replace the derivatives by z, the last variable, by those by the log scale and the location.

    `first` and `second` have shapes (k - 1, n) and (k - 1, k - 1, n). A `density` is also divided
    by the scale.
    """
    last, size = len(first) - 1, value.size
    gradient, hessian = np.empty((last + 2, size)), np.empty((last + 2, last + 2, size))
    gradient[:last], hessian[:last, :last] = first[:last], second[:last, :last]
    factors: tuple[Any, Any] = -z, -1.0
    for index, factor in enumerate(factors, last):
        np.multiply(first[last], factor, out=gradient[index])
        hessian[index, :last] = hessian[:last, index] = second[last, :last] * factor
    dilated = second[last, last] * z
    hessian[-2, -2] = dilated * z - gradient[-2]
    hessian[-2, -1] = hessian[-1, -2] = dilated - gradient[-1]
    hessian[-1, -1] = second[last, last]
    gradient[-2] -= density
    return LogTerms(value, gradient, hessian)


class TailDifference(NamedTuple):
    """The probability P of each interval, and the signed tails at its ends, in one unit."""

    log_unit: Array
    probability: Array
    low: Array
    high: Array
    # Below this, `probability` is rounding error.
    least: Array

    def resolved(self) -> tuple[Array, Array, Array]:
        """``log P`` and each end's share of P. One lost in rounding is positive, with no shares."""
        probability = np.maximum(self.probability, self.least)
        inverse = (self.probability >= self.least) / probability
        return np.log(probability) + self.log_unit, self.low * inverse, self.high * inverse


def tail_difference(
    log_low: Array,
    log_high: Array,
    left_low: Array,
    left_high: Array,
    signs: tuple[Any, Any] = (1.0, 1.0),
    has_digits: Array | bool = True,
) -> TailDifference:
    """From the log of a tail V at each end, and whether that is the left one.

    The cdf is V or 1 - V. So P is a signed sum of two tails, plus 1 for an interval from a left
    tail to a right one. It is formed in units of its largest part, so that nothing underflows.
    `signs` are those of rough tails, and `has_digits` says whether either log is exact.
    """
    across = left_low != left_high
    larger, smaller = np.maximum(log_low, log_high), np.minimum(log_low, log_high)
    log_unit = np.where(across, 0, larger)
    low = signs[0] * (1.0 - 2.0 * left_low) * np.exp(log_low - log_unit)
    high = signs[1] * (2.0 * left_high - 1.0) * np.exp(log_high - log_unit)
    probability, least = across + low + high, np.full(across.shape, _LEAST_SHARE)

    # Beside the edge of a support a tail is next to 1, and only its log holds the digits.
    at_edge = (larger > -MIN_QUOTIENT) & (probability < MIN_QUOTIENT) & has_digits
    if np.count_nonzero(at_edge):
        exact = np.where(across, -np.expm1(larger) - np.exp(smaller), -np.expm1(smaller - larger))
        probability[at_edge], least[at_edge] = exact[at_edge], _LEAST_AT_EDGE
    return TailDifference(log_unit, probability, low, high, least)
