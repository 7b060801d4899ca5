"""The elliptical stable law.

A draw is ``loc + sqrt(2 A) G``, where G is a normal vector whose covariance is the shape matrix.
The *mixing variable* A is an independent positive stable variable of index alpha / 2, and is 1 at
alpha = 2. The factor ``sqrt(2 A)`` is called the *size* of the draw.
"""

import math
from contextlib import suppress
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from skstable._numerics import ELLIPTICAL_ALPHA_MIN
from skstable._numerics.elliptical import (
    BOX_TOLERANCE,
    MixingLaw,
    Whitening,
    box_probability,
    log_quarter_squares,
    radial,
    row_blocks,
)
from skstable._numerics.laws import MAX_DRAWS, quantile_of
from skstable._utils import (
    Array,
    Seed,
    add_format_version,
    as_floats,
    as_generator,
    check_count,
    check_real,
    check_within,
    html_parameters,
    upgrade_state,
    warn,
)
from skstable.distributions._stable import Stable

# This is the largest dimension of an isotropic law, for which no matrix is formed.
_MAX_ISOTROPIC_DIM = 10**8
# This is the largest dimension of a law that stores and factorises its shape matrix.
_MAX_MATRIX_DIM = 10_000
# The box whose probability is computed may have finite limits in at most this many columns.
_MAX_BOX_DIM = 100
# For the probabilities of boxes, the quantiles of the size are tabulated at these log odds. The
# probability below the grid is 1e-9, and above the grid the size follows a power law.
_ODDS = np.linspace(-21, 42, 30_001)
# This bound on the log of a size keeps its exponential inside the range of floats.
_MAX_LOG_SIZE = 700


def _read_only(array: Array) -> Array:
    """Make `array` read-only, and return it."""
    array.flags.writeable = False
    return array


def _checked_matrix(shape: ArrayLike) -> Array:
    """Check that `shape` is square, finite and symmetric, and return it exactly symmetrised."""
    matrix = as_floats("shape", shape)
    if matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1] <= _MAX_MATRIX_DIM:
        raise ValueError(
            f"shape must be an integer, or a square matrix of up to {_MAX_MATRIX_DIM} rows; got "
            f"an array of shape {matrix.shape}."
        )
    if not np.isfinite(matrix).all() or (matrix.diagonal() <= 0).any():
        raise ValueError("shape must be positive definite: finite, and with a positive diagonal.")
    scale = np.sqrt(matrix.diagonal())
    if (np.abs(matrix - matrix.T) > 1e-8 * np.outer(scale, scale)).any():
        raise ValueError("shape must be symmetric and positive definite; it is not symmetric.")
    return matrix / 2 + matrix.T / 2


