"""The elliptical stable law."""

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
    Mixing,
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
    as_floats,
    as_generator,
    check_count,
    check_real,
    check_within,
    stamp,
    upgrade,
    warn,
)
from skstable.distributions._stable import Stable

_MOST_ISOTROPIC, _MOST_WITH_MATRIX, _MOST_IN_BOX = 10**8, 10_000, 100
# The log odds at which A's quantiles are tabulated for boxes. Below them lies 1e-9, and above
# them a power law.
_ODDS = np.linspace(-21, 42, 30_001)
_LARGEST_LOG_SIZE = 700


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def _checked_matrix(shape: ArrayLike) -> Array:
    matrix = as_floats("shape", shape)
    if matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1] <= _MOST_WITH_MATRIX:
        raise ValueError(
            f"shape must be an integer, or a square matrix of up to {_MOST_WITH_MATRIX} rows; got "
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
        From 0.2 to 2.
    shape : array-like of shape (d, d), or int
        A positive definite matrix, of up to 10,000 rows. An integer up to 1e8 stands for the
        identity in that many dimensions, and forms no matrix.
    loc : float or array-like of shape (d,), default=0
        The centre.

    Attributes
    ----------
    alpha, shape, loc
        As given; `loc` has shape (d,).
    dim : int
        The dimension d.

    See Also
    --------
    EllipticalStable : Fits it.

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
            check_count("shape", shape, 1, _MOST_ISOTROPIC)
            shape = dim = int(shape)
        else:
            shape = _frozen(_checked_matrix(shape))
            dim = len(shape)
            with suppress(np.linalg.LinAlgError):
                whitening = Whitening(shape)
            # A pivot of the size of rounding stands for 0.
            if whitening is None or whitening.factor.diagonal().min() ** 2 < 4e-16 * dim:
                raise ValueError("shape must be positive definite; it is singular or indefinite.")
        centre = np.array(check_within("loc", loc))
        if centre.shape not in ((), (1,), (dim,)):
            raise ValueError(f"loc must be a number or have shape ({dim},); got {centre.shape}.")
        vars(self).update(
            alpha=float(alpha), shape=shape, loc=np.broadcast_to(centre, dim), dim=dim
        )
        vars(self).update(_centre=_frozen(centre), _whitening=whitening)

    _centre: Array
    # None for the isotropic law.
    _whitening: Whitening | None

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("MultivariateStable is immutable; make a new one.")

    def __getstate__(self) -> dict[str, Any]:
        return stamp({"alpha": self.alpha, "shape": self.shape, "loc": self._centre})

    def __setstate__(self, state: dict[str, Any]) -> None:
        MultivariateStable.__init__(self, **upgrade(state))

    def __repr__(self) -> str:
        centre = self._centre if self._centre.ndim else float(self._centre)
        return f"MultivariateStable(alpha={self.alpha!r}, shape={self.shape!r}, loc={centre!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MultivariateStable) and all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("alpha", "shape", "loc")
        )

    def __hash__(self) -> int:
        return hash((self.alpha, self.dim))

    def _points(self, name: str, x: ArrayLike) -> tuple[Array, tuple[int, ...]]:
        """As rows, and the shape of a result that has a value for each."""
        points = as_floats(name, x)
        if self.dim == 1 and points.shape[-1:] != (1,):
            points = points[..., None]
        if points.shape[-1:] != (self.dim,):
            raise ValueError(
                f"{name} must have {self.dim} entries on its last axis; got shape {points.shape}."
            )
        return points.reshape(-1, self.dim), points.shape[:-1]

    def _distances(self, rows: Array) -> Array:
        """The logs of a quarter of the squared distances."""
        if self._whitening is not None:
            return self._whitening.distances(rows, self.loc)
        u = np.empty(len(rows))
        for block in row_blocks(*rows.shape):
            u[block] = log_quarter_squares(rows[block] - self._centre)
        return u

    def mahalanobis(self, x: ArrayLike) -> Any:
        """The squared distance ``(x - loc)' inv(shape) (x - loc)`` of each point."""
        rows, shape = self._points("x", x)
        with np.errstate(over="ignore"):
            return 4 * np.exp(self._distances(rows)).reshape(shape)[()]

    def logpdf(self, x: ArrayLike) -> Any:
        """Logarithm of the density at each point."""
        rows, shape = self._points("x", x)
        logs = radial(self.alpha, self.dim).log_density(self._distances(rows))
        if self._whitening is not None:
            logs -= self._whitening.log_determinant / 2
        return logs.reshape(shape)[()]

    def pdf(self, x: ArrayLike) -> Any:
        """Density at each point."""
        with np.errstate(over="ignore"):
            return np.exp(self.logpdf(x))

    def distance_sf(self, squared: ArrayLike) -> Any:
        """The probability that `mahalanobis` of a draw is above `squared`."""
        values = as_floats("squared", squared)
        with np.errstate(divide="ignore"):
            u = np.log(np.maximum(values.ravel(), 0)) - math.log(4)
        odds = radial(self.alpha, self.dim).log_odds(u)
        # The normal law's odds stop at 1e300.
        vanished = (odds > 690) & (self.alpha == 2)
        return np.where(vanished, 0, expit(-odds)).reshape(values.shape)[()]

    def _projected(self, name: str, vectors: ArrayLike) -> tuple[Any, Any]:
        """The scale and the centre of the law along each vector."""
        rows, shape = self._points(name, vectors)
        white = rows
        if self._whitening is not None:
            white = (rows * self._whitening.scale) @ self._whitening.factor
        scales = 2 * np.exp(log_quarter_squares(white) / 2)
        return scales.reshape(shape)[()], (rows @ self.loc).reshape(shape)[()]

    def cf(self, t: ArrayLike) -> Any:
        """The characteristic function at each vector `t`."""
        scale, centre = self._projected("t", t)
        return np.exp(1j * centre - scale**self.alpha)

    def project(self, weights: ArrayLike) -> Stable:
        """The law of ``weights @ x``, as of a portfolio. `weights` has shape (d,) or (k, d)."""
        scale, centre = self._projected("weights", check_within("weights", weights))
        if np.any(scale == 0):
            raise ValueError("weights must not be all zero.")
        return Stable(self.alpha, 0, scale, centre)

    def marginal(self, columns: ArrayLike) -> "MultivariateStable":
        """The joint law of some columns, by number or by a mask."""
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
        """The law of A, below alpha = 2: a draw is ``sqrt(2 A)`` times a normal vector."""
        scale = math.exp(Mixing(self.alpha).log_gamma)
        return Stable(self.alpha / 2, 1, scale, parameterization="S1")

    def rvs(self, size: Any = None, random_state: Seed = None) -> Array:
        """Random draws, of shape ``(*size, d)``; one point by default."""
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
    def _sizes(self) -> Array:
        """The logs of the quantiles of ``sqrt(2 A)``, at `_ODDS`."""
        mixing = np.ones(_ODDS.size) if self.alpha == 2 else quantile_of(self._mixing, _ODDS)
        return np.log(2 * mixing) / 2

    def _size_at(self, odds: Array) -> Array:
        # The grid is even, so its cell needs no search.
        place = (np.clip(odds, _ODDS[0], _ODDS[-2]) - _ODDS[0]) / (_ODDS[1] - _ODDS[0])
        cell = place.astype(int)
        left = self._sizes[cell]
        beyond = np.maximum(odds - _ODDS[-2], 0) / self.alpha * (self.alpha < 2)
        logs = left + (place - cell) * (self._sizes[cell + 1] - left) + beyond
        return np.exp(np.minimum(logs, _LARGEST_LOG_SIZE))

    def _odds_of_size(self, size: float) -> float:
        """The inverse of `_size_at`. The normal law has only one size, and gets 0."""
        if self.alpha == 2:
            return 0.0
        log = min(np.log(size), _LARGEST_LOG_SIZE)
        return float(
            np.interp(log, self._sizes, _ODDS) + self.alpha * max(log - self._sizes[-1], 0)
        )

    def _box(self, lower: Array, upper: Array) -> float:
        if (lower >= upper).any():
            return 0.0
        bounded = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
        if bounded.size > _MOST_IN_BOX:
            raise ValueError(f"A box may limit at most {_MOST_IN_BOX} columns; got {bounded.size}.")
        if not bounded.size:
            return 1.0
        matrix = (
            np.eye(bounded.size)
            if self._whitening is None
            else self.shape[np.ix_(bounded, bounded)]
        )
        scale = np.sqrt(matrix.diagonal())
        low, high = ((ends[bounded] - self.loc[bounded]) / scale for ends in (lower, upper))
        if bounded.size == 1:  # taken in the left tail, where the cdf has all its digits
            ends = np.append(-high, -low) if low[0] > 0 else np.append(low, high)
            return float(np.diff(Stable(self.alpha).cdf(ends))[0])
        far = self._odds_of_size(max(low.max(), -high.min(), 1))
        correlation = matrix / scale / scale[:, None]
        with np.errstate(over="ignore"):
            chance, error = box_probability(low, high, correlation, self._size_at, far)
        if error > 2 * BOX_TOLERANCE:
            warn(f"The probability of this box is good only to about {error:.0e}.")
        return chance

    def probability(self, lower: ArrayLike, upper: ArrayLike) -> Any:
        """The probability that every column lies between its limits, to within 1e-5.

        Limits are numbers, or have d entries on their last axis, and may be infinite. Up to 100
        columns may be limited; above 10 the accuracy may be out of reach, and then it warns. The
        chance that a few columns are far out together keeps about three digits however small it is,
        unless it is that of a normal tail. Other tiny probabilities are rough.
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
        (low, shape), (high, _) = self._points("lower", low), self._points("upper", high)
        return np.reshape([self._box(*box) for box in zip(low, high, strict=True)], shape)[()]
