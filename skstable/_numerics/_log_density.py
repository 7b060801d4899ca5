"""The stable log density with its derivatives, observation by observation."""

from typing import NamedTuple

import numpy as np

from skstable._numerics._coordinates import Coordinates
from skstable._numerics._law_batch import LawBatch
from skstable._numerics._parameters import ALPHA, LOG_SCALE
from skstable._utils import Array

# Values read in one go, and laws set up in one go, so that the work stays in cache.
_VALUES, _LAWS = 4096, 64


class LogDensity(NamedTuple):
    """A log density at n values, with derivatives by (alpha, beta, log scale, S0 loc)."""

    value: Array  # (n,)
    gradient: Array  # (n, 4)
    hessian: Array  # (n, 4, 4)


def _read(laws: LawBatch, values: Array) -> LogDensity:
    """The results for `values` of shape (n_laws, n), flattened with the laws running fastest."""
    local = laws.at(values, exact=True)
    score = local.score.transpose(2, 0, 1)
    # (log V)'' = V'' / V - (V' / V)(V' / V)'.
    hessian = local.curvature().transpose(3, 0, 1, 2) - score[..., None] * score[..., None, :]
    gradient, hessian = laws.chain(score, hessian)
    # The density is V / scale.
    gradient[..., LOG_SCALE] -= 1
    value = local.log + np.log(laws.inverse_scale)
    return LogDensity(value.T.ravel(), gradient.reshape(-1, 4), hessian.reshape(-1, 4, 4))


def log_density_derivatives(x: Array, point: Array) -> LogDensity:
    """The log density of each value of `x`, in its order, to the density table's accuracy.

    Parameters
    ----------
    x : ndarray of shape (n,)
        Finite values. One outside the support gets ``-inf``, and its law no derivatives.
    point : ndarray of shape (4,) or (n, 4)
        Alpha, beta, log scale and S0 location: of one law for all values, or of one for each.
    """
    out = LogDensity(np.empty(x.size), np.empty((x.size, 4)), np.empty((x.size, 4, 4)))

    def store(rows: Array | slice, part: LogDensity) -> None:
        out.value[rows], out.gradient[rows], out.hessian[rows] = part

    if point.ndim == 1:
        law = LawBatch(point[None], Coordinates.s0(1), density=True)
        for start in range(0, x.size, _VALUES):
            block = slice(start, start + _VALUES)
            store(block, _read(law, x[None, block]))
        return out
    # Neighbours in alpha share a band of the table.
    order = point[:, ALPHA].argsort()
    for start in range(0, x.size, _LAWS):
        rows = order[start : start + _LAWS]
        laws = LawBatch(point[rows], Coordinates.s0(rows.size), density=True)
        store(rows, _read(laws, x[rows, None]))
    return out
