"""The matching engine: choose parameters so that a model's statistics equal the observed ones.

It knows nothing of any law. A *binding* function gives the expected statistics and their
derivatives; a *spread* is the covariance of the statistics of one observation. All arrays hold a
batch of problems on their first axis.

Reference: Gouriéroux, Monfort and Renault, "Indirect inference".
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy.special import chdtrc

from skstable._numerics._newton import Objective
from skstable._numerics._sandwich import sandwich, transposed
from skstable._utils import Array

WEIGHTINGS = ("two_step", "identity")
BINDINGS = ("exact", "simulated")
# Added to the diagonal of a correlation matrix, which may be singular to rounding.
_RIDGE = 1e-10
# The first of two steps only sets the weights, and may stop this many times sooner.
_FIRST_STEP_SLACK = 1000.0
# Each round brings the simulated binding's solution about 1 / sqrt(n H) times closer.
_SIMULATION_ROUNDS = 3


class Model(Protocol):
    def binding(self, point: Array, rows: Array) -> tuple[Array, Array]: ...

    def spread(self, point: Array) -> Array: ...


def whiten(spread: Array) -> Array:
    """Matrices W with ``W spread W' = I``."""
    spread = np.where(
        np.isfinite(spread).all(axis=(1, 2), keepdims=True), spread, np.eye(spread.shape[1])
    )
    size = np.sqrt(np.maximum(spread.diagonal(axis1=1, axis2=2), 1e-300))[:, None]
    correlation = spread / size / transposed(size)
    try:
        root = np.linalg.cholesky(correlation + _RIDGE * np.eye(spread.shape[1]))
    except np.linalg.LinAlgError:
        eigenvalues, vectors = np.linalg.eigh(correlation)
        return transposed(vectors / np.sqrt(np.abs(eigenvalues[:, None]) + _RIDGE)) / size
    return np.linalg.inv(root) / size


def weighted_distance(
    residual: Array, slopes: Array, whitener: Array | None
) -> tuple[Array, Array, Array]:
    """Minus half the weighted square of the residual, its gradient and Gauss-Newton curvature."""
    residual = residual[..., None]
    if whitener is not None:
        residual, slopes = whitener @ residual, whitener @ slopes
    across = transposed(slopes)
    return (
        -0.5 * (residual * residual).sum(axis=(1, 2)),
        (across @ residual)[..., 0],
        across @ slopes,
    )


def match_statistics(
    model: Model,
    observed: Array,
    climb: Callable[[Objective, float], Array],
    first_whitener: Array | None,
    weighting: str,
    simulate: Callable[[Array], Array] | None = None,
) -> tuple[Array, Array, Array]:
    """The matched parameters, with the residual and the slopes of the statistics there.

    `climb` maximises an objective from where it last stopped, to a multiple of its usual
    tolerance. With `simulate`, the binding is the simulated one:
    its difference from the exact binding, which barely depends on the parameters
    when the random numbers are held fixed, is taken off the target until the two agree.
    """
    every = np.arange(len(observed))

    def solve(target: Array, whitener: Array | None, slack: float = 1) -> Array:
        def objective(point: Array, rows: Array, to_beat: Array) -> tuple[Array, Array, Array]:
            expected, slopes = model.binding(point, rows)
            return weighted_distance(
                target[rows] - expected, slopes, None if whitener is None else whitener[rows]
            )

        return climb(objective, slack)

    target, whitener = observed, first_whitener
    if weighting == "two_step":
        whitener = whiten(model.spread(solve(target, whitener, _FIRST_STEP_SLACK)))
    point = solve(target, whitener)
    if simulate is not None:
        for _ in range(_SIMULATION_ROUNDS):
            target = observed - simulate(point) + model.binding(point, every)[0]
            point = solve(target, whitener)
    expected, slopes = model.binding(point, every)
    return point, target - expected, slopes


def matching_covariance(slopes: Array, spread: Array, weighting: str, free: Array) -> Array:
    """Covariance of the matched parameters, for one observation."""
    if weighting == "two_step":
        slopes, spread = whiten(spread) @ slopes, np.eye(spread.shape[1])
    return sandwich(transposed(slopes), slopes, spread, free)


def misfit(residual: Array, slopes: Array, spread: Array) -> Array:
    """The J statistic of one observation, valid whatever weights gave the residual.

    `slopes` holds only the columns of the estimated parameters.
    """
    whitener = whiten(spread)
    residual, slopes = whitener @ residual[..., None], np.nan_to_num(whitener @ slopes)
    if slopes.shape[2]:
        basis = np.linalg.qr(slopes)[0]
        residual = residual - basis @ (transposed(basis) @ residual)
    return (residual * residual).sum(axis=(1, 2))


def j_pvalue(statistic: Array, degrees: Array | int) -> Array:
    return np.where(degrees > 0, chdtrc(np.maximum(degrees, 1), statistic), np.nan)
