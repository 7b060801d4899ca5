"""The rows that `TailRegressor` learns from, and their folds."""

from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from skstable._fitting.recorded import tie_counts
from skstable._utils import Array, check_count

# Rows are a table of frequencies if each combination of features has this many rows, on average.
_ROWS_PER_CELL = 5
# The weights of such a table are expanded into at most this many rows.
_MAX_REPEATED_ROWS = 2 * 10**6
# Other whole weights are expanded up to this mean. Larger ones are taken for those of a survey.
_MAX_MEAN_COUNT = 5


def repeat_rows(features: Array, weights: Array | None) -> tuple[Array, Array | None, Array]:
    """Return the positions of the rows to use, their weights, and what must stay in one fold.

    A row with a whole weight is repeated. Its copies get the same label in the last result, since
    a tree would otherwise recognise a held-out row by its features. In a table of frequencies, it
    cannot.
    """
    positions = np.arange(len(features))
    if weights is None:
        return positions, None, positions
    n_used = np.count_nonzero(weights)
    if tie_counts(weights) is not None:
        n_cells = len(np.unique(np.nan_to_num(features[weights > 0]), axis=0))
        is_table = n_used >= _ROWS_PER_CELL * n_cells
        if weights.sum() <= (_MAX_REPEATED_ROWS if is_table else _MAX_MEAN_COUNT * n_used):
            positions = positions.repeat(weights.astype(int))
            return positions, None, np.arange(positions.size) if is_table else positions
    positions = np.flatnonzero(weights)
    return positions, weights[positions] / weights[positions].mean(), positions


def random_splits(n_folds: Any, labels: Array, rng: np.random.Generator) -> list[tuple[Array, ...]]:
    """Return the training and test rows of random folds, which keep equal `labels` together."""
    check_count("cv", n_folds, 2, 1000)
    distinct, inverse = np.unique(labels, return_inverse=True)
    if distinct.size < n_folds:
        raise ValueError(
            f"cv={n_folds} needs at least that many rows or groups; got n_samples={distinct.size}."
        )
    folds = rng.permutation(distinct.size)[inverse] % n_folds
    return [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in range(n_folds)]


def list_splits(
    cv: Any, X: Any, y: Array, groups: Array | None, positions: Array, labels: Array, rng: Any
) -> list[tuple[Array, ...]]:
    """Return the training and test rows of each split, as indices of the `positions` in `X`."""
    if cv is None or isinstance(cv, Integral):
        together = labels if groups is None else groups[positions]
        return random_splits(5 if cv is None else cv, together, rng)
    splits = [
        tuple(np.flatnonzero(np.isin(positions, np.arange(y.size)[rows])) for rows in split)
        for split in check_cv(cv).split(X, y, groups)
    ]
    if not (splits := [split for split in splits if all(map(len, split))]):
        raise ValueError("cv gives no splits. If it is a generator, it may have been used already.")
    return splits
