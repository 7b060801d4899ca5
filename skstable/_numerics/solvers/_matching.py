"""Minimum-distance estimation: choose parameters so that a model's statistics match the data's.

The code does not depend on any particular law. The *binding* function maps parameters to the
expected statistics, and their *slopes* are its derivatives. The *spread* is the covariance matrix
of the statistics for one observation. All arrays hold a batch of problems on their first axis.

Reference: Gouriéroux, Monfort and Renault, "Indirect inference".
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy.special import chdtrc

from skstable._numerics.solvers._newton import Objective
from skstable._numerics.solvers._sandwich import sandwich, transposed
from skstable._utils import Array

# These are the values that an estimator's `weighting` option may take.
WEIGHTINGS = ("two_step", "identity")
# These are the ways in which an estimator may compute the binding function.
BINDINGS = ("exact", "simulated")
# This is added to the diagonal of a correlation matrix, which rounding may have made singular.
_RIDGE = 1e-10
# The first of two steps only sets the weights, so its tolerance is this many times larger.
_FIRST_STEP_SLACK = 1000.0
# With H simulated samples of size n, each round multiplies the distance to the solution of the
# simulated binding by about 1 / sqrt(n H), so a few rounds are enough.
_SIMULATION_ROUNDS = 3


class MatchedModel(Protocol):
    """A model whose statistics are matched. A `point` of parameters is (n_fits, n_params)."""

    def binding(self, point: Array, rows: Array) -> tuple[Array, Array]:
        """Return the expected statistics and their derivatives with respect to the parameters.

        Their shapes are (n_fits, n_stats) and (n_fits, n_stats, n_params). `rows` gives the index
        of the problem to which each point belongs.
        """

    def spread(self, point: Array) -> Array:
        """Return the covariance of one observation's statistics, (n_fits, n_stats, n_stats)."""


def whiten(spread: Array) -> Array:
    """Return matrices W with ``W spread W' = I``, for the covariance matrices `spread`.

    Both have shape (n_fits, n_stats, n_stats). A matrix that is not finite is replaced by the
    identity.
    """
    identity = np.eye(spread.shape[1])
    finite = np.isfinite(spread).all(axis=(1, 2), keepdims=True)
    spread = np.where(finite, spread, identity)
    deviation = np.sqrt(np.maximum(spread.diagonal(axis1=1, axis2=2), 1e-300))[:, None]
    correlation = spread / deviation / transposed(deviation)
    try:
        root = np.linalg.cholesky(correlation + _RIDGE * identity)
    except np.linalg.LinAlgError:
        # Some matrix is not positive definite, so use the absolute values of the eigenvalues.
        eigenvalues, vectors = np.linalg.eigh(correlation)
        return transposed(vectors / np.sqrt(np.abs(eigenvalues[:, None]) + _RIDGE)) / deviation
    return np.linalg.inv(root) / deviation


def weighted_distance(
    residual: Array, slopes: Array, whitener: Array | None
) -> tuple[Array, Array, Array]:
    """Return the objective ``-|W r|**2 / 2``, its gradient and its Gauss-Newton curvature.

    Parameters
    ----------
    residual : ndarray of shape (n_fits, n_stats)
        r, the observed statistics minus the expected ones.
    slopes : ndarray of shape (n_fits, n_stats, n_params)
        D, the derivatives of the expected statistics.
    whitener : ndarray of shape (n_fits, n_stats, n_stats) or None
        W; None stands for the identity.

    Returns
    -------
    value : ndarray of shape (n_fits,)
    gradient : ndarray of shape (n_fits, n_params)
        ``(W D)' W r``.
    curvature : ndarray of shape (n_fits, n_params, n_params)
        ``(W D)' W D``.
    """
    residual = residual[..., None]
    if whitener is not None:
        residual, slopes = whitener @ residual, whitener @ slopes
    value = -0.5 * (residual * residual).sum(axis=(1, 2))
    gradient = (transposed(slopes) @ residual)[..., 0]
    return value, gradient, transposed(slopes) @ slopes


