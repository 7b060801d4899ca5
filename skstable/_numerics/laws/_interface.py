"""What every law shares: immutability, pickling, and the methods built on four primitives."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Self, SupportsIndex, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, logit

from skstable._utils import Array, Seed, as_floats, as_generator, check_within, stamp, upgrade

Size: TypeAlias = SupportsIndex | Sequence[SupportsIndex] | None
# Draws per call: 16 GB of output.
MAX_DRAWS = 2 * 10**9
TURN = 2 * np.pi


class Law(ABC):
    """An immutable law whose parameters broadcast against the arguments of its methods."""

    _parameters: ClassVar[tuple[str, ...]]

    def _set(self, **values: Any) -> None:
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
        arrays = [part for part in vars(self).values() if isinstance(part, np.ndarray)]
        return np.broadcast(*arrays).shape if arrays else ()

    def _filled(self, value: ArrayLike) -> Any:
        """`value` in the shape of the parameters, and NaN where one of them is."""
        missing = np.isnan(sum(getattr(self, name) for name in self._parameters))
        return np.where(missing, np.nan, value)[()]

    def _argument(self, name: str, value: ArrayLike) -> Array:
        """An argument as an array that broadcasts against the parameters."""
        array = as_floats(name, value)
        for mine, theirs in zip(self._shape[::-1], array.shape[::-1], strict=False):
            if mine != theirs and 1 not in (mine, theirs):
                axes = ", None" * len(self._shape)
                raise ValueError(
                    f"{name} of shape {array.shape} does not broadcast against laws of shape "
                    f"{self._shape}. For every {name} under every law, pass "
                    f"np.asarray({name})[...{axes}]."
                )
        return array

    def _tabulated(self) -> Self:
        """The same law, evaluated from the density table if it has one."""
        return self

    def __getitem__(self, index: Any) -> Self:
        """The laws that NumPy's indexing selects from the broadcast parameters."""
        chosen = {
            name: np.broadcast_to(getattr(self, name), self._shape)[index]
            for name in self._parameters
        }
        return unchecked_law(type(self), **{**vars(self), **chosen})

    # Without this, indexing would make a single law an empty sequence.
    __iter__ = None

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; make a new one.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; make a new one.")

    def __getstate__(self) -> dict[str, Any]:
        return stamp(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**upgrade(state))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.__dict__.items())
        return f"{type(self).__name__}({arguments})"

    def _key(self) -> tuple[Any, ...]:
        """The parameters, with None for NaN so that it equals itself."""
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

    # The primitives return new arrays, and run with floating-point warnings off.

    @abstractmethod
    def _logpdf(self, x: Array) -> Array: ...

    @abstractmethod
    def _log_odds(self, x: Array) -> Array:
        """``log(cdf / sf)``."""

    @abstractmethod
    def _quantile(self, log_odds: Array) -> Array:
        """The inverse of `_log_odds`."""

    @abstractmethod
    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array: ...

    def _from_uniforms(self, first: Array, second: Array) -> Array:
        """Draws that each depend only on their own two numbers in (0, 1)."""
        return self._quantile(logit(first))

    def _odds_through(self, link: np.ufunc, x: ArrayLike, upper: bool) -> Any:
        with np.errstate(all="ignore"):
            odds = np.asarray(self._log_odds(self._argument("x", x)))
            if upper:
                np.negative(odds, out=odds)
            return link(odds, out=odds)[()]

    def logpdf(self, x: ArrayLike) -> Any:
        """Logarithm of the density at `x`."""
        with np.errstate(all="ignore"):
            return np.asarray(self._logpdf(self._argument("x", x)))[()]

    def pdf(self, x: ArrayLike) -> Any:
        """Density at `x`."""
        with np.errstate(all="ignore"):
            return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Any:
        """Probability of a value at most `x`."""
        return self._odds_through(expit, x, upper=False)

    def sf(self, x: ArrayLike) -> Any:
        """Probability of a value above `x`, with full relative accuracy in the tail."""
        return self._odds_through(expit, x, upper=True)

    def logcdf(self, x: ArrayLike) -> Any:
        """Logarithm of `cdf`, finite even where that underflows."""
        return self._odds_through(log_expit, x, upper=False)

    def logsf(self, x: ArrayLike) -> Any:
        """Logarithm of `sf`, finite even where that underflows."""
        return self._odds_through(log_expit, x, upper=True)

    def ppf(self, q: ArrayLike) -> Any:
        """Inverse of `cdf`. As in SciPy, a `q` outside [0, 1] gives NaN."""
        with np.errstate(all="ignore"):
            return np.asarray(self._quantile(np.asarray(logit(self._argument("q", q)))))[()]

    def isf(self, q: ArrayLike) -> Any:
        """Inverse of `sf`. As in SciPy, a `q` outside [0, 1] gives NaN."""
        with np.errstate(all="ignore"):
            return np.asarray(self._quantile(np.asarray(-logit(self._argument("q", q)))))[()]

    def rvs(self, size: Size = None, random_state: Seed = None) -> Any:
        """Random draws.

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
            mine not in (1, length)
            for mine, length in zip(self._shape[::-1], shape[::-1], strict=False)
        ):
            raise ValueError(
                f"Parameters of shape {self._shape} do not broadcast to size {size!r}."
            )
        with np.errstate(all="ignore"):
            return np.asarray(self._draw(shape, as_generator(random_state)))[()]

    def median(self) -> Any:
        """The median."""
        return self.ppf(0.5)

    def support(self) -> tuple[Any, Any]:
        """Lower and upper ends of the support."""
        return self.ppf(0.0), self.isf(0.0)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The interval of probability `confidence` that leaves equal tails on both sides."""
        tail = (1 - check_within("confidence", confidence, 0, 1, "[]")) / 2
        return self.ppf(tail), self.isf(tail)


# What the other layers need of a law, beyond its public methods.

_AnyLaw = TypeVar("_AnyLaw", bound=Law)


def unchecked_law(kind: type[_AnyLaw], **values: Any) -> _AnyLaw:
    """A law in which NaN parameters, those of columns that were not fitted, give NaN."""
    law = object.__new__(kind)
    law._set(**values)
    return law


def parameter_shape(law: Law) -> tuple[int, ...]:
    """The shape to which the parameters broadcast."""
    return law._shape


def log_odds_of(law: Law, x: Array) -> Array:
    """``log(cdf / sf)``, which holds both tails with full relative accuracy."""
    with np.errstate(all="ignore"):
        return law._log_odds(x)


def quantile_of(law: Law, log_odds: Array) -> Array:
    """The inverse of `log_odds_of`."""
    with np.errstate(all="ignore"):
        return law._quantile(log_odds)


def draws_from(law: Law, first: Array, second: Array) -> Array:
    """Draws that each depend only on their own two numbers in (0, 1)."""
    with np.errstate(all="ignore"):
        return law._from_uniforms(first, second)


def tabulated(law: _AnyLaw) -> _AnyLaw:
    """`law`, evaluated from the density table if it is a stable law. It is not for keeping."""
    return law._tabulated()
