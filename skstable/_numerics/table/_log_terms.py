"""The stable log density with its derivatives, observation by observation."""

from typing import NamedTuple

import numpy as np

from skstable._numerics.exact._parameters import ALPHA, BETA
from skstable._numerics.exact._shape import tangent
from skstable._numerics.table._law_batch import FARTHEST
from skstable._numerics.table._reader import DensityTable, SingleValueTable
from skstable._utils import Array


class LogDensity(NamedTuple):
    """A log density at n values, with derivatives by a law's k parameters.

    The last two of those are the log scale and the location, at scale 1 and location 0.
    """

    value: Array  # (n,)
    gradient: Array  # (k, n)
    hessian: Array  # (k, k, n)
    # Whether some values are only upper bounds, because the table does not resolve them.
    unresolved: bool = False


def with_scale_and_location(
    value: Array, first: Array, second: Array, dilation: Array, translation: Array | float
) -> LogDensity:
    """Replace the derivatives by the value z, the last variable, by those by log scale and loc.

    `first` and `second` have shapes (k - 1, n) and (k - 1, k - 1, n). In the units in which they
    measure z, `dilation` is -z and `translation` is -1.
    """
    last, size = len(first) - 1, value.size
    gradient, hessian = np.empty((last + 2, size)), np.empty((last + 2, last + 2, size))
    gradient[:last], hessian[:last, :last] = first[:last], second[:last, :last]
    for index, factor in enumerate((dilation, translation), last):
        np.multiply(first[last], factor, out=gradient[index])
        hessian[index, :last] = hessian[:last, index] = second[last, :last] * factor
    dilated = second[last, last] * dilation
    hessian[-2, -2] = dilated * dilation - gradient[-2]
    hessian[-2, -1] = hessian[-1, -2] = dilated * translation - gradient[-1]
    hessian[-1, -1] = second[last, last] * translation * translation
    gradient[-2] -= 1
    return LogDensity(value, gradient, hessian)


# The place of each second derivative by (alpha, beta, d) in `TableValues.second`.
_SQUARE = np.array([[0, 1, 3], [1, 2, 4], [3, 4, 5]])


class StableTerms:
    """Standard S0 laws, read from the density table: one for all values, or one for each.

    `alpha` is a float, or has the shape of the values. `free` is as in `DensityTable`.
    """

    def __init__(
        self, alpha: float | Array, beta: float, free: tuple[bool, bool] = (True, True)
    ) -> None:
        self.one_law = np.ndim(alpha) == 0
        alphas = np.atleast_1d(alpha)
        kind = DensityTable if self.one_law else SingleValueTable
        self.table = kind(alphas, np.full(alphas.size, beta), density=True, free=free)

    def __call__(self, z: Array, *, exact: bool) -> LogDensity:
        """The derivatives are by alpha, beta, log scale and loc.

        With `exact`, the values that the table does not resolve are integrated.
        """
        table, from_zeta = self.table, self.table.from_zeta[:, 0]
        distance = z = np.minimum(np.maximum(z, -FARTHEST), FARTHEST)
        if shifted := from_zeta.any():
            tan = from_zeta * tangent(table.alpha)
            distance = z + table.beta * tan
        read = table.at(distance[None] if self.one_law else distance[:, None], exact=exact)
        first, per_stretch = read.first.reshape(3, -1), 1 / read.stretch.ravel()
        # (log V)'' = V'' / V - (V' / V)(V' / V)'.
        second = read.second.reshape(6, -1)[_SQUARE] - first * first[:, None]

        if shifted:
            # The chain rule through d = z + beta tan(pi alpha / 2).
            by_tan = from_zeta * np.pi / 2 * (1 + tan * tan) * per_stretch
            slopes = np.array([table.beta * by_tan, tan * per_stretch])
            second[:2] += slopes[:, None] * second[2]
            second[:, :2] += slopes * second[:, 2, None]
            second[ALPHA, ALPHA] += first[2] * np.pi * tan * slopes[ALPHA]
            second[[ALPHA, BETA], [BETA, ALPHA]] += first[2] * by_tan
            first[:2] += slopes * first[2]
        out = with_scale_and_location(
            read.log.ravel(), first, second, -z * per_stretch, -per_stretch
        )
        return LogDensity(out.value, out.gradient, out.hessian, bool(read.unresolved.any()))