def match_statistics(
    model: MatchedModel,
    observed: Array,
    maximise_from: Callable[[Objective, float], Array],
    first_whitener: Array | None,
    weighting: str,
    simulate: Callable[[Array], Array] | None = None,
) -> tuple[Array, Array, Array]:
    """Minimise ``|W (observed - binding(point))|**2`` for each problem.

    Parameters
    ----------
    model : MatchedModel
        It gives the binding function and the covariance of the statistics.
    observed : ndarray of shape (n_fits, n_stats)
        The statistics of the data.
    maximise_from : callable
        ``maximise_from(objective, slack)`` maximises an objective, starting where it last stopped,
        with `slack` times its usual tolerance, and returns the point.
    first_whitener : ndarray of shape (n_fits, n_stats, n_stats) or None
        The first W; None stands for the identity.
    weighting : {"two_step", "identity"}
        "two_step" solves again, with the W that whitens the statistics at the first solution.
        "identity" keeps the first W.
    simulate : callable, optional
        The simulated binding, a function of the point. Its difference from the exact binding
        barely depends on the parameters when the random numbers are fixed. That difference is
        subtracted from the target statistics, and the problem is solved again, a few times over.

    Returns
    -------
    point : ndarray of shape (n_fits, n_params)
        The estimated parameters.
    residual : ndarray of shape (n_fits, n_stats)
        The target minus the expected statistics at `point`.
    slopes : ndarray of shape (n_fits, n_stats, n_params)
        Derivatives of the expected statistics there.
    """
    all_rows = np.arange(len(observed))

    def solve(target: Array, whitener: Array | None, slack: float = 1) -> Array:
        def objective(point: Array, rows: Array, to_beat: Array) -> tuple[Array, Array, Array]:
            expected, slopes = model.binding(point, rows)
            return weighted_distance(
                target[rows] - expected, slopes, None if whitener is None else whitener[rows]
            )

        return maximise_from(objective, slack)

    target, whitener = observed, first_whitener
    if weighting == "two_step":
        first_point = solve(target, whitener, _FIRST_STEP_SLACK)
        whitener = whiten(model.spread(first_point))
    point = solve(target, whitener)
    if simulate is not None:
        for _ in range(_SIMULATION_ROUNDS):
            target = observed - simulate(point) + model.binding(point, all_rows)[0]
            point = solve(target, whitener)
    expected, slopes = model.binding(point, all_rows)
    return point, target - expected, slopes


def matching_covariance(slopes: Array, spread: Array, weighting: str, free: Array) -> Array:
    """Return the asymptotic covariance of the estimated parameters, for one observation.

    For slopes D and covariance S of the statistics, it is ``(D' S**-1 D)**-1`` with "two_step"
    weights, and otherwise ``(D' D)**-1 D' S D (D' D)**-1``. The shapes are as in `sandwich`.
    """
    if weighting == "two_step":
        slopes, spread = whiten(spread) @ slopes, np.eye(spread.shape[1])
    return sandwich(transposed(slopes), slopes, spread, free)


def misfit(residual: Array, slopes: Array, spread: Array) -> Array:
    """Return the J statistic of overidentification divided by the sample size, as (n_fits,).

    It is the squared length of the whitened residual after its projection on the whitened slopes is
    removed, so it is valid whatever weights gave the residual. `slopes`, of shape
    (n_fits, n_stats, n_free), holds only the columns of the estimated parameters.
    """
    whitener = whiten(spread)
    residual, slopes = whitener @ residual[..., None], np.nan_to_num(whitener @ slopes)
    if slopes.shape[2]:
        basis = np.linalg.qr(slopes)[0]
        residual = residual - basis @ (transposed(basis) @ residual)
    return (residual * residual).sum(axis=(1, 2))


def j_pvalue(statistic: Array, degrees: Array | int) -> Array:
    """Return the chi-square p-value of a J statistic, or NaN with no degrees of freedom."""
    return np.where(degrees > 0, chdtrc(np.maximum(degrees, 1), statistic), np.nan)
