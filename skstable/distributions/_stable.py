"""The stable law."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skstable._numerics import (
    ALPHA_MIN,
    PARAMETERIZATIONS,
    LineLaw,
    Shape,
    draw_standard,
    evaluate_standard,
    fft_density,
    in_blocks,
    integrate_standard,
    map_shapes,
    mean_shortfall,
    s0_minus_s1,
    s1_jacobian,
    standard_cf,
    standard_from_uniforms,
    standard_information,
    standard_inverter,
    standard_mode,
    unchecked_law,
)
from skstable._utils import Array, as_floats, check_choice, check_within


class Stable(LineLaw):
    r"""The stable (Lévy alpha-stable) law.

    In S0, with :math:`u = \gamma |t|` for scale :math:`\gamma` and location :math:`\delta`,

    .. math::

        \log E e^{itX} = i \delta t - u^\alpha
            + i \beta \operatorname{sign}(t) \tan(\pi\alpha/2) (u^\alpha - u),

    continued to :math:`\alpha = 1` by its limit. Instances are immutable, and the parameters
    broadcast against each other and against the arguments of the methods.

    Parameters
    ----------
    alpha : float or array-like
        Tail index, from 0.1 to 2. At 2 the law is normal with variance ``2 * scale**2``.
    beta : float or array-like, default=0
        Skewness, from -1 to 1.
    scale : float or array-like, default=1
        Positive scale.
    loc : float or array-like, default=0
        Location, the only parameter that depends on the parameterisation.
    parameterization : {"S0", "S1"}, default="S0"
        S0 is continuous in all four parameters. In S1, SciPy's default, `loc` is the mean when
        ``alpha > 1``.

    References
    ----------
    Nolan, "Numerical calculation of stable densities and distribution functions".

    Examples
    --------
    >>> from skstable import Stable
    >>> law = Stable(1.5, beta=0.3)
    >>> law.pdf([0.0, 2.0]).round(6)
    array([0.286203, 0.091407])
    >>> print(f"{law.sf(1e6):.6e}")
    2.593126e-10
    """

    _parameters = ("alpha", "beta", "scale", "loc")
    alpha: Any
    beta: Any
    scale: Any
    loc: Any
    parameterization: str

    def __init__(
        self,
        alpha: ArrayLike,
        beta: ArrayLike = 0,
        scale: ArrayLike = 1,
        loc: ArrayLike = 0,
        *,
        parameterization: str = "S0",
    ) -> None:
        check_choice("parameterization", parameterization, PARAMETERIZATIONS)
        self._set(
            alpha=check_within("alpha", alpha, ALPHA_MIN, 2, "[]"),
            beta=check_within("beta", beta, -1, 1, "[]"),
            scale=check_within("scale", scale, 0),
            loc=check_within("loc", loc),
            parameterization=parameterization,
        )

    @property
    def _origin(self) -> Any:
        """The point from which the standard variable is measured."""
        if self.parameterization == "S0":
            return self.loc
        return self.loc + (self.alpha == 1) * s0_minus_s1(self.alpha, self.beta, self.scale)

    def _at(self, function: Callable[[Shape, Array], Array], x: Array) -> Array:
        """A function of the standard law, at the standardised `x`."""

        def standard(values: Array, alpha: float, beta: float) -> Array:
            shape = Shape.of(alpha, beta)
            high, low = shape.offset(self.parameterization)
            return function(shape, values + high + low if high else values)

        unchanged = not self._shape and self._origin == 0 and self.scale == 1
        values = x if unchanged else np.asarray((x - self._origin) / self.scale)
        return map_shapes(standard, values, self.alpha, self.beta)

    def _point(self, function: Callable[[Shape, Array], Array], values: Array) -> Array:
        """A point of the standard law, carried to the units of this one."""

        def standard(values: Array, alpha: float, beta: float) -> Array:
            shape = Shape.of(alpha, beta)
            high, low = shape.offset(self.parameterization)
            x = function(shape, values)
            return x - low - high if high else x

        return map_shapes(standard, values, self.alpha, self.beta) * self.scale + self._origin

    def _logpdf(self, x: Array) -> Array:
        out = self._at(partial(evaluate_standard, density=True), x)
        out -= np.log(self.scale)
        return out

    def _log_odds(self, x: Array) -> Array:
        return self._at(partial(evaluate_standard, density=False), x)

    def _quantile(self, log_odds: Array) -> Array:
        x = self._point(lambda shape, odds: standard_inverter(shape)(odds), log_odds)
        return self._confine(x)

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        x = draw_standard(self.alpha, self.beta, self.parameterization, shape, rng)
        x *= self.scale
        x += self._origin
        return self._confine(x)

    def _from_uniforms(self, first: Array, second: Array) -> Array:
        x = standard_from_uniforms(
            first, -np.log(second), self.alpha, self.beta, self.parameterization
        )
        return self._confine(x * self.scale + self._origin)

    def _confine(self, x: Array) -> Array:
        if np.any((self.alpha < 1) & (np.abs(self.beta) == 1)):
            return np.clip(x, *self.support())
        return x

    def _mean_shortfall(self, quantile: Array) -> Array:
        def standard(shape: Shape, x: Array) -> Array:
            if shape.alpha <= 1 and shape.beta < 1:
                return np.full(x.size, np.inf)
            log_odds = partial(evaluate_standard, shape, density=False)
            index = shape.alpha if shape.alpha > 1 else np.inf
            return mean_shortfall(log_odds, x, shape.width, index)

        return self._at(standard, quantile) * self.scale

    def pdf(self, x: ArrayLike, *, method: str = "auto") -> Any:
        """Density at `x`.

        Parameters
        ----------
        x : array-like
            Points.
        method : {"auto", "integral", "fft"}, default="auto"
            ``"integral"`` does a quadrature at every point; ``"auto"`` interpolates between such
            points where that is faster. Both have a relative error under 1e-10. ``"fft"`` inverts
            the characteristic function on a grid and needs ``alpha >= 0.5``. Its error is
            absolute, in units of ``1 / scale``: under 1e-4 from alpha = 0.5, 1e-7 from 1 and 1e-8
            from 1.5.
        """
        check_choice("method", method, ("auto", "integral", "fft"))
        if method == "auto":
            return super().pdf(x)

        def integral(shape: Shape, x: Array) -> Array:
            return np.exp(in_blocks(partial(integrate_standard, shape, density=True), x))

        with np.errstate(all="ignore"):
            function = fft_density if method == "fft" else integral
            return (self._at(function, as_floats("x", x)) / self.scale)[()]

    def cf(self, t: ArrayLike) -> Any:
        """Characteristic function at `t`."""
        t, loc = as_floats("t", t), self.as_parameterization("S0").loc
        with np.errstate(all="ignore"):
            standard = standard_cf(self.scale * t, self.alpha, self.beta)
            return np.where(standard == 0, 0, standard * np.exp(1j * loc * t))[()]

    def mean(self) -> Any:
        """The mean. For ``alpha <= 1`` it is infinite if ``|beta| = 1``, and otherwise NaN."""
        absent = np.where(np.abs(self.beta) == 1, np.copysign(np.inf, self.beta), np.nan)
        return self._filled(np.where(self.alpha > 1, self.as_parameterization("S1").loc, absent))

    def var(self) -> Any:
        """The variance: ``2 * scale**2`` at ``alpha = 2``, and otherwise infinite."""
        return self._filled(np.where(self.alpha == 2, 2 * np.square(self.scale), np.inf))

    def mode(self) -> Any:
        """The point of highest density."""
        with np.errstate(all="ignore"):
            return self._filled(
                self._point(lambda shape, x: x + standard_mode(shape), np.zeros(()))
            )

    def support(self) -> tuple[Any, Any]:
        """Ends of the support: one is finite when ``alpha < 1`` and ``|beta| = 1``."""
        edge = self._point(lambda shape, x: x + (shape.zeta - shape.origin), np.zeros(()))
        if self.parameterization == "S1":
            edge = self.loc
        return (
            self._filled(np.where((self.alpha < 1) & (self.beta == 1), edge, -np.inf)),
            self._filled(np.where((self.alpha < 1) & (self.beta == -1), edge, np.inf)),
        )

    def fisher_information(self) -> Array:
        """Fisher information of one observation about (alpha, beta, scale, loc).

        Returns
        -------
        ndarray of shape (..., 4, 4)
            In this law's parameterisation. Its inverse over ``n`` is the Cramér-Rao bound. The
            information about alpha at 2, and about beta at ±1, is infinite, and its cross terms are
            given as 0. At ``alpha = 2`` there is none about beta.
        """
        alphas, betas, scales = (
            np.broadcast_to(part, self._shape) for part in (self.alpha, self.beta, self.scale)
        )
        out = np.full((*self._shape, 4, 4), np.nan)
        for index in np.ndindex(self._shape):
            alpha, beta, scale = alphas[index], betas[index], scales[index]
            if np.isnan(alpha):
                continue
            with np.errstate(all="ignore"):
                matrix, in_s1 = standard_information(float(alpha), float(beta))
            infinite = np.isinf(matrix)
            change = np.diag([1, 1, 1 / scale, 1 / scale])
            if in_s1 != (self.parameterization == "S1"):
                jacobian = s1_jacobian(alpha, beta, scale)
                change = change @ (jacobian if in_s1 else 2 * np.eye(4) - jacobian)
            if alpha == 1 and beta != 0 and self.parameterization == "S1":
                infinite[0, 0] = True
            bounded = ~infinite.any(axis=0)
            matrix = change.T @ np.where(infinite, 0, matrix) @ change
            out[index] = np.where(infinite, np.inf, matrix * np.outer(bounded, bounded))
        return out

    def as_parameterization(self, name: str) -> "Stable":
        """The same law with its location in ``"S0"`` or ``"S1"``."""
        check_choice("parameterization", name, PARAMETERIZATIONS)
        if name == self.parameterization:
            return self
        shift = s0_minus_s1(self.alpha, self.beta, self.scale)
        loc = self.loc + shift if name == "S0" else self.loc - shift
        return unchecked_law(type(self), **{**vars(self), "loc": loc, "parameterization": name})

    def to_scipy(self) -> Any:
        """The same law as a frozen ``scipy.stats.levy_stable``, whatever SciPy's global setting."""
        from scipy.stats import levy_stable

        # SciPy's S1 methods disagree with each other on the shift at alpha = 1.
        law = self.as_parameterization("S0") if np.any(self.alpha == 1) else self
        frozen = levy_stable(law.alpha, law.beta, loc=law.loc, scale=law.scale)
        frozen.dist.parameterization = law.parameterization
        return frozen
