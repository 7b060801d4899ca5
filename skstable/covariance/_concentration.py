"""Fit the elliptical law to the most central rows, so that a cluster of outliers cannot hide.

A *concentration step*, as in the minimum covariance determinant, keeps the rows that are nearest
under the present fit, and fits those. The steps are repeated from two starts, and the result with
the higher likelihood on its own rows is used.
"""

import math

import numpy as np

from skstable._fitting.recorded import MIN_VALUES
from skstable._numerics import ELLIPTICAL_SEARCH_ALPHA_MAX
from skstable._numerics.elliptical import MissingPatterns, Whitening
from skstable._utils import Array
from skstable.covariance._fit import EllipticalFit, standardised_table
from skstable.covariance._reweighting import (
    EIGENVALUE_FLOOR,
    EllipticalEstimate,
    EllipticalSettings,
    Reweighting,
)

# The concentration steps from one start end after this many, if the rows are still changing.
_MAX_STEPS = 10
# They also end when under this share of the rows changes, since those hardly move the fit.
_MIN_CHANGE = 0.002
# The two starts of a long table are compared on about this many of its rows.
_ROWS_FOR_STARTS = 10_000
# A fit finds other rows far out if this quantile of their squared distances exceeds the largest of
# its own rows by the factor that follows.
_CLUSTER_QUANTILE = 0.95
_FAR_OUT = 4.0
# The last fit stops at this tolerance, or at the estimator's if that is looser. It is far below the
# effect of exchanging one row.
_MIN_TOL = 1e-4
# An eigenvalue of the shape is at its floor if it is below this, to within the share of the largest
# eigenvalue that follows.
_AT_FLOOR = 1.001 * EIGENVALUE_FLOOR
_EIGENVALUE_ERROR = 1e-14
# A row differs from the centre if its offset is more than the width of the shape at its floor.
_MIN_OFFSET = math.sqrt(EIGENVALUE_FLOOR)
# Offsets are cut to this quantile of the lengths of those that differ from the centre.
_OFFSET_QUANTILE = 0.75


def _distances(X: Array, loc: Array, shape: Array) -> Array:
    """Return the log of each row's squared distance, per observed entry."""
    whitening = Whitening(shape)
    if not np.isnan(X).any():
        return whitening.distances(X, loc)
    completed = whitening.completed(X, loc, MissingPatterns(X))
    return whitening.distances(completed.rows * whitening.scale, 0 * loc) - np.log(
        completed.dimensions
    )


def _nearest(distances: Array, share: float) -> Array:
    """Return the mask of that `share` of the rows which has the smallest distances."""
    count, mask = math.ceil(share * distances.size - 1e-9), np.zeros(distances.size, dtype=bool)
    mask[np.argpartition(distances, count - 1)[:count]] = True
    return mask


def _refit(X: Array, settings: EllipticalSettings, start: EllipticalEstimate) -> EllipticalEstimate:
    """Fit the rows `X` from `start`, with a floor under the shape if it would collapse."""
    start = start._replace(weights=None, n_iter=0, converged=False, change=np.inf)
    is_on_floor = start.min_eigenvalue == EIGENVALUE_FLOOR
    found = Reweighting(X, settings, EIGENVALUE_FLOOR * is_on_floor).maximise_from(start)
    if found.min_eigenvalue == 0:
        smallest = max(start.min_eigenvalue, EIGENVALUE_FLOOR)
        start = start._replace(
            shape=start.shape + EIGENVALUE_FLOOR * np.eye(X.shape[1]), min_eigenvalue=smallest
        )
        found = Reweighting(X, settings, EIGENVALUE_FLOOR).maximise_from(start)
    return found


def _concentrate(
    X: Array, share: float, settings: EllipticalSettings, found: EllipticalEstimate, n_steps: int
) -> EllipticalEstimate:
    """Take concentration steps from `found`. Each step makes only a few rounds of reweighting."""
    support = np.zeros(len(X), dtype=bool)
    for _ in range(n_steps):
        previous, support = support, _nearest(_distances(X, found.loc, found.shape), share)
        found = _refit(X[support], settings._replace(max_iter=2), found)
        if np.mean(support != previous) < _MIN_CHANGE:
            break
    return found


