"""Symmetric stable and Linnik laws wrapped around the circle.

The wrapped density is the sum of the density on the line over whole turns, ``sum_k pdf(angle + 2 pi
k)``. Near turns are added one by one and the rest by the Euler-Maclaurin formula, so that, unlike
with the Fourier series, the cost does not grow as the scale or alpha shrinks. In this module,
`line` is the unwrapped law, centred on 0, and an `angle` is measured from that centre.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit, logsumexp, roots_legendre

from skstable._numerics.laws import FULL_TURN, map_shapes, unchecked_law
from skstable._numerics.solvers import Axis, Inverter, evaluate_in_panels
from skstable._utils import Array, as_floats
from skstable.distributions._linnik import Linnik
from skstable.distributions._stable import Stable
from skstable.distributions._symmetric import Symmetric

# With this many turns on each side, the first neglected term is below 1e-12.
_N_NEAR_TURNS = 24
# These are the offsets 2 pi k of the near turns.
_TURNS = FULL_TURN * np.arange(-_N_NEAR_TURNS, _N_NEAR_TURNS + 1)
# These are the weights of the operator 1 - d^2 / 24 + 3 d^4 / 640 - 5 d^6 / 7168, where d is the
# central difference. Applied to the survival function midway between two turns, it gives 2 pi times
# the sum of the density over the turns beyond that point.
_STENCIL = np.array([-75, 954, -7621, 121004, -7621, 954, -75]) / 107520
# The stencil is applied at these seven points, which are centred just beyond the last near turn.
_MIDPOINTS = FULL_TURN * (_N_NEAR_TURNS + 0.5 + np.arange(-3, 4))
# The density of the far turns is so smooth that four Gauss-Legendre nodes integrate it.
_NODES, _WEIGHTS = roots_legendre(4)
# The law is smooth in the log of the angle, and is interpolated there on panels of width up to 2.
_AXIS = Axis(lambda x: np.log(x / np.pi) / 2, lambda at: np.pi * np.exp(2 * at), (1,))
# At most this many angles are evaluated at once, which bounds the matrix of angles by turns.
_CHUNK_SIZE = 2048
# A draw this far from loc keeps few digits of its direction, so a uniform direction replaces it.
_UNIFORM_BEYOND = 1e9


def _far_density(line: Any, angle: Array) -> Array:
    """Return the sum of ``pdf(angle + 2 pi k)`` over the far turns, for angles of any shape."""
    tails = line.sf(_MIDPOINTS + angle[..., None]) + line.sf(_MIDPOINTS - angle[..., None])
    return np.maximum(tails @ _STENCIL / FULL_TURN, 0)


def _log_density(line: Any, angle: Array) -> Array:
    """Return the log of the sum of ``pdf(angle + 2 pi k)`` over all k, for a 1-D `angle`."""
    near = logsumexp(line.logpdf(angle[:, None] + _TURNS), axis=1)
    return np.logaddexp(near, np.log(_far_density(line, angle)))


def _mass_from_centre(line: Any, angle: Array) -> Array:
    """Return the wrapped law's probability between 0 and each `angle`, a 1-D array in [0, pi].

    By symmetry it is ``1/2 - sf(angle)`` plus the sum over k >= 1 of
    ``sf(2 pi k - angle) - sf(2 pi k + angle)``. The far turns integrate `_far_density` instead.
    """
    turns = _TURNS[_N_NEAR_TURNS + 1 :]
    column = angle[:, None]
    near = (line.sf(turns - column) - line.sf(turns + column)).sum(axis=1)
    far = _far_density(line, column * (1 + _NODES) / 2) @ _WEIGHTS * angle / 2
    return 0.5 - line.sf(angle) + near + far


def _on_half_turn(function: Callable[[Any, Array], Array], line: Any, angle: Array) -> Array:
    """Return ``function(line, |angle|)`` for a 1-D `angle`, interpolated where that is faster."""

    def direct(x: Array) -> Array:
        return np.concatenate(
            [function(line, part) for part in np.array_split(x, x.size // _CHUNK_SIZE + 1)]
        )

    return evaluate_in_panels(direct, _AXIS, np.abs(angle))


def _centred(angle: Array) -> Array:
    """Return the angle between -pi and pi that has the same direction."""
    return np.asarray(angle - FULL_TURN * np.round(angle / FULL_TURN))


class _Wrapped(Symmetric):
    """A symmetric law modulo 2 pi. A subclass names the class of the unwrapped law in `_line`."""

    _line: ClassVar[Any]

    def _per_law(self, function: Callable[[Any, Array], Array], values: Array) -> Array:
        """Call ``function(line, 1-D values)`` once for each distinct pair of alpha and scale."""

        def call(flat: Array, alpha: float, scale: float) -> Array:
            return function(self._line(alpha, scale=scale), flat)

        return map_shapes(call, values, self.alpha, self.scale)

    def _winding_mass(self, x: Array) -> Array:
        """Return the signed probability between `loc` and `x`, which grows by 1 with each turn."""
        angle = _centred(x - self.loc)
        mass = self._per_law(partial(_on_half_turn, _mass_from_centre), angle)
        return np.round((x - self.loc) / FULL_TURN) + np.copysign(mass, angle)

    def _logpdf(self, x: Array) -> Array:
        return self._per_law(partial(_on_half_turn, _log_density), _centred(x - self.loc))

    def _log_odds(self, x: Array) -> Array:
        mass = (self._winding_mass(x.clip(0, FULL_TURN)) - self._winding_mass(np.zeros(()))).clip(
            0, 1
        )
        return logit(np.where(x <= 0, 0, np.where(x >= FULL_TURN, 1, mass)))

    def _quantile(self, log_odds: Array) -> Array:
        """Return the quantiles as directions in [0, 2 pi], by inverting `_winding_mass`."""

        def invert(line: Any, mass: Array) -> Array:
            """Return the angle in [-pi, pi] whose signed probability from the centre is `mass`."""

            def odds(x: Array) -> Array:
                half = _on_half_turn(_mass_from_centre, line, np.minimum(x, np.pi)).clip(0, 0.5)
                return np.where(x < np.pi, logit(0.5 + half), np.inf)

            def density(x: Array) -> Array:
                return _on_half_turn(_log_density, line, np.minimum(x, np.pi))

            solve = Inverter(odds, density, centre=0, width=1, side=1)
            angle = solve(logit(0.5 + np.abs(mass)))
            return np.copysign(np.minimum(angle, np.pi), mass)

        # The target of `_winding_mass` is split into whole turns and a remainder of at most 1/2.
        mass = expit(log_odds) + self._winding_mass(np.zeros(()))
        turns = np.round(mass)
        x = self.loc + FULL_TURN * turns + self._per_law(invert, np.asarray(mass - turns))
        end = np.where(log_odds > 0, FULL_TURN, 0.0)
        return np.where(np.isinf(log_odds), end, x.clip(0, FULL_TURN))

    def _unwrapped(self) -> Any:
        """Return the law on the line that has the same alpha, scale and loc."""
        # A default law supplies the other parameters, such as a stable law's beta = 0.
        defaults = vars(self._line(alpha=2))
        return unchecked_law(self._line, **{**defaults, **vars(self)})

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        x = self._unwrapped()._draw(shape, rng)
        return np.where(
            np.abs(x - self.loc) < _UNIFORM_BEYOND, x % FULL_TURN, FULL_TURN * rng.random(shape)
        )

    def cf(self, t: ArrayLike) -> Any:
        """Return the trigonometric moments ``E[exp(i t X)]`` of the integer orders `t`."""
        t = as_floats("t", t)
        if (t != np.round(t)).any():
            raise ValueError("A law on the circle has a characteristic function only at integers.")
        return self._unwrapped().cf(t)

    def mean(self) -> Any:
        """Return the mean direction, in [0, 2 pi)."""
        return self._broadcast_result(self.loc % FULL_TURN)

    def median(self) -> Any:
        """Return the median direction, which equals `mean`."""
        return self.mean()

    def mode(self) -> Any:
        """Return the direction of highest density, which equals `mean`."""
        return self.mean()

    def var(self) -> Any:
        """Return the circular variance, which is 1 minus the mean resultant length."""
        return 1 - np.abs(self.cf(1))


class WrappedStable(_Wrapped):
    """The symmetric stable law modulo 2 pi; at ``alpha = 2``, the wrapped normal.

    The density is periodic. The distribution function runs from 0 to 2 pi, and its error, under
    1e-10, is absolute.

    Parameters
    ----------
    alpha, scale, loc : float or array-like
        As in `Stable`, in radians.

    References
    ----------
    Jammalamadaka and SenGupta (2001), "Topics in circular statistics".

    Examples
    --------
    >>> from skstable import WrappedStable
    >>> print(f"{WrappedStable(1.5, scale=0.5).var():.4f}")
    0.2978
    """

    _line = Stable


class WrappedLinnik(_Wrapped):
    """The Linnik law modulo 2 pi; at ``alpha = 2``, the wrapped Laplace.

    The conventions are those of `WrappedStable`.

    Parameters
    ----------
    alpha, scale, loc : float or array-like
        As in `Linnik`, in radians.

    References
    ----------
    Jammalamadaka and SenGupta (2001), "Topics in circular statistics".

    Examples
    --------
    >>> from skstable import WrappedLinnik
    >>> print(f"{WrappedLinnik(1.5).var():.4f}")
    0.5000
    """

    _line = Linnik
