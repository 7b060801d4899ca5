"""Log densities, log tails and log probabilities of intervals, observation by observation."""

from typing import Any, NamedTuple

import numpy as np

from skstable._numerics.table._reader import MIN_QUOTIENT
from skstable._utils import Array

# A difference of two tails that is below this fraction of the larger one is rounding error.
_MIN_RELATIVE_DIFFERENCE = 1e-15
# Near the edge of a support, differences stay accurate. They are limited only so that the squares
# of their reciprocals do not overflow.
_MIN_PROBABILITY_AT_EDGE = 1e-150


class LogTerms(NamedTuple):
    """A log density or log probability at n values, with derivatives in a law's k parameters.

    The last two parameters are the log scale and the location. The derivatives are taken at scale 1
    and location 0.
    """

    value: Array  # (n,)
    gradient: Array  # (k, n)
    hessian: Array  # (k, k, n)
    # Whether some values are only upper bounds, because the table does not resolve them.
    unresolved: bool = False


def with_scale_and_location(
    value: Array, first: Array, second: Array, z: Array, *, density: bool = True
) -> LogTerms:
    """Convert derivatives with respect to z into derivatives in the log scale and the location.

    Parameters
    ----------
    value : ndarray of shape (n,)
        The log density or log tail of a standard law at `z`.
    first, second : ndarray of shapes (k - 1, n) and (k - 1, k - 1, n)
        Its derivatives with respect to the shape parameters and, last of all, z.
    z : ndarray of shape (n,)
        The standardised values, ``(x - loc) / scale``.
    density : bool
        Whether `value` is a log density, which also has the term ``-log(scale)``.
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
    """The probability P of each interval, as a signed sum of the tails at its two ends.

    All fields have one shape, and the last four are in units of ``exp(log_unit)``.

    Attributes
    ----------
    log_unit : ndarray
        The log of the largest term of the sum.
    probability : ndarray
        P itself.
    low, high : ndarray
        The signed terms that the lower and the upper end contribute to P.
    noise_floor : ndarray
        The level below which `probability` is rounding error.
    """

    log_unit: Array
    probability: Array
    low: Array
    high: Array
    noise_floor: Array

    def resolved(self) -> tuple[Array, Array, Array]:
        """Return ``log P`` and the ratios ``low / P`` and ``high / P``.

        A P that is lost in rounding is raised to the noise floor, and its ratios are 0.
        """
        probability = np.maximum(self.probability, self.noise_floor)
        inverse = (self.probability >= self.noise_floor) / probability
        return np.log(probability) + self.log_unit, self.low * inverse, self.high * inverse


def tail_difference(
    log_low: Array,
    log_high: Array,
    left_low: Array,
    left_high: Array,
    signs: tuple[Any, Any] = (1.0, 1.0),
    is_accurate: Array | bool = True,
) -> TailDifference:
    """Compute the probabilities of intervals from the tail probabilities at their ends.

    For a tail V, the cdf is V on the left and 1 - V on the right. So a probability is a signed sum
    of two tails, plus 1 for an interval from a left tail to a right one. It is formed in units of
    its largest term, so that nothing underflows.

    Parameters
    ----------
    log_low, log_high : ndarray
        The log of V at the lower and the upper end of each interval.
    left_low, left_high : boolean ndarray
        Whether each of those tails is a left one.
    signs : pair of float or ndarray
        The sign of V at each end, since an approximate tail may come out negative.
    is_accurate : bool or boolean ndarray
        Whether at least one of the two logs is accurate.
    """
    crosses = left_low != left_high
    larger, smaller = np.maximum(log_low, log_high), np.minimum(log_low, log_high)
    log_unit = np.where(crosses, 0, larger)
    low = signs[0] * (1.0 - 2.0 * left_low) * np.exp(log_low - log_unit)
    high = signs[1] * (2.0 * left_high - 1.0) * np.exp(log_high - log_unit)
    probability = crosses + low + high
    noise_floor = np.full(crosses.shape, _MIN_RELATIVE_DIFFERENCE)

    # Near the edge of a support a tail is close to 1, and only its log holds the digits.
    at_edge = (larger > -MIN_QUOTIENT) & (probability < MIN_QUOTIENT) & is_accurate
    if np.count_nonzero(at_edge):
        exact = np.where(crosses, -np.expm1(larger) - np.exp(smaller), -np.expm1(smaller - larger))
        probability[at_edge], noise_floor[at_edge] = exact[at_edge], _MIN_PROBABILITY_AT_EDGE
    return TailDifference(log_unit, probability, low, high, noise_floor)
