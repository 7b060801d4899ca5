"""Find what makes the largest values of a series unfit for a generalised Pareto law."""

import numpy as np

from skstable._fitting.recorded import find_inner_piles
from skstable._fitting.tails._sample import TailSample
from skstable._fitting.tails._thresholds import resolution_of_tail
from skstable._utils import Array, Diagnostics

# Values closer than this share of the median excess count as tied, unless they lie on a grid.
_NEAR_TIE = 0.01
# A grid with more steps than this in that distance is too fine to matter.
_MIN_STEPS_PER_CELL = 20
# A pile inside a tail has at least this many values, and this share of the tail.
_MIN_PILE, _MIN_PILE_SHARE = 8, 0.015
# A whole tail is a pile if its median excess is under this share of its distance from the median.
_NARROW_TAIL = 1e-3
# Up to this many of the largest values are tested for standing apart from all others.
_MAX_APART = 8
# The tail of the others is measured on at most this many values, and on at least this many.
_MAX_NEIGHBOURS, _MIN_NEIGHBOURS = 50, 10
# That tail is taken to have at least this shape, since a power tail may set in only very far out.
_MIN_SHAPE = 0.5
# Each of those tests has this level, so that together they reject about 0.3% of true power tails.
_APART_LEVEL = 4e-4

_PILED_INSIDE = (
    "values pile up inside the range of its tail, as if some rows were clipped at a cap or at "
    "limits of their own, which makes far quantiles too low (if they were, mark those rows with "
    "censored= in GeneralizedPareto.fit; if they were only rounded, nothing needs to be done)"
)
_FAR_APART = (
    "its most extreme values ({:.6g} and beyond, {} in all) lie far beyond what the rest of its "
    "tail allows, and decide the fit (check them for typing errors, codes of missing values and "
    "totals)"
)
_ON_THE_GRID = (
    "its values are rounded to {:.6g}, and a threshold that is not midway between two of them "
    "biases the fit (use threshold={:.6g}, or k='auto')"
)


def _inner_piles(sample: TailSample, threshold: Array) -> Array:
    """Return whether the exact values above each threshold pile up, if only to within noise."""
    exact, limit = sample.exact_counts, threshold[:, None]
    n_entries, n_exact = sample.above(limit, None)[:, 0], sample.above(limit, exact)
    tolerance = _NEAR_TIE * (sample.at_ranks(n_exact // 2, exact) - limit)
    top = sample.values[:, -1 - min(n_entries.max(), sample.values.shape[1] - 1) :]
    widths = top[:, _MIN_PILE - 1 :] - top[:, : max(top.shape[1] + 1 - _MIN_PILE, 0)]
    is_suspect = (widths <= tolerance).any(axis=1) | (exact is not None)
    is_suspect &= n_exact[:, 0] >= _MIN_PILE
    if not is_suspect.any():
        return is_suspect
    # A pile may be so large that the threshold lies inside it.
    median = sample.at_ranks(np.full(limit.shape, sample.size // 2), sample.counts)
    piled = (tolerance / _NEAR_TIE < _NARROW_TAIL * (limit - median))[:, 0] & is_suspect
    piled &= n_exact[:, 0] > _MIN_PILE_SHARE * sample.size
    step, on_grid, _ = resolution_of_tail(sample, threshold)
    on_grid &= _MIN_STEPS_PER_CELL * step > tolerance[:, 0]
    for row in np.flatnonzero(is_suspect & ~piled):
        values = sample.values[row, -n_entries[row] :]
        counts = np.ones(values.size) if exact is None else exact[-values.size :]
        values, counts = values[counts > 0], counts[counts > 0]
        if not on_grid[row]:
            # The cells are centred on the densest spot, so that they do not split a pile.
            ends = np.minimum(
                counts.cumsum().searchsorted(counts.cumsum() - counts + _MIN_PILE), values.size
            )
            densest = values[np.argmin(np.append(values, np.inf)[ends] - values)]
            values = np.round((values - densest) / tolerance[row])
        # With one more value on top, a pile at the maximum is found too.
        values, counts = np.append(values, np.inf)[None], np.append(counts, 1)[None]
        piled[row] = find_inner_piles(values, counts, min_share=_MIN_PILE_SHARE)[0]
    return piled


def _far_apart(
    sample: TailSample, level: float = _APART_LEVEL, min_shape: float = _MIN_SHAPE
) -> tuple[Array, Array]:
    """Return how many of the largest values stand apart from the others, and the least of them.

    Let d_j be the j-th largest distance from the median. In a power tail, the spacings
    ``j log(d_j / d_(j+1))`` are independent and exponential, with the shape as their mean. Each of
    the first few is compared with the mean of those that follow.
    """
    count = min(_MAX_NEIGHBOURS, sample.size // 4)
    if count < _MIN_NEIGHBOURS:
        return np.zeros(len(sample.values)), np.zeros(len(sample.values))
    ranks = np.append(np.arange(_MAX_APART + count + 1), sample.size // 2)
    found = sample.at_ranks(np.tile(ranks, (len(sample.values), 1)), sample.counts)
    spacings = -np.diff(np.log(found[:, :-1] - found[:, -1:]), axis=1) * ranks[1:-1]
    following = np.lib.stride_tricks.sliding_window_view(spacings[:, 1:], count, axis=1)
    is_known = np.isfinite(following)
    n_known = is_known.sum(axis=2)
    shape = np.maximum(np.where(is_known, following, 0).sum(axis=2) / n_known, min_shape)
    pvalues = (1 + spacings[:, :_MAX_APART] / shape / n_known) ** -n_known
    is_apart = (pvalues < level) & (n_known >= _MIN_NEIGHBOURS)
    n_apart = (is_apart * np.arange(1, _MAX_APART + 1)).max(axis=1)
    return n_apart, found[np.arange(len(found)), n_apart - 1]


def diagnose_tail(
    sample: TailSample, threshold: Array, coarse_step: Array, sign: int
) -> Diagnostics:
    """Return the warnings about piles, wild values, and a threshold that ignores the rounding.

    `coarse_step` is the step of a coarse grid on which the user has placed the threshold, or 0.
    `sign` is -1 if the values are minus the user's.
    """
    diagnostics = Diagnostics({_PILED_INSIDE: _inner_piles(sample, threshold)})
    n_apart, least = _far_apart(sample)
    for row in np.flatnonzero(n_apart):
        diagnostics.warn(_FAR_APART.format(sign * least[row], n_apart[row]), series=row)
    first = sample.at_ranks(sample.above(threshold[:, None], None) - 1, None)[:, 0]
    is_off = np.abs((first - threshold) / coarse_step - 0.5) > 0.25
    for row in np.flatnonzero((coarse_step > 0) & is_off):
        step = coarse_step[row]
        diagnostics.warn(_ON_THE_GRID.format(step, first[row] - step / 2), series=row)
    return diagnostics


def count_far_apart(values: Array, **test: float) -> int:
    """Return how many of the largest 1-D `values` stand apart, by the `test` of `_far_apart`."""
    with np.errstate(all="ignore"):
        return int(_far_apart(TailSample(np.sort(values)[None]), **test)[0][0])
