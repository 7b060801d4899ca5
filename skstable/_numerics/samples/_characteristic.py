"""The empirical characteristic function, and its sampling covariance."""

import math
from collections.abc import Callable

import numpy as np

from skstable._utils import Array, chunk_slices

# Complex values held at once, over all powers: 2 MB.
_WORK = 1 << 17
# Standardised values are capped here, since an infinite one would have a NaN phase.
_LARGEST = 1e300


def _powers(first: Array | float, ratio: Array, count: int) -> Array:
    """``first * ratio**k`` for k from 0 to ``count - 1``, along a new first axis."""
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
    Its powers are split as ``k = n_short * j + i``, so that one matrix product of the long strides
    j and the short strides i sums them all.

    Parameters
    ----------
    values : ndarray of shape (n_rows, n)
    scale, loc : ndarray of shape (n_rows,)
    start, step : float
    count : int
        The number of frequencies; k runs from 0 to ``count - 1``.

    Returns
    -------
    complex ndarray of shape (n_rows, count)
    """
    # If `start` is a small multiple of `step`, begin at t = 0 and skip the first frequencies.
    multiple = round(start / step)
    aligned = multiple <= count and math.isclose(multiple * step, start, rel_tol=1e-13)
    skipped = multiple if aligned else 0
    n_short = math.isqrt(count + skipped - 1) + 1
    n_long = math.ceil((count + skipped) / n_short)

    # Work through `values` in blocks of `height` rows and `width` columns.
    n_rows, n = values.shape
    width = _WORK // (n_short + n_long)
    height = max(width // n, 1)
    total = np.zeros((n_rows, n_long, n_short), dtype=complex)
    for rows in chunk_slices(n_rows, height):
        for columns in chunk_slices(n, width):
            standard = (values[rows, columns] - loc[rows, None]) / scale[rows, None]
            np.minimum(np.maximum(standard, -_LARGEST, out=standard), _LARGEST, out=standard)
            rotation = np.exp(standard * (1j * step))
            first = 1.0 if aligned else np.exp(standard * (1j * start))
            short = _powers(1.0, rotation, n_short)
            long = _powers(first, short[-1] * rotation, n_long)
            total[rows] += long.transpose(1, 0, 2) @ short.transpose(1, 2, 0)
    return total.reshape(n_rows, -1)[:, skipped : skipped + count] / n


def log_cf_covariance(cf: Callable[[Array], Array], t: Array, u: Array) -> Array:
    """Covariance of the log modulus of the empirical function at `t` and of its phase at `u`.

    To first order, the error of its logarithm at s is the mean of ``e(s) = exp(i s X) / cf(s) - 1``
    and ``E[e(r) e(s)] = cf(r + s) / (cf(r) cf(s)) - 1``.

    Parameters
    ----------
    cf : callable
        The true function. It takes arrays of three axes, the first of which runs over laws.
    t : ndarray of shape (n_laws, k)
    u : ndarray of shape (n_laws, m)

    Returns
    -------
    ndarray of shape (n_laws, k + m, k + m)
        The asymptotic covariance for one observation, with the log moduli first.
    """
    r = np.hstack([t, u])[..., None]
    s = r.transpose(0, 2, 1)
    plain = cf(r + s) / (cf(r) * cf(s)) - 1
    conjugate = cf(r - s) / (cf(r) * cf(-s)) - 1
    # The log modulus is the real part of the logarithm, and the phase that of -i times it.
    factor = np.where(np.arange(r.shape[1]) < t.shape[1], 1, -1j)
    # Re(a) Re(b) = Re(a b + a conj(b)) / 2.
    return (np.outer(factor, factor) * plain + np.outer(factor, factor.conj()) * conjugate).real / 2


def double_log(modulus: Array) -> Array:
    """``log(-log |cf|)``, kept finite: for a stable law, a line of slope alpha in log t."""
    return np.log(-np.log(np.minimum(np.maximum(modulus, 1e-300), 1 - 1e-16)))
