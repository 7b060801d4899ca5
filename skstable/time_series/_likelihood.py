"""The likelihood of a GARCH model. A *point* holds the recursion's variables, then the shape."""

from dataclasses import dataclass

import numpy as np

from skstable._numerics import ALPHA, BETA
from skstable._utils import Array
from skstable.time_series._innovations import Innovations
from skstable.time_series._recursion import DOWN, MEAN, UP, Recursion, Start

N_VARIABLES = 5
# Rows read in one go, so that the work stays in cache.
_ROWS = 8192


def tie_jacobian(size: int, asymmetric: bool) -> Array:
    """The derivatives of the variables and the shape by a point of this size."""
    jacobian = np.eye(size)
    if not asymmetric:
        jacobian[DOWN] = jacobian[UP]
    return jacobian


@dataclass
class Likelihood:
    """The mean of ``log f(z[t]) - log s[t]``, as an `Objective` of one problem."""

    x: Array
    innovations: Innovations
    power: float
    start: Start
    # If not, `down` follows `up`, and its own entry of a point is idle.
    asymmetric: bool

    def variables(self, point: Array) -> Array:
        out = point[:N_VARIABLES].copy()
        out[DOWN] = point[DOWN if self.asymmetric else UP]
        return out

    def read(self, point: Array) -> tuple[Recursion, Array, Array, Array]:
        """The recursion, the residuals, ``1 / s``, and the derivatives of ``log s``."""
        recursion = Recursion(self.x, self.variables(point), self.power, self.start)
        inverse_scale = recursion.levels ** (-1 / self.power)
        slopes = recursion.slopes / (self.power * recursion.levels)
        return recursion, recursion.errors * inverse_scale, inverse_scale, slopes

    def __call__(self, points: Array, _: Array, to_beat: Array) -> tuple[Array, Array, Array]:
        point, n = points[0], self.x.size
        recursion, z, inverse_scale, slopes = self.read(point)
        terms = self.innovations.terms(point[N_VARIABLES:], z) if np.isfinite(z).all() else None
        if terms is None:
            return (
                np.array([-np.inf]),
                np.zeros(points.shape),
                np.zeros((1, point.size, point.size)),
            )

        for exact in (False, True):
            value, unresolved = np.log(inverse_scale).sum(), False
            gradient, hessian, by_log_scale = (
                np.zeros(point.size),
                np.zeros((point.size, point.size)),
                np.empty(n),
            )
            for top in range(0, n, _ROWS):
                rows = slice(top, top + _ROWS)
                log, first, second, rough = terms(z[rows], exact=exact)
                value, unresolved, by_log_scale[rows] = (
                    value + log.sum(),
                    unresolved or rough,
                    first[-2],
                )
                gradient[:N_VARIABLES] += slopes[:, rows] @ first[-2]
                gradient[MEAN] += inverse_scale[rows] @ first[-1]
                gradient[N_VARIABLES:] += first[:-2].sum(axis=1)
                # (log s)'' = v'' / (power v) - power (log s)' (log s)'.
                second[-2, -2] -= self.power * first[-2]
                hessian += chain_square(second, slopes[:, rows], inverse_scale[rows])
            # Light tails are integrated only if that could matter.
            if not unresolved or value / n <= to_beat[0]:
                break
        hessian[:N_VARIABLES, :N_VARIABLES] += recursion.curvature(
            by_log_scale / (self.power * recursion.levels)
        )
        if point[N_VARIABLES + ALPHA] == 2:  # beta has no effect there
            beta = N_VARIABLES + BETA
            gradient[beta] = hessian[beta] = hessian[:, beta] = 0
        tie = tie_jacobian(point.size, self.asymmetric)
        return np.array([value / n]), (gradient @ tie / n)[None], -(tie.T @ hessian @ tie / n)[None]


def chain_square(square: Array, slopes: Array, inverse_scale: Array) -> Array:
    """Sum (k, k, n) second derivatives by (shape, log scale, loc), as those by a point."""
    size = N_VARIABLES + len(square) - 2
    out, own, shape = np.empty((size, size)), slice(N_VARIABLES), slice(N_VARIABLES, None)
    out[own, own] = (slopes * square[-2, -2]) @ slopes.T
    mixed = slopes @ (square[-2, -1] * inverse_scale)
    out[MEAN, own] += mixed
    out[own, MEAN] += mixed
    out[MEAN, MEAN] += square[-1, -1] @ inverse_scale**2
    out[shape, own] = square[:-2, -2] @ slopes.T
    out[shape, MEAN] += square[:-2, -1] @ inverse_scale
    out[own, shape] = out[shape, own].T
    out[shape, shape] = square[:-2, :-2].sum(axis=2)
    return out
