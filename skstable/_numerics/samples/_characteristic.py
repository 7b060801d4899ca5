"""The empirical characteristic function, and its sampling covariance."""

import math
from collections.abc import Callable

import numpy as np

from skstable._utils import Array, chunk_slices

# This many complex values are held at a time, over all powers, which takes 2 MB.
_VALUES_PER_CHUNK = 1 << 17
# Standardised values are capped here, since an infinite one would have a NaN phase.
_MAX_VALUE = 1e300


def _powers(first: Array | float, ratio: Array, count: int) -> Array:
    """Return ``first * ratio**k`` for k from 0 to ``count - 1``, along a new first axis."""
    powers = np.empty((count, *ratio.shape), dtype=complex)
    powers[0] = first
    for k in range(1, count):
        np.multiply(powers[k - 1], ratio, out=powers[k])
    return powers


def empirical_cf(
    values: Array, scale: Array, loc: Array, start: float, step: float, count: int
) -> Array:
    """Return the empirical characteristic function of each row on an even grid of frequencies.

    It is the mean of ``exp(i t (x - loc) / scale)`` at ``t = start + k step``. Each value costs one
    complex exponential (two if `start` is not a small multiple of `step`), and the other
    frequencies are its powers. The exponent is split as ``k = n_short * j + i``, so that one matrix
    product of the powers ``n_short * j`` and the powers i gives all the sums.

    Parameters
    ----------
    values : ndarray of shape (n_rows, n)
        A sample in each row.
    scale, loc : ndarray of shape (n_rows,)
        The scale and location by which each row is standardised.
    start, step : float
        The first frequency, and the spacing of the frequencies.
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

    # Work through `values` in chunks of rows and of columns.
    n_rows, n = values.shape
    chunk_columns = _VALUES_PER_CHUNK // (n_short + n_long)
    chunk_rows = max(chunk_columns // n, 1)
    total = np.zeros((n_rows, n_long, n_short), dtype=complex)
    for rows in chunk_slices(n_rows, chunk_rows):
        for columns in chunk_slices(n, chunk_columns):
            standard = (values[rows, columns] - loc[rows, None]) / scale[rows, None]
            np.minimum(np.maximum(standard, -_MAX_VALUE, out=standard), _MAX_VALUE, out=standard)
            rotation = np.exp(standard * (1j * step))
            first = 1.0 if aligned else np.exp(standard * (1j * start))
            short = _powers(1.0, rotation, n_short)
            long = _powers(first, short[-1] * rotation, n_long)
            total[rows] += long.transpose(1, 0, 2) @ short.transpose(1, 2, 0)
    return total.reshape(n_rows, -1)[:, skipped : skipped + count] / n


def log_cf_covariance(cf: Callable[[Array], Array], t: Array, u: Array) -> Array:
    """Return the covariance of the log of the empirical characteristic function.

    The statistics are its log modulus at the frequencies `t` and its phase at `u`. To first order,
    the error of its logarithm at s is the sample mean of ``e(s) = exp(i s X) / cf(s) - 1``, and
    ``E[e(r) e(s)] = cf(r + s) / (cf(r) cf(s)) - 1``.

    Parameters
    ----------
    cf : callable
        The true characteristic function. It takes 3-D arrays whose first axis runs over laws.
    t : ndarray of shape (n_laws, k)
        The frequencies of the log modulus.
    u : ndarray of shape (n_laws, m)
        The frequencies of the phase.

    Returns
    -------
    ndarray of shape (n_laws, k + m, k + m)
        The asymptotic covariance for one observation, with the log moduli first.
    """
    r = np.hstack([t, u])[..., None]
    s = r.transpose(0, 2, 1)
    product = cf(r + s) / (cf(r) * cf(s)) - 1
    conjugated = cf(r - s) / (cf(r) * cf(-s)) - 1
    # The log modulus is the real part of the logarithm, and the phase that of -i times it.
    factor = np.where(np.arange(r.shape[1]) < t.shape[1], 1, -1j)
    # Re(a) Re(b) = Re(a b + a conj(b)) / 2.
    total = np.outer(factor, factor) * product + np.outer(factor, factor.conj()) * conjugated
    return total.real / 2


def double_log(modulus: Array) -> Array:
    """Return ``log(-log(modulus))``, with the modulus clipped so that the result is finite.

    For the characteristic function of a stable law, this is linear in log t with slope alpha.
    """
    return np.log(-np.log(np.minimum(np.maximum(modulus, 1e-300), 1 - 1e-16)))
