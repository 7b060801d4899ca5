"""Other columns for a design that span the same fits, but suit the search better."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from skstable._utils import Array
from skstable.linear_model._channels import INDEX, LOG_SCALE, Channels
from skstable.linear_model._design import Design, dense

# If earlier columns leave less than this share of a column's square, Newton's method crawls.
_ILL_CONDITIONED = 1e-7
# So many such columns are looked at.
_MOST_SUSPECTS = 50
# What is left of a column is rounding error below this many roundings of its values.
_ROUNDINGS = 30
# A penalised design is reduced if it has this many times more columns than rows.
_WIDE = 1.5


class Basis(NamedTuple):
    """A design and its channels. The point of the original ones is ``expansion @ point``."""

    design: Design
    channels: Channels
    expansion: Array | None = None


def _basis(design: Design, old: Channels, new: Channels, matrix: Any, change: Array) -> Basis:
    """`matrix` is ``design.matrix @ change``."""
    expansion = np.zeros((old.size, new.size))
    for rows, columns, mine, theirs in zip(
        old.places, new.places, old.columns, new.columns, strict=True
    ):
        expansion[rows, columns] = change[np.ix_(mine, theirs)]
    return Basis(replace(design, matrix=matrix), new, expansion)


def _precision(values: Array) -> float:
    """That of the type in which a column was once stored."""
    single = (values == values.astype(np.float32)).all() and (values != np.round(values)).any()
    return float(np.finfo(np.float32 if single else float).eps)


def well_conditioned(X: Any, design: Design, channels: Channels, fit_intercept: bool) -> Basis:
    """Replace each nearly collinear column, such as a power of a year, by what is new in it."""
    columns = np.arange(1 - fit_intercept, design.width)
    kept = design.independent(columns, _ILL_CONDITIONED)[0]
    if kept.all():
        return Basis(design, channels)
    change, weights = np.eye(design.width), design.bounded_influence_weights
    replaced: dict[int, Array] = {}
    for j in columns[~kept][:_MOST_SUSPECTS].tolist():
        earlier = np.append(columns[kept & (columns < j)], [*replaced]).astype(int)
        others = change[:, earlier]
        gram = others.T @ design.bounded_influence_gram @ others
        for row, column in enumerate(replaced.values(), earlier.size - len(replaced)):
            gram[row] = gram[:, row] = np.eye(earlier.size)[row] * (weights @ column**2)
        # Gram-Schmidt, repeated since the normal equations lose half the digits.
        recipe = change[:, j].copy()
        for _ in range(3):
            overlap = (design.matrix.T @ (weights * (design.matrix @ recipe))) @ others
            recipe -= others @ np.linalg.lstsq(gram, overlap, rcond=None)[0]
        rest = design.matrix @ recipe
        size = np.sqrt(weights @ rest**2 / weights.sum())
        reach = np.append(1, 1 + np.abs(design.centre) / design.spread) @ np.abs(recipe)
        noise = _ROUNDINGS * _precision(dense(X[:, [j - 1]])) * reach
        # A channel that has this column must also have those that it was mixed with.
        mixed = np.flatnonzero(np.abs(recipe) > size)
        whole = all(j not in own or np.isin(mixed, own).all() for own in channels.columns)
        if size > noise and whole:
            change[:, j], replaced[j] = recipe / size, rest / size
    if not replaced:
        return Basis(design, channels)
    matrix = design.matrix @ (sparse.csr_array(change) if sparse.issparse(X) else change)
    return _basis(design, channels, channels, matrix, change)


def within_row_space(design: Design, channels: Channels) -> Basis:
    """Under a penalty, the slopes of a wide design lie in the span of its rows.

    The columns are rotated to that span, but for those that the scale or the tail index use.
    """
    own = np.union1d(channels.columns[LOG_SCALE], channels.columns[INDEX])
    rest = np.setdiff1d(np.arange(design.width), own)
    if rest.size < _WIDE * len(design):
        return Basis(design, channels)
    span = np.linalg.qr(dense(design.matrix)[:, rest].T)[0]
    change = np.zeros((design.width, own.size + span.shape[1]))
    change[own, np.arange(own.size)], change[rest, own.size :] = 1, span
    scale, index = (own.searchsorted(channels.columns[c][1:]) for c in (LOG_SCALE, INDEX))
    reduced = Channels(channels.family, change.shape[1], scale, index)
    return _basis(design, channels, reduced, design.matrix @ change, change)
