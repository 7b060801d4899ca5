"""Random numbers that depend on a row's content and not on its place in a batch."""

import numpy as np

from skstable._utils import Array, chunk_slices

# The increment and the two multipliers of Steele, Lea and Flood's SplitMix64.
_STRIDE, _FIRST, _SECOND = np.array(
    [0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB], dtype=np.uint64
)

# Rows are processed in chunks of this many values, which take 1 MB.
_CHUNK_VALUES = 1 << 17


def rows_per_chunk(n_columns: int) -> int:
    return max(_CHUNK_VALUES // n_columns, 1)


def _mix(bits: Array) -> Array:
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


def _strides(count: int) -> Array:
    return np.arange(1, count + 1, dtype=np.uint64) * _STRIDE


def row_keys(values: Array, seed: int) -> Array:
    """64 bits for each row, from the seed, its values and its rank among identical rows."""
    salts = _mix(_strides(values.shape[1]) + np.uint64(seed))
    keys = np.empty(len(values), np.uint64)
    for rows in chunk_slices(len(values), rows_per_chunk(values.shape[1])):
        # Zeros of both signs, and all NaNs, get the same bits.
        bits = np.where(np.isnan(values[rows]), np.inf, values[rows] + 0.0).view(np.uint64)
        keys[rows] = _mix(_mix(bits ^ salts).sum(axis=1))
    order = keys.argsort(kind="stable")
    ordered = keys[order]
    keys[order] += _strides(keys.size)[np.arange(keys.size) - ordered.searchsorted(ordered)]
    return _mix(keys)


def uniforms(keys: Array, count: int) -> Array:
    """`count` numbers in (0, 1) for each key."""
    return ((_mix(keys[:, None] + _strides(count)) >> np.uint64(12)) + 0.5) * 2.0**-52
