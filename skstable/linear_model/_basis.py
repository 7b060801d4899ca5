"""Changes of basis for the design, which give the same fits but suit the search better."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from skstable._utils import Array
from skstable.linear_model._design import Design, dense
from skstable.linear_model._linear_predictors import INDEX, LOG_SCALE, LinearPredictors

# Newton's method is slow if earlier columns leave less than this share of a column's sum of squares
# unexplained.
_ILL_CONDITIONED = 1e-7
# At most this many nearly collinear columns are examined.
_MAX_REPLACED = 50
# The unexplained part of a column is only rounding error if it is less than this many times the
# precision of the column's values.
_ROUNDINGS = 30
# A penalised design is reduced if it has at least this many times as many columns as rows.
_WIDE = 1.5


class Basis(NamedTuple):
    """A design in some basis, with its linear predictors.

    A point in this basis is ``expansion @ point`` in the original one. `expansion` is None if
    the basis is unchanged.
    """

    design: Design
    predictors: LinearPredictors
    expansion: Array | None = None


def _changed(original: Basis, new: LinearPredictors, matrix: Any, change: Array) -> Basis:
    """Return the `Basis` with the design `matrix`, which is ``original.design.matrix @ change``."""
    old = original.predictors
    expansion = np.zeros((old.size, new.size))
    for k, place in enumerate(old.slices):
        expansion[place, new.slices[k]] = change[np.ix_(old.columns[k], new.columns[k])]
    return Basis(replace(original.design, matrix=matrix), new, expansion)


def _precision(values: Array) -> float:
    """Return the machine epsilon of the type in which a column seems to have been stored."""
    single = (values == values.astype(np.float32)).all() and (values != np.round(values)).any()
    return float(np.finfo(np.float32 if single else float).eps)


def well_conditioned(X: Any, original: Basis, fit_intercept: bool) -> Basis:
    """Replace each nearly collinear column by its part that is orthogonal to earlier columns.

    Powers of a calendar year are an example. A column that is collinear to within rounding error is
    left as it is, to be dropped later.
    """
    design, predictors = original.design, original.predictors
    columns = np.arange(1 - fit_intercept, design.width)
    kept = design.independent(columns, _ILL_CONDITIONED)[0]
    if kept.all():
        return original
    change, weights = np.eye(design.width), design.bounded_influence_weights
    replaced: dict[int, Array] = {}
    for j in columns[~kept][:_MAX_REPLACED].tolist():
        earlier = np.append(columns[kept & (columns < j)], [*replaced]).astype(int)
        others = change[:, earlier]
        gram = others.T @ design.bounded_influence_gram @ others
        for row, column in enumerate(replaced.values(), earlier.size - len(replaced)):
            gram[row] = gram[:, row] = np.eye(earlier.size)[row] * (weights @ column**2)
        # The Gram-Schmidt step is repeated, since the normal equations lose half the digits.
        combination = change[:, j].copy()
        for _ in range(3):
            overlap = (design.matrix.T @ (weights * (design.matrix @ combination))) @ others
            combination -= others @ np.linalg.lstsq(gram, overlap, rcond=None)[0]
        remainder = design.matrix @ combination
        size = np.sqrt(weights @ remainder**2 / weights.sum())
        magnitude = np.append(1, 1 + np.abs(design.centre) / design.spread) @ np.abs(combination)
        noise = _ROUNDINGS * _precision(dense(X[:, [j - 1]])) * magnitude
        # A linear predictor that has this column must also have those that it is combined with.
        mixed = np.flatnonzero(np.abs(combination) > size)
        usable = all(j not in used or np.isin(mixed, used).all() for used in predictors.columns)
        if size > noise and usable:
            change[:, j], replaced[j] = combination / size, remainder / size
    if not replaced:
        return original
    matrix = design.matrix @ (sparse.csr_array(change) if sparse.issparse(X) else change)
    return _changed(original, predictors, matrix, change)


def within_row_space(original: Basis) -> Basis:
    """Reduce a wide, penalised design to the span of its rows, in which the slopes must lie.

    The columns that the scale or the tail index use are kept as they are. The others are replaced
    by their coordinates in an orthonormal basis of that span.
    """
    design, predictors = original.design, original.predictors
    used = np.union1d(predictors.columns[LOG_SCALE], predictors.columns[INDEX])
    others = np.setdiff1d(np.arange(design.width), used)
    if others.size < _WIDE * len(design):
        return original
    span = np.linalg.qr(dense(design.matrix)[:, others].T)[0]
    change = np.zeros((design.width, used.size + span.shape[1]))
    change[used, np.arange(used.size)], change[others, used.size :] = 1, span
    scale, index = (used.searchsorted(predictors.columns[k][1:]) for k in (LOG_SCALE, INDEX))
    reduced = LinearPredictors(predictors.family, change.shape[1], scale, index)
    return _changed(original, reduced, design.matrix @ change, change)
