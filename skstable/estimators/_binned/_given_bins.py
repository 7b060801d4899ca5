"""Validate a user's histogram or quantiles, and convert them to counts and edges.

Counts have shape (n_bins, n_columns), and edges have shape (n_bins + 1, n_columns).
"""

import re
from typing import Any

import numpy as np

from skstable._utils import Array, as_floats, check_within

# The number of bins is limited because their Fisher information is computed for many columns at
# once.
_MAX_GIVEN_BINS = 100_000
# This matches the text of an interval, such as "(0.5, 1.0]", and gives its two ends.
_INTERVAL = re.compile(r"[\[(] *([-+.\de]+|-inf) *, *([-+.\de]+|inf) *[\])]")

_CUMULATIVE = (
    "the counts never decrease, as if they were cumulative (if they are, pass np.diff(counts, "
    "prepend=0))"
)
_FROM_ABOVE = (
    "the counts never increase, as if they were cumulative from above (if they are, "
    "pass -np.diff(counts, append=0); if they are the counts of the bins, nothing needs to be done)"
)
_BY_SIZE = (
    "the counts are sorted by size and their labels are not intervals, so they may not be in the "
    "order of the bins (put them in that order, and pass them without labels)"
)


def _check_increasing(name: str, values: Array, advice: str = "") -> None:
    """Raise a ValueError unless `values` increase strictly along their first axis."""
    wrong = ~(values[1:] > values[:-1])
    if wrong.any():
        place = tuple(np.argwhere(wrong)[0])
        raise ValueError(
            f"{name} must be strictly increasing, but {values[:-1][place]:g} at position "
            f"{place[0]} is followed by {values[1:][place]:g}.{advice}"
        )


def _read_edges(edges: Any, counts: Array) -> Array:
    """Validate `edges` and `counts`, and return a column of edges for each column of counts."""
    n_bins, n_columns = counts.shape
    if n_bins > _MAX_GIVEN_BINS:
        raise ValueError(f"counts is limited to {_MAX_GIVEN_BINS} bins; got {n_bins}.")
    if not np.isfinite(counts).all():
        raise ValueError("counts must be finite, with no NaN. An empty bin has a count of 0.")
    if (counts < 0).any():
        row, column = np.argwhere(counts < 0)[0]
        raise ValueError(f"counts must not be negative; got {counts[row, column]:g} in bin {row}.")
    ends = as_floats("edges", edges)
    if ends.shape not in ((n_bins + 1,), (n_bins + 1, n_columns)):
        raise ValueError(
            f"edges must have one more entry than counts has bins: shape ({n_bins + 1},) or "
            f"({n_bins + 1}, {n_columns}); got {ends.shape}."
        )
    _check_increasing("edges", ends)
    return np.broadcast_to(ends.reshape(n_bins + 1, -1), (n_bins + 1, n_columns))


def _by_interval(counts: Array, ends: Array, edges: Any) -> tuple[Array, Any]:
    """Return the counts in their bins, and the edges, given the `ends` of labels, (n_labels, 2).

    Labels are usually rounded, so given `edges` are kept. A bin with no label is empty.
    """
    edges = np.unique(ends) if edges is None else as_floats("edges", edges)
    if edges.ndim != 1:
        return counts[ends[:, 0].argsort()], edges
    _check_increasing("edges", edges)
    first, last = (edges.searchsorted(ends @ [1 - share, share]) for share in (0.25, 0.75))
    # These are the bins of two points inside each interval. An infinite end gives an outer bin.
    first, last = first.clip(1, edges.size - 1), last.clip(1, edges.size - 1)
    if (first != last).any() or np.unique(first).size < first.size:
        raise ValueError(
            "The intervals that label counts are not the bins of edges. Leave out edges, to use "
            "the labels."
        )
    out = np.zeros((edges.size - 1, counts.shape[1]))
    out[first - 1] = counts
    return out, edges


def in_bin_order(counts: Array, index: Any, edges: Any) -> tuple[Array, Array, dict[str, Any]]:
    """Return `counts` in the order of their bins, with checked edges and any warnings.

    `index` holds the labels of the counts, or is None. Labels that are intervals, numbers or
    ordered categories give the order, since ``value_counts`` sorts by size.
    """
    matches = [] if index is None else [_INTERVAL.fullmatch(str(label)) for label in index]
    has_text = False
    if matches and all(matches):
        ends = np.array([match.groups() for match in matches if match], dtype=float)
        counts, edges = _by_interval(counts, ends, edges)
    elif edges is None:
        raise ValueError("edges must be given, unless the counts are labelled by their intervals.")
    elif index is not None and (index.dtype.kind in "iuf" or getattr(index, "ordered", False)):
        counts = counts[index.argsort()]
    else:
        has_text = index is not None
    edges, steps = _read_edges(edges, counts), np.diff(counts, axis=0)
    rises, falls = (steps > 0).any(axis=0), (steps < 0).any(axis=0)
    falling = _BY_SIZE if has_text else _FROM_ABOVE
    return counts, edges, {_CUMULATIVE: rises & ~falls, falling: falls & ~rises}


def bins_of_quantiles(levels: Any, values: Array, n_samples: Any) -> tuple[Array, Array]:
    """Return the counts and edges of the bins that lie between the given quantiles.

    `values` holds the quantiles, with shape (n_levels, n_columns). The outer bins are unbounded.
    """
    if np.isin(as_floats("levels", levels), (0, 1)).any():
        raise ValueError(
            "levels must be in (0, 1). Leave out the levels 0 and 1, with their values: the "
            "smallest and the largest value are not quantiles of the law."
        )
    shares = check_within("levels", levels, 0, 1, "()")
    if shares.shape != values.shape[:1]:
        raise ValueError(
            f"levels must have shape ({len(values)},), an entry for each row of values; "
            f"got {shares.shape}."
        )
    _check_increasing("levels", shares)
    if not np.isfinite(values).all():
        raise ValueError("values must be finite, with no NaN.")
    _check_increasing("values", values, " Of equal quantiles, keep one.")
    sizes = check_within("n_samples", n_samples, 1, np.inf, "[)")
    if sizes.shape not in ((), values.shape[1:]):
        raise ValueError("n_samples must be one number, or one for each column of values.")
    outer = np.full((1, values.shape[1]), np.inf)
    counts = np.diff(shares, prepend=0, append=1)[:, None] * np.broadcast_to(sizes, outer.shape)
    return counts, np.vstack([-outer, values, outer])