def _better_fit(X: Array, share: float, ends: list[EllipticalEstimate]) -> EllipticalEstimate:
    """Return the one of two fits that has the higher likelihood on its own rows, as a rule.

    A very tight cluster of outliers raises that likelihood. So if one fit finds the other's rows
    far out, but not the other way round, the first is taken.
    """
    distances = [_distances(X, end.loc, end.shape) for end in ends]
    supports = [_nearest(each, share) for each in distances]
    first, second = (
        np.quantile(own[theirs], _CLUSTER_QUANTILE) - own[ours].max() > math.log(_FAR_OUT)
        for own, ours, theirs in zip(distances, supports, supports[::-1], strict=True)
    )
    return ends[int(second)] if first != second else max(ends, key=lambda end: end.log_likelihood)


def _shape_of(offsets: Array) -> Array:
    """Return the shape of a normal law with the second moments of `offsets`, (n_rows, k).

    The longest offsets are shortened first, so that outliers have little effect.
    """
    lengths = np.linalg.norm(offsets, axis=1, keepdims=True)
    moved = lengths[lengths > _MIN_OFFSET]
    if moved.size:
        offsets = offsets * np.fmin(np.quantile(moved, _OFFSET_QUANTILE) / lengths, 1)
    return offsets.T @ offsets / (2 * len(offsets))


def _widened(X: Array, loc: Array, shape: Array) -> Array:
    """Return `shape`, widened in the directions in which the central rows do not vary at all.

    An indicator that is seldom 1 is constant in the central rows, and every 1 would be immensely
    far out. Such flat directions get the spread of all the rows instead, so that a value there is
    as far out as it is rare. The collapse also distorts the size of the shape in the other
    directions, so that size is taken from the rows too.
    """
    eigenvalues, vectors = np.linalg.eigh(shape)
    is_flat = eigenvalues < _AT_FLOOR + _EIGENVALUE_ERROR * eigenvalues[-1]
    flat, others = vectors[:, is_flat], vectors[:, ~is_flat]
    # A row with gaps counts only if its missing entries take no part in the flat directions.
    is_known = ~np.isnan(X)[:, np.square(flat).sum(axis=1) > 1e-3].any(axis=1)
    deviations = np.nan_to_num(X[is_known] - loc)
    if not (np.abs(deviations @ flat) > _MIN_OFFSET).any():
        return shape
    shape = (
        flat @ (_shape_of(deviations @ flat) + EIGENVALUE_FLOOR * np.eye(is_flat.sum())) @ flat.T
    )
    if others.size:
        relative = eigenvalues[~is_flat] / eigenvalues[-1]
        size = np.diag(_shape_of(deviations @ others / np.sqrt(relative))).mean()
        shape += others * np.maximum(size * relative, EIGENVALUE_FLOOR) @ others.T
    return shape / 2 + shape.T / 2


def fit_support(
    values: Array, whole: EllipticalFit, settings: EllipticalSettings, fraction: float
) -> tuple[EllipticalFit, Array]:
    """Return the fit to the central `fraction` of the rows, and the mask of those rows.

    `whole` is the fit to all rows of `values`. A table that is too short is used whole.
    """
    support, d = np.asarray(~np.isnan(values).all(axis=1)), values.shape[1]
    n = int(support.sum())
    share = (
        max(fraction * n, (n + d + 1) // 2, MIN_VALUES) / n
        if whole.shrinkage == 0
        else max(fraction, MIN_VALUES / n)
    )
    if share * n > n - 1:
        return whole, support
    X, centre, unit = standardised_table(values[support])
    settings = settings._replace(shrinkage=whole.shrinkage, tol=max(settings.tol, _MIN_TOL))
    shape = whole.shape / np.outer(unit, unit)
    starts = (
        EllipticalEstimate(
            whole.alpha,
            (whole.loc - centre) / unit,
            shape,
            min_eigenvalue=np.linalg.eigvalsh(shape)[0],
        ),
        # This measures distances from the medians, in units of the median absolute deviations.
        EllipticalEstimate(whole.alpha, np.zeros(d), np.eye(d)),
    )
    with np.errstate(all="ignore"):
        sample, quick = X[:: n // _ROWS_FOR_STARTS + 1], settings._replace(alpha=whole.alpha)
        ends = [_concentrate(sample, share, quick, start, _MAX_STEPS) for start in starts]
        found = _better_fit(sample, share, ends)
        support[support] = nearest = _nearest(_distances(X, found.loc, found.shape), share)
        found = _refit(
            X[nearest],
            settings,
            found._replace(alpha=settings.alpha or ELLIPTICAL_SEARCH_ALPHA_MAX),
        )
        shape = _widened(X, found.loc, found.shape)
    loc, shape = centre + unit * found.loc, shape * np.outer(unit, unit)
    return whole._replace(alpha=found.alpha, loc=loc, shape=shape), support
