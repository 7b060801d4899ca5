"""Maximum likelihood for the skewed t law, in the variables (log df, log gamma, log scale, loc)."""

import numpy as np
from scipy.special import betaln, digamma

from skstable._numerics.solvers import Solution, maximize
from skstable._utils import Array, chunk_slices

# These bounds are for data with median 0 and interquartile range 2. They are needed because the
# likelihood is unbounded as df and the scale go to 0 with the location on an observation, and flat
# as gamma goes to 0 or infinity on one-sided data.
SKEWED_T_LOWER = np.array([np.log(0.2), -4.0, -9.0, -np.inf])
SKEWED_T_UPPER = np.array([np.log(1000.0), 4.0, np.inf, np.inf])
# The Hessian uses forward differences of the score with this step. It only has to guide the search.
_STEP = 1e-6
# This many values of each row are processed at a time, which bounds the work arrays.
_VALUES_PER_CHUNK = 1 << 15
# The square of a number up to this size does not overflow.
_MAX_SQUARABLE = 1e150


def log_t(z: Array, df: Array) -> Array:
    """Return the log density of Student's t, without overflow in ``z**2``."""
    return -betaln(0.5, df / 2) - np.log(df) / 2 - (df + 1) * _log_radius(z / np.sqrt(df))


def _log_radius(w: Array) -> Array:
    """Return ``log(sqrt(1 + w**2))``, without overflow."""
    size = np.abs(w)
    return np.where(size < _MAX_SQUARABLE, np.log1p(size * size) / 2, np.log(size))


def skewed_t_terms(x: Array, point: Array) -> tuple[Array, Array]:
    """Return the skewed t log density of each value, and its scores.

    With ``w = (x - loc) / (scale sqrt(df) gamma**sign(x - loc))``, the density is::

        (1 + w**2) ** (-(df + 1) / 2) / (B(1/2, df/2) sqrt(df) cosh(log gamma) scale)

    Parameters
    ----------
    x : ndarray of shape (n_rows, n)
        A sample in each row.
    point : ndarray of shape (n_rows, 4)
        The log df, log gamma, log scale and loc of each row.

    Returns
    -------
    log_density : ndarray of shape (n_rows, n)
    scores : ndarray of shape (n_rows, 4, n)
        Derivatives of the log density with respect to the variables of `point`.
    """
    log_df, log_gamma, log_scale, loc = point.T[..., None]
    df = np.exp(log_df)
    sign = np.sign(x - loc)
    skew = np.where(sign > 0, np.exp(-log_gamma), np.exp(log_gamma))
    dw_dx = np.exp(-log_scale - log_df / 2) * skew
    w = np.clip((x - loc) * dw_dx, -1e305, 1e305)  # kept finite
    log_radius = _log_radius(w)
    constant = -betaln(0.5, df / 2) - log_df / 2 - np.log(np.cosh(log_gamma)) - log_scale

    # psi is minus the derivative of the log density with respect to w.
    capped = np.clip(w, -_MAX_SQUARABLE, _MAX_SQUARABLE)
    psi = (df + 1) * capped / (1 + capped * capped)
    w_psi = psi * capped
    by_log_df = df * ((digamma((df + 1) / 2) - digamma(df / 2)) / 2 - log_radius) + (w_psi - 1) / 2
    by_log_gamma = sign * w_psi - np.tanh(log_gamma)
    by_log_scale = w_psi - 1
    by_loc = psi * dw_dx
    scores = np.stack([by_log_df, by_log_gamma, by_log_scale, by_loc], axis=1)
    return constant - (df + 1) * log_radius, scores


def skewed_t_mean_terms(
    x: Array, point: Array, weights: Array | None = None
) -> tuple[Array, Array]:
    """Return the mean log density, (n_rows,), and the mean score, (n_rows, 4), of each row.

    Any `weights` have shape (n,), and a mean of 1.
    """
    value, score = np.zeros(len(x)), np.zeros((len(x), 4))
    for columns in chunk_slices(x.shape[1], _VALUES_PER_CHUNK):
        log, scores = skewed_t_terms(x[:, columns], point)
        if weights is not None:
            log, scores = log * weights[columns], scores * weights[columns]
        value += log.sum(axis=1)
        score += scores.sum(axis=2)
    return value / x.shape[1], score / x.shape[1]


def fit_skewed_t(
    x: Array,
    lower: Array = SKEWED_T_LOWER,
    upper: Array = SKEWED_T_UPPER,
    weights: Array | None = None,
) -> Solution:
    """Maximise the likelihood of each row of the standardised values `x`, (n_rows, n).

    `lower` and `upper`, of shape (4,), bound the variables. Any `weights` have a mean of 1.
    """

    def objective(point: Array, rows: Array, to_beat: Array) -> tuple[Array, Array, Array]:
        values = x if rows.size == len(x) else x[rows]
        value, score = skewed_t_mean_terms(values, point, weights)
        # Estimate the negated Hessian from differences of the score, and make it symmetric.
        steps = _STEP * np.eye(4)
        change = np.stack(
            [score - skewed_t_mean_terms(values, point + step, weights)[1] for step in steps],
            axis=1,
        )
        return value, score, (change + change.transpose(0, 2, 1)) / (2 * _STEP)

    # Start from Student's t with 3 degrees of freedom; no step moves a variable by more than 1.
    start = np.tile([np.log(3.0), 0, 0, 0], (len(x), 1))
    lower, upper = np.full(start.shape, lower), np.full(start.shape, upper)
    return maximize(objective, start, lower, upper, np.ones_like, max_iter=300, tol=1e-7)
