"""The empirical characteristic function, and its sampling covariance."""

import math
from collections.abc import Callable

import numpy as np

from skstable._utils import Array

# Complex values held at once, over all powers: 2 MB.
_WORK = 1 << 17


def _powers(first: Array | float, ratio: Array, count: int) -> Array:
    powers = np.empty((count, *ratio.shape), dtype=complex)
    powers[0] = first
    for k in range(1, count):
        np.multiply(powers[k - 1], ratio, out=powers[k])
    return powers


def empirical_cf(
    values: Array, scale: Array, loc: Array, start: float, step: float, count: int
) -> Array:
    """The mean of ``exp(i t (x - loc) / scale)`` over each row, at ``t = start + k step``.

    Each value costs one complex exponential (two if `start` is not a small multiple of `step`).
    Its powers are split into short and long strides, whose products are summed by one matrix
    product.
    """
    skipped = round(start / step)
    aligned = skipped <= count and math.isclose(skipped * step, start, rel_tol=1e-13)
    skipped *= aligned
    short = math.isqrt(count + skipped - 1) + 1
    long = -(-(count + skipped) // short)
    (n_rows, n), width = values.shape, _WORK // (short + long)
    total, height = np.zeros((n_rows, long, short), dtype=complex), max(width // n, 1)
    for top in range(0, n_rows, height):
        rows = slice(top, top + height)
        for left in range(0, n, width):
            standard = (values[rows, left : left + width] - loc[rows, None]) / scale[rows, None]
            np.minimum(np.maximum(standard, -1e300, out=standard), 1e300, out=standard)
            turn = np.exp(standard * (1j * step))
            near = _powers(1.0, turn, short)
            far = _powers(
                1.0 if aligned else np.exp(standard * (1j * start)), near[-1] * turn, long
            )
            total[rows] += far.transpose(1, 0, 2) @ near.transpose(1, 2, 0)
    return total.reshape(n_rows, -1)[:, skipped : skipped + count] / n


def log_cf_covariance(cf: Callable[[Array], Array], t: Array, u: Array) -> Array:
    """Covariance of the log modulus of the empirical function at `t` and of its phase at `u`.

    `cf` takes arrays of three axes, the first of which runs over laws.
    """
    at = np.hstack([t, u])[..., None]
    across = at.transpose(0, 2, 1)
    plain = cf(at + across) / (cf(at) * cf(across)) - 1
    conjugate = cf(at - across) / (cf(at) * cf(-across)) - 1
    # The phase is the real part of -i times the logarithm.
    turn = np.where(np.arange(at.shape[1]) < t.shape[1], 1, -1j)
    return (np.outer(turn, turn) * plain + np.outer(turn, turn.conj()) * conjugate).real / 2
