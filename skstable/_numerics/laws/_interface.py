"""The base class of the univariate laws, with immutability, pickling and the public methods."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Self, SupportsIndex, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, logit

from skstable._utils import (
    Array,
    Seed,
    add_format_version,
    as_floats,
    as_generator,
    check_within,
    html_parameters,
    upgrade_state,
)

Size: TypeAlias = SupportsIndex | Sequence[SupportsIndex] | None
# One call may return at most this many draws, which take 16 GB.
MAX_DRAWS = 2 * 10**9
# This is a full turn in radians, the period of a law on the circle.
FULL_TURN = 2 * np.pi


class Law(ABC):
    """An immutable law whose parameters broadcast against the arguments of its methods.

    A subclass names its numeric parameters in `_parameters`, stores them with `_set`, and
    implements `_logpdf`, `_log_odds`, `_quantile` and `_draw`.
    """

    _parameters: ClassVar[tuple[str, ...]]

    def _set(self, **values: Any) -> None:
        """Store the attributes, with each parameter as a float or a read-only array."""
        for name in self._parameters:
            array = np.array(values[name], dtype=float)
            array.flags.writeable = False
            values[name] = array if array.ndim else float(array)
        self.__dict__.update(values)
        try:
            self._shape  # noqa: B018
        except ValueError:
            shapes = ", ".join(f"{name} {np.shape(values[name])}" for name in self._parameters)
            raise ValueError(f"The parameters do not broadcast together: {shapes}.") from None

    @property
    def _shape(self) -> tuple[int, ...]:
        """The shape to which the parameters broadcast."""
        arrays = [part for part in vars(self).values() if isinstance(part, np.ndarray)]
        return np.broadcast(*arrays).shape if arrays else ()

    def _broadcast_result(self, value: ArrayLike) -> Any:
        """Return `value` broadcast against the parameters, with NaN wherever one of them is NaN."""
        missing = np.isnan(sum(getattr(self, name) for name in self._parameters))
        return np.where(missing, np.nan, value)[()]

    def _check_argument(self, name: str, value: ArrayLike) -> Array:
        """Convert an argument to floats, and check that it broadcasts against the parameters."""
        array = as_floats(name, value)
        for law_length, value_length in zip(self._shape[::-1], array.shape[::-1], strict=False):
            if law_length != value_length and 1 not in (law_length, value_length):
                axes = ", None" * len(self._shape)
                raise ValueError(
                    f"{name} of shape {array.shape} does not broadcast against laws of shape "
                    f"{self._shape}. For every {name} under every law, pass "
                    f"np.asarray({name})[...{axes}]."
                )
        return array

    def _tabulated(self) -> Self:
        """Return a version of this law that is evaluated by interpolation, if it has one."""
        return self

    def __getitem__(self, index: Any) -> Self:
        """Return the laws that NumPy's indexing selects from the broadcast parameters."""
        chosen = {
            name: np.broadcast_to(getattr(self, name), self._shape)[index]
            for name in self._parameters
        }
        return unchecked_law(type(self), **{**vars(self), **chosen})

    # Without this, Python would iterate through `__getitem__`, and a single law would look like an
    # empty sequence.
    __iter__ = None

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; make a new one.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; make a new one.")

    def __getstate__(self) -> dict[str, Any]:
        return add_format_version(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**upgrade_state(state))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.__dict__.items())
        return f"{type(self).__name__}({arguments})"

    def _repr_html_(self) -> str:
        return html_parameters(type(self).__name__, vars(self))

    def _key(self) -> tuple[Any, ...]:
        """Return the attributes as a hashable tuple, with None for NaN so that it equals itself."""
        return tuple(
            (
                np.shape(value),
                *(None if each != each else each for each in np.ravel(value).tolist()),
            )
            for value in vars(self).values()
        )

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    # The four abstract methods must return new arrays. They run with floating-point warnings off.

    @abstractmethod
    def _logpdf(self, x: Array) -> Array:
        """Return the logarithm of the density at `x`."""

    @abstractmethod
    def _log_odds(self, x: Array) -> Array:
        """Return ``log(cdf / sf)`` at `x`."""

    @abstractmethod
    def _quantile(self, log_odds: Array) -> Array:
        """Return the points at which ``log(cdf / sf)`` equals `log_odds`."""

    @abstractmethod
    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """Return an array of random draws with the given `shape`."""

    def _from_uniforms(self, first: Array, second: Array) -> Array:
        """Transform two arrays of uniform values in (0, 1) into draws, element by element.

        By default this applies the quantile function to `first`, and does not use `second`.
        """
        return self._quantile(logit(first))

    def _tail_probability(self, link: np.ufunc, x: ArrayLike, upper: bool) -> Any:
        """Return the probability of the lower or `upper` tail at `x`, or its logarithm.

        `link` maps log odds to the result: it is ``expit``, or ``log_expit`` for the logarithm.
        """
        with np.errstate(all="ignore"):
            odds = np.asarray(self._log_odds(self._check_argument("x", x)))
            if upper:
                np.negative(odds, out=odds)
            return link(odds, out=odds)[()]

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the logarithm of the density at `x`."""
        with np.errstate(all="ignore"):
            return np.asarray(self._logpdf(self._check_argument("x", x)))[()]

    def pdf(self, x: ArrayLike) -> Any:
        """Return the density at `x`."""
        with np.errstate(all="ignore"):
            return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Any:
        """Return the probability of a value of at most `x`."""
        return self._tail_probability(expit, x, upper=False)

    def sf(self, x: ArrayLike) -> Any:
        """Return the probability of a value above `x`, with full relative accuracy in the tail."""
        return self._tail_probability(expit, x, upper=True)

    def logcdf(self, x: ArrayLike) -> Any:
        """Return the logarithm of `cdf`, which stays finite where `cdf` itself underflows."""
        return self._tail_probability(log_expit, x, upper=False)

    def logsf(self, x: ArrayLike) -> Any:
        """Return the logarithm of `sf`, which stays finite where `sf` itself underflows."""
        return self._tail_probability(log_expit, x, upper=True)

    def ppf(self, q: ArrayLike) -> Any:
        """Return the inverse of `cdf`. As in SciPy, a `q` outside [0, 1] gives NaN."""
        with np.errstate(all="ignore"):
            return np.asarray(self._quantile(np.asarray(logit(self._check_argument("q", q)))))[()]

    def isf(self, q: ArrayLike) -> Any:
        """Return the inverse of `sf`. As in SciPy, a `q` outside [0, 1] gives NaN."""
        with np.errstate(all="ignore"):
            return np.asarray(self._quantile(np.asarray(-logit(self._check_argument("q", q)))))[()]

    def rvs(self, size: Size = None, random_state: Seed = None) -> Any:
        """Draw random values from the law.

        Parameters
        ----------
        size : int or tuple of int, optional
            Shape of the result, to which the parameters must broadcast. By default, their shape.
        random_state : int, RandomState or Generator, optional
            Source of randomness.
        """
        shape = self._shape if size is None else tuple(np.atleast_1d(np.asarray(size)).tolist())
        if not all(isinstance(length, int) and length >= 0 for length in shape):
            raise ValueError(
                f"size must be a non-negative integer or a tuple of them; got {size!r}."
            )
        if np.prod(shape, dtype=float) > MAX_DRAWS:
            raise ValueError(f"size is limited to {MAX_DRAWS} draws in all; got {size!r}.")
        if len(self._shape) > len(shape) or any(
            law_length not in (1, length)
            for law_length, length in zip(self._shape[::-1], shape[::-1], strict=False)
        ):
            raise ValueError(
                f"Parameters of shape {self._shape} do not broadcast to size {size!r}."
            )
        with np.errstate(all="ignore"):
            return np.asarray(self._draw(shape, as_generator(random_state)))[()]

    def median(self) -> Any:
        """Return the median."""
        return self.ppf(0.5)

    def support(self) -> tuple[Any, Any]:
        """Return the lower and upper ends of the support."""
        return self.ppf(0.0), self.isf(0.0)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """Return the interval of probability `confidence` that leaves equal tails on both sides."""
        tail = (1 - check_within("confidence", confidence, 0, 1, "[]")) / 2
        return self.ppf(tail), self.isf(tail)


# Other layers use these functions instead of the private methods of a law.

_AnyLaw = TypeVar("_AnyLaw", bound=Law)


def unchecked_law(kind: type[_AnyLaw], **values: Any) -> _AnyLaw:
    """Build a law of class `kind` without checking the ranges of its parameters.

    This allows NaN parameters, as for columns that could not be fitted. Such a law returns NaN.
    """
    law = object.__new__(kind)
    law._set(**values)
    return law


def parameter_shape(law: Law) -> tuple[int, ...]:
    """Return the shape to which the parameters of `law` broadcast."""
    return law._shape


def log_odds_of(law: Law, x: Array) -> Array:
    """Return ``log(cdf / sf)`` at `x`, from which both tails follow with full relative accuracy."""
    with np.errstate(all="ignore"):
        return law._log_odds(x)


def quantile_of(law: Law, log_odds: Array) -> Array:
    """Return the points at which ``log(cdf / sf)`` of `law` equals `log_odds`."""
    with np.errstate(all="ignore"):
        return law._quantile(log_odds)


def draws_from_uniforms(law: Law, first: Array, second: Array) -> Array:
    """Transform two arrays of uniform values in (0, 1) into draws from `law`, elementwise."""
    with np.errstate(all="ignore"):
        return law._from_uniforms(first, second)


def tabulated(law: _AnyLaw) -> _AnyLaw:
    """Return a faster and slightly less accurate version of `law`, or `law` if it has none.

    A stable law then uses the density table, and a tempered law interpolates its cdf. The result is
    for immediate use, and should not be stored.
    """
    return law._tabulated()