class MultivariateStable:
    r"""The elliptical stable law, in which every weighted sum of the columns is stable.

    Its characteristic function is
    :math:`\exp(i t \cdot \mathrm{loc} - (t' \, \mathrm{shape} \, t)^{\alpha / 2})`. Column j is
    ``Stable(alpha, 0, sqrt(shape[j, j]), loc[j])``, and at alpha = 2 the covariance is twice the
    shape. Below 2 the columns are never independent: their large values come together.

    Parameters
    ----------
    alpha : float
        Tail index, from 0.2 to 2.
    shape : array-like of shape (d, d), or int
        A positive definite matrix, of up to 10,000 rows. An integer up to 1e8 stands for the
        identity in that many dimensions, and forms no matrix.
    loc : float or array-like of shape (d,), default=0
        The centre.

    Attributes
    ----------
    alpha, shape, loc
        The parameters as given, except that `loc` has shape (d,).
    dim : int
        The dimension d.

    See Also
    --------
    EllipticalStable : Fits this law to data.

    Notes
    -----
    Points lie along the last axis of an array. The sum of k independent rows has the same alpha,
    ``k ** (2 / alpha)`` times the shape, and k times the centre.

    References
    ----------
    Nolan, "Multivariate elliptically contoured stable distributions: theory and estimation".

    Examples
    --------
    >>> from skstable import MultivariateStable
    >>> law = MultivariateStable(1.71, [[10, 7.5], [7.5, 10]])
    >>> print(f"{law.pdf([0, 1]):.8f} {law.probability(-1, 1):.4f}")
    0.01211828 0.0497
    >>> print(f"{law.project([0.5, 0.5]).value_at_risk(0.01):.2f}")
    14.95
    """

    alpha: float
    shape: Any
    loc: Array
    dim: int

    def __init__(self, alpha: float, shape: ArrayLike, loc: ArrayLike = 0) -> None:
        check_real("alpha", alpha, ELLIPTICAL_ALPHA_MIN, 2, "[]")
        whitening = None
        if isinstance(shape, Integral):
            check_count("shape", shape, 1, _MAX_ISOTROPIC_DIM)
            shape = dim = int(shape)
        else:
            shape = _read_only(_checked_matrix(shape))
            dim = len(shape)
            with suppress(np.linalg.LinAlgError):
                whitening = Whitening(shape)
            # A Cholesky pivot no larger than its rounding error counts as 0.
            if whitening is None or whitening.factor.diagonal().min() ** 2 < 4e-16 * dim:
                raise ValueError("shape must be positive definite; it is singular or indefinite.")
        centre = np.array(check_within("loc", loc))
        if centre.shape not in ((), (1,), (dim,)):
            raise ValueError(f"loc must be a number or have shape ({dim},); got {centre.shape}.")
        vars(self).update(
            alpha=float(alpha), shape=shape, loc=np.broadcast_to(centre, dim), dim=dim
        )
        vars(self).update(_centre=_read_only(centre), _whitening=whitening)

    _centre: Array
    # This holds the factorised shape matrix. It is None for the isotropic law.
    _whitening: Whitening | None

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("MultivariateStable is immutable; make a new one.")

    def __getstate__(self) -> dict[str, Any]:
        return add_format_version({"alpha": self.alpha, "shape": self.shape, "loc": self._centre})

    def __setstate__(self, state: dict[str, Any]) -> None:
        MultivariateStable.__init__(self, **upgrade_state(state))

    def __repr__(self) -> str:
        centre = self._centre if self._centre.ndim else float(self._centre)
        return f"MultivariateStable(alpha={self.alpha!r}, shape={self.shape!r}, loc={centre!r})"

    def _repr_html_(self) -> str:
        parameters = {"alpha": self.alpha, "shape": self.shape, "loc": self.loc}
        return html_parameters("MultivariateStable", parameters)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MultivariateStable) and all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("alpha", "shape", "loc")
        )

    def __hash__(self) -> int:
        return hash((self.alpha, self.dim))

    def _as_rows(self, name: str, x: ArrayLike) -> tuple[Array, tuple[int, ...]]:
        """Return the points `x` as rows, and the shape of a result with one value per point.

        `name` is the name of the argument in error messages.
        """
        points = as_floats(name, x)
        if self.dim == 1 and points.shape[-1:] != (1,):
            points = points[..., None]
        if points.shape[-1:] != (self.dim,):
            raise ValueError(
                f"{name} must have {self.dim} entries on its last axis; got shape {points.shape}."
            )
        return points.reshape(-1, self.dim), points.shape[:-1]

    def _log_distances(self, rows: Array) -> Array:
        """Return ``log(d**2 / 4)`` for the Mahalanobis distance d of each row."""
        if self._whitening is not None:
            return self._whitening.distances(rows, self.loc)
        u = np.empty(len(rows))
        for block in row_blocks(*rows.shape):
            u[block] = log_quarter_squares(rows[block] - self._centre)
        return u

    def mahalanobis(self, x: ArrayLike) -> Any:
        """Return the squared distance ``(x - loc)' inv(shape) (x - loc)`` of each point."""
        rows, shape = self._as_rows("x", x)
        with np.errstate(over="ignore"):
            return 4 * np.exp(self._log_distances(rows)).reshape(shape)[()]

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the logarithm of the density at each point."""
        rows, shape = self._as_rows("x", x)
        logs = radial(self.alpha, self.dim).log_density(self._log_distances(rows))
        if self._whitening is not None:
            logs -= self._whitening.log_determinant / 2
        return logs.reshape(shape)[()]

    def pdf(self, x: ArrayLike) -> Any:
        """Return the density at each point."""
        with np.errstate(over="ignore"):
            return np.exp(self.logpdf(x))

    def distance_sf(self, squared: ArrayLike) -> Any:
        """Return the probability that a draw's squared Mahalanobis distance exceeds `squared`."""
        values = as_floats("squared", squared)
        with np.errstate(divide="ignore"):
            u = np.log(np.maximum(values.ravel(), 0)) - math.log(4)
        odds = radial(self.alpha, self.dim).log_odds(u)
        # The computed odds of the normal law are capped at 1e300, so the cap stands for a
        # probability of 0.
        vanished = (odds > 690) & (self.alpha == 2)
        return np.where(vanished, 0, expit(-odds)).reshape(values.shape)[()]

    def _projected(self, name: str, vectors: ArrayLike) -> tuple[Any, Any]:
        """Return the scale and the location of ``v @ X`` for each v in `vectors`."""
        rows, shape = self._as_rows(name, vectors)
        transformed = rows
        if self._whitening is not None:
            transformed = (rows * self._whitening.scale) @ self._whitening.factor
        scales = 2 * np.exp(log_quarter_squares(transformed) / 2)
        return scales.reshape(shape)[()], (rows @ self.loc).reshape(shape)[()]

    def cf(self, t: ArrayLike) -> Any:
        """Return the characteristic function at each vector `t`."""
        scale, centre = self._projected("t", t)
        return np.exp(1j * centre - scale**self.alpha)

    def project(self, weights: ArrayLike) -> Stable:
        """Return the stable law of the weighted sum ``weights @ X``, such as a portfolio's return.

        `weights` has shape (d,), or (k, d) for k sums.
        """
        scale, centre = self._projected("weights", check_within("weights", weights))
        if np.any(scale == 0):
            raise ValueError("weights must not be all zero.")
        return Stable(self.alpha, 0, scale, centre)

    def marginal(self, columns: ArrayLike) -> "MultivariateStable":
        """Return the joint law of some columns, which are given by number or by a boolean mask."""
        chosen = np.atleast_1d(columns)
        if chosen.dtype == bool and chosen.shape == (self.dim,):
            chosen = np.flatnonzero(chosen)
        valid = chosen.ndim == 1 and chosen.size > 0 and chosen.dtype.kind in "iu"
        valid = valid and -self.dim <= chosen.min() and chosen.max() < self.dim
        if not valid or np.unique(chosen % self.dim).size < chosen.size:
            raise ValueError(
                f"columns must be distinct numbers from 0 to {self.dim - 1}; got {columns!r:.80}."
            )
        shape = chosen.size if self._whitening is None else self.shape[np.ix_(chosen, chosen)]
        return MultivariateStable(self.alpha, shape, self.loc[chosen])

    @property
    def _mixing(self) -> Stable:
        """The law of the mixing variable A, for alpha below 2."""
        scale = math.exp(MixingLaw(self.alpha).log_gamma)
        return Stable(self.alpha / 2, 1, scale, parameterization="S1")

    def rvs(self, size: Any = None, random_state: Seed = None) -> Array:
        """Return random draws of shape ``(*size, d)``, or by default one point."""
        shape = () if size is None else tuple(np.atleast_1d(size).tolist())
        if not all(isinstance(length, int) and length >= 0 for length in shape):
            raise ValueError(
                f"size must be a non-negative integer or a tuple of them; got {size!r}."
            )
        count, rng = math.prod(shape), as_generator(random_state)
        if count * self.dim > MAX_DRAWS:
            raise ValueError(f"size times the dimension is limited to {MAX_DRAWS}; got {size!r}.")
        draws = rng.standard_normal((count, self.dim))
        if self._whitening is not None:
            colouring = self._whitening.factor.T * self._whitening.scale
            for rows in row_blocks(*draws.shape):
                draws[rows] = draws[rows] @ colouring
        mixing = np.ones(1) if self.alpha == 2 else self._mixing.rvs(count, rng)
        mixing *= 2
        draws *= np.sqrt(mixing, out=mixing)[:, None]
        draws += self._centre
        return draws.reshape(*shape, self.dim)

    @cached_property
    def _log_sizes(self) -> Array:
        """The logs of the quantiles of the size ``sqrt(2 A)``, at the log odds `_ODDS`."""
        mixing = np.ones(_ODDS.size) if self.alpha == 2 else quantile_of(self._mixing, _ODDS)
        return np.log(2 * mixing) / 2

    def _size_quantile(self, odds: Array) -> Array:
        """Return the quantiles of the size at the log odds `odds`, by interpolation."""
        # The grid is evenly spaced, so the cell of a point is found without a search.
        place = (np.clip(odds, _ODDS[0], _ODDS[-2]) - _ODDS[0]) / (_ODDS[1] - _ODDS[0])
        cell = place.astype(int)
        left = self._log_sizes[cell]
        beyond = np.maximum(odds - _ODDS[-2], 0) / self.alpha * (self.alpha < 2)
        logs = left + (place - cell) * (self._log_sizes[cell + 1] - left) + beyond
        return np.exp(np.minimum(logs, _MAX_LOG_SIZE))

    def _odds_of_size(self, size: float) -> float:
        """Return the log odds of a size, or 0 for the normal law, whose size is constant."""
        if self.alpha == 2:
            return 0.0
        log = min(np.log(size), _MAX_LOG_SIZE)
        return float(
            np.interp(log, self._log_sizes, _ODDS) + self.alpha * max(log - self._log_sizes[-1], 0)
        )

    def _one_box(self, lower: Array, upper: Array) -> float:
        """Return the probability of one box, whose corners `lower` and `upper` have shape (d,)."""
        if (lower >= upper).any():
            return 0.0
        bounded = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
        if bounded.size > _MAX_BOX_DIM:
            raise ValueError(f"A box may limit at most {_MAX_BOX_DIM} columns; got {bounded.size}.")
        if not bounded.size:
            return 1.0
        matrix = (
            np.eye(bounded.size)
            if self._whitening is None
            else self.shape[np.ix_(bounded, bounded)]
        )
        scale = np.sqrt(matrix.diagonal())
        low, high = ((ends[bounded] - self.loc[bounded]) / scale for ends in (lower, upper))
        if bounded.size == 1:
            # An interval on the right is reflected to the left, where the cdf is accurate.
            ends = np.append(-high, -low) if low[0] > 0 else np.append(low, high)
            return float(np.diff(Stable(self.alpha).cdf(ends))[0])
        # A draw needs a size with about these log odds to get as far as the box.
        far = self._odds_of_size(max(low.max(), -high.min(), 1))
        correlation = matrix / scale / scale[:, None]
        with np.errstate(over="ignore"):
            probability, error = box_probability(low, high, correlation, self._size_quantile, far)
        if error > 2 * BOX_TOLERANCE:
            warn(
                f"The probability of this box is good only to about {error:.0e}. If that is not "
                "enough, leave out the columns whose limits hardly matter."
            )
        return probability

    def probability(self, lower: ArrayLike, upper: ArrayLike) -> Any:
        """Return the probability that every column lies between its limits, to within 1e-5.

        Limits are numbers, or have d entries on their last axis, and may be infinite. Up to 100
        columns may have finite limits. With more than 10 the accuracy may not be attained, and the
        method then warns. The probability that a few columns are extreme together keeps about three
        significant digits however small it is, unless it lies in a normal tail. Other tiny
        probabilities have only the absolute accuracy.
        """
        ends = [
            check_within(name, end, ends="[]") for name, end in [("lower", lower), ("upper", upper)]
        ]
        try:
            low, high, _ = np.broadcast_arrays(*ends, self.loc)
        except ValueError:
            raise ValueError(
                f"lower and upper must be numbers, or have {self.dim} entries on their last axis."
            ) from None
        if (low > high).any():
            raise ValueError("lower must not be above upper.")
        (low, shape), (high, _) = self._as_rows("lower", low), self._as_rows("upper", high)
        return np.reshape([self._one_box(*box) for box in zip(low, high, strict=True)], shape)[()]
