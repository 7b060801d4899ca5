"""Random numbers that depend on the values in a row, and not on its position in a batch.

Each row is hashed to a 64-bit *key*, which seeds its own SplitMix64 generator (Steele, Lea and
Flood).
"""

import numpy as np

from skstable._utils import Array, chunk_slices

# SplitMix64 adds this increment to its state for each number that it generates.
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
# These are the two multipliers of its mixing function.
_MULTIPLIERS = np.array([0xBF58476D1CE4E5B9, 0x94D049BB133111EB], dtype=np.uint64)

# Rows are processed in chunks of this many values, which take 1 MB.
_CHUNK_VALUES = 1 << 17


def rows_per_chunk(n_columns: int) -> int:
    """Return the number of rows in a chunk of a table with `n_columns` columns."""
    return max(_CHUNK_VALUES // n_columns, 1)


def _mix(bits: Array) -> Array:
    """Scramble 64-bit integers with the mixing function of SplitMix64."""
    bits = (bits ^ (bits >> np.uint64(30))) * _MULTIPLIERS[0]
    bits = (bits ^ (bits >> np.uint64(27))) * _MULTIPLIERS[1]
    return bits ^ (bits >> np.uint64(31))


def _increments(count: int) -> Array:
    """Return the first `count` positive multiples of the increment, modulo ``2 ** 64``."""
    return np.arange(1, count + 1, dtype=np.uint64) * _INCREMENT


def row_keys(values: Array, seed: int) -> Array:
    """Hash each row to a 64-bit key, using `seed`, its values and its rank among equal rows."""
    salts = _mix(_increments(values.shape[1]) + np.uint64(seed))
    keys = np.empty(len(values), np.uint64)
    for rows in chunk_slices(len(values), rows_per_chunk(values.shape[1])):
        # Zeros of both signs, and all NaNs, get the same bits.
        bits = np.where(np.isnan(values[rows]), np.inf, values[rows] + 0.0).view(np.uint64)
        keys[rows] = _mix(_mix(bits ^ salts).sum(axis=1))
    # Identical rows have the same hash so far. Their ranks give them different keys.
    order = keys.argsort(kind="stable")
    ordered = keys[order]
    keys[order] += _increments(keys.size)[np.arange(keys.size) - ordered.searchsorted(ordered)]
    return _mix(keys)


def uniforms(keys: Array, count: int) -> Array:
    """Return `count` uniform numbers in (0, 1) for each key, of shape (n_keys, count)."""
    return ((_mix(keys[:, None] + _increments(count)) >> np.uint64(12)) + 0.5) * 2.0**-52
