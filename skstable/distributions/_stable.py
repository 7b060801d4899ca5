"""The stable law.

The *standard* law is the one with scale 1 and location 0. `Stable` converts values to and from it,
and `ManyLaws` evaluates it.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from skstable._numerics import ALPHA, ALPHA_MIN, BETA, LOC, SCALE, SHAPE
from skstable._numerics.exact import (
    PARAMETERIZATIONS,
    Shape,
    differential_entropy,
    draw_standard,
    evaluate_standard,
    fft_density,
    integrate_standard,
    s0_minus_s1,
    s1_jacobian,
    standard_cf,
    standard_from_uniforms,
    standard_information,
    standard_mode,
)
from skstable._numerics.laws import Law, RealLineLaw, map_shapes, unchecked_law
from skstable._numerics.routes import ManyLaws
from skstable._numerics.solvers import in_blocks
from skstable._utils import Array, as_floats, check_choice, check_within


class Stable(RealLineLaw):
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
    nan_policy : {"raise", "propagate"}, default="raise"
        Whether NaN parameters are an error, or give NaN results.

    See Also
    --------
    MaximumLikelihood : Fits this law to data.
    TemperedStable : The stable law with its far tails cut off exponentially.

    Notes
    -----
    Results are exact to 1e-10. With ``method="table"`` the density, the tails, the quantiles and
    the risk measures are read from a shipped table, which is much faster for many different laws.
    Their error, ``|computed - exact| / max(1, |exact|)`` in the logs or in the standard law's
    quantiles, is then under 1e-6. Values that the table cannot give to that accuracy are computed
    by integration.

    References
    ----------
    Nolan (1997), "Numerical calculation of stable densities and distribution functions".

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
    parameterization: str
    _use_table: ClassVar[bool] = False

    def __init__(
        self,
        alpha: ArrayLike,
        beta: ArrayLike = 0,
        scale: ArrayLike = 1,
        loc: ArrayLike = 0,
        *,
        parameterization: str = "S0",
        nan_policy: str = "raise",
    ) -> None:
        check = partial(check_within, nan_policy=nan_policy)
        check_choice("parameterization", parameterization, PARAMETERIZATIONS)
        self._set(
            alpha=check("alpha", alpha, ALPHA_MIN, 2, "[]"),
            beta=check("beta", beta, -1, 1, "[]"),
            scale=check("scale", scale, 0),
            loc=check("loc", loc),
            parameterization=parameterization,
        )

    @property
    def _origin(self) -> Any:
        """The point from which x is measured, so that ``(x - origin) / scale`` is standard.

        It is `loc`, except in S1 at alpha = 1, where rescaling also shifts the law.
        """
        if self.parameterization == "S0":
            return self.loc
        return self.loc + (self.alpha == 1) * s0_minus_s1(self.alpha, self.beta, self.scale)

    @property
    def _standard(self) -> ManyLaws:
        """The standard laws that have these values of alpha and beta."""
        return ManyLaws(self.alpha, self.beta, self.parameterization, self._use_table)

    def _tabulated(self) -> Self:
        """Return a copy of this law that is evaluated from the density table."""
        law = object.__new__(_TabulatedStable)
        law.__dict__.update(vars(self))
        return cast(Self, law)

    def _with_method(self, method: str) -> Self:
        """Return this law for ``method="auto"``, and its tabulated copy for ``"table"``."""
        check_choice("method", method, ("auto", "table"))
        return self._tabulated() if method == "table" else self

    def _standardised(self, x: Array) -> Array:
        """Return ``(x - origin) / scale``, without a copy if the law is already standard."""
        unchanged = not self._shape and self._origin == 0 and self.scale == 1
        return x if unchanged else np.asarray((x - self._origin) / self.scale)

    def _per_shape(self, function: Callable[[Shape], Any], wanted: Any = True) -> Array:
        """Evaluate the scalar ``function(shape)`` once for each distinct pair of alpha and beta.

        The result broadcasts against the parameters, and is NaN where the mask `wanted` is false.
        """

        def call(zeros: Array, alpha: float, beta: float) -> Array:
            return zeros + (function(Shape.of(alpha, beta)) if alpha else np.nan)

        # An alpha of 0 marks the laws to skip.
        shapes = (np.where(wanted, part, 0) for part in (self.alpha, self.beta))
        return map_shapes(call, np.zeros(()), *shapes)

    def _locate(self, function: Callable[[Shape], float], wanted: Any = True) -> Array:
        """Return a point of each law, such as its mode, in the units of the data.

        ``function(shape)`` gives the point for a standard law, as an abscissa of that `Shape`. The
        result is NaN where the mask `wanted` is false.
        """
        x = self._per_shape(
            lambda shape: self._standard.from_frame(shape, np.array(function(shape))), wanted
        )
        return x * self.scale + self._origin

    def _logpdf(self, x: Array) -> Array:
        out = self._standard.values(self._standardised(x), density=True)
        out -= np.log(self.scale)
        return out

    def _log_odds(self, x: Array) -> Array:
        return self._standard.values(self._standardised(x), density=False)

    def _quantile(self, log_odds: Array) -> Array:
        x = self._standard.quantiles(log_odds) * self.scale + self._origin
        return self._clip_to_support(x)

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        x = draw_standard(self.alpha, self.beta, self.parameterization, shape, rng)
        x *= self.scale
        x += self._origin
        return self._clip_to_support(x)

    def _from_uniforms(self, first: Array, second: Array) -> Array:
        x = standard_from_uniforms(
            first, -np.log(second), self.alpha, self.beta, self.parameterization
        )
        return self._clip_to_support(x * self.scale + self._origin)

    def _clip_to_support(self, x: Array) -> Array:
        """Clip `x` to the support, which rounding may leave when a law is one-sided."""
        if np.any((self.alpha < 1) & (np.abs(self.beta) == 1)):
            return np.clip(x, *self.support())
        return x

    def _mean_shortfall(self, quantile: Array) -> Array:
        return self._standard.shortfalls(self._standardised(quantile)) * self.scale

    def _standard_moment(self, order: int) -> Any:
        if order % 2 == 0:
            return np.where(self.alpha == 2, special.poch(order / 2 + 1, order / 2), np.inf)
        odd_moment = np.where(np.abs(self.beta) == 1, np.copysign(np.inf, self.beta), np.nan)
        return np.where(self.alpha == 2, 0, odd_moment)

    def _standard_entropy(self) -> Array:
        def entropy(shape: Shape) -> float:
            return differential_entropy(
                partial(evaluate_standard, shape, density=True), shape.centre, shape.alpha
            )

        return self._per_shape(entropy)

    def pdf(self, x: ArrayLike, *, method: str = "auto") -> Any:
        """Return the density at `x`.

        Parameters
        ----------
        x : array-like
            Points at which to evaluate the density.
        method : {"auto", "table", "integral", "fft"}, default="auto"
            ``"integral"`` does a quadrature at every point; ``"auto"`` interpolates between such
            points where that is faster. Both have a relative error under 1e-10. ``"fft"`` inverts
            the characteristic function on a grid and needs ``alpha >= 0.5``. Its error is
            absolute, in units of ``1 / scale``: under 1e-4 from alpha = 0.5, 1e-7 from 1 and 1e-8
            from 1.5. For ``"table"`` see `Stable`.
        """
        check_choice("method", method, ("auto", "table", "integral", "fft"))
        if method in ("auto", "table"):
            return Law.pdf(self._with_method(method), x)

        def standard(values: Array, alpha: float, beta: float) -> Array:
            shape = Shape.of(alpha, beta)
            at = self._standard.to_frame(shape, values)
            if method == "fft":
                return fft_density(shape, at)
            return np.exp(in_blocks(partial(integrate_standard, shape, density=True), at))

        with np.errstate(all="ignore"):
            values = self._standardised(self._check_argument("x", x))
            return (map_shapes(standard, values, self.alpha, self.beta) / self.scale)[()]

    def logpdf(self, x: ArrayLike, *, method: str = "auto") -> Any:
        """Return the logarithm of the density at `x`. `method` is ``"auto"`` or ``"table"``."""
        return RealLineLaw.logpdf(self._with_method(method), x)

    def cdf(self, x: ArrayLike, *, method: str = "auto") -> Any:
        """Return the probability of a value at most `x`."""
        return RealLineLaw.cdf(self._with_method(method), x)

    def sf(self, x: ArrayLike, *, method: str = "auto") -> Any:
        """Return the probability of a value above `x`, with full relative accuracy in the tail."""
        return RealLineLaw.sf(self._with_method(method), x)

    def logcdf(self, x: ArrayLike, *, method: str = "auto") -> Any:
        """Return the logarithm of `cdf`, which is finite even where `cdf` underflows."""
        return RealLineLaw.logcdf(self._with_method(method), x)

    def logsf(self, x: ArrayLike, *, method: str = "auto") -> Any:
        """Return the logarithm of `sf`, which is finite even where `sf` underflows."""
        return RealLineLaw.logsf(self._with_method(method), x)

    def ppf(self, q: ArrayLike, *, method: str = "auto") -> Any:
        """Return the quantile, the inverse of `cdf`. As in SciPy, `q` outside [0, 1] gives NaN."""
        return RealLineLaw.ppf(self._with_method(method), q)

    def isf(self, q: ArrayLike, *, method: str = "auto") -> Any:
        """Return the inverse of `sf`. As in SciPy, `q` outside [0, 1] gives NaN."""
        return RealLineLaw.isf(self._with_method(method), q)

    def value_at_risk(self, level: ArrayLike = 0.01, *, method: str = "auto") -> Any:
        """Return the loss that is exceeded with probability `level`, which is ``-ppf(level)``.

        Losses are positive numbers. A `level` above one half is read as a confidence level, so 0.99
        and 0.01 give the same result.
        """
        return RealLineLaw.value_at_risk(self._with_method(method), level)

    def expected_shortfall(self, level: ArrayLike = 0.01, *, method: str = "auto") -> Any:
        """Return the mean loss beyond `value_at_risk`, or infinity if the left tail has no mean."""
        return RealLineLaw.expected_shortfall(self._with_method(method), level)

    def logpdf_gradient(self, x: ArrayLike, *, method: str = "auto") -> Array:
        """Return the gradient of the log density at `x` in (alpha, beta, scale, loc).

        Parameters
        ----------
        x : array-like
            Points at which to evaluate the gradient. The derivative with respect to `x` is minus
            the derivative with respect to `loc`.
        method : {"auto", "table"}, default="auto"
            For a standard law, the error relative to ``max(1, |derivative|)`` is under 1e-7 with
            ``"auto"`` and under 1e-4 with ``"table"``. In S1, with ``t = tan(pi alpha / 2)``, the
            derivatives with respect to alpha and beta may also be off by ``1e-14 beta t**2`` and
            ``1e-14 t``. This matters only at the mode, when alpha is close to 1.

        Returns
        -------
        ndarray of shape (..., 4)
            The gradient in this law's parameterisation. A derivative is one-sided if its parameter
            is on a bound, and NaN outside the support. In S1 the derivative with respect to alpha
            is also NaN at ``alpha = 1`` with ``beta != 0``, where the law is discontinuous.
        """
        with np.errstate(all="ignore"):
            z = self._standardised(self._check_argument("x", x))
            standard = self._with_method(method)._standard.gradient(z)
            out, slope = np.empty((*standard.shape[:-1], 4)), standard[..., 2]
            out[..., SHAPE] = standard[..., SHAPE]
            out[..., SCALE], out[..., LOC] = -(1 + z * slope) / self.scale, -slope / self.scale
            if self.parameterization == "S1" and np.any(at_one := self.alpha == 1):
                # The origin is then loc + (2 / pi) beta scale log(scale), so the chain rule adds a
                # term to the derivatives with respect to beta and the scale.
                chain_factor, log_scale = 2 / np.pi * out[..., LOC] * at_one, np.log(self.scale)
                out[..., BETA] += chain_factor * self.scale * log_scale
                out[..., SCALE] += chain_factor * self.beta * (log_scale + 1)
                out[..., ALPHA] = np.where(at_one & (self.beta != 0), np.nan, out[..., ALPHA])
        return out

    def cf(self, t: ArrayLike) -> Any:
        """Return the characteristic function at `t`."""
        t, loc = as_floats("t", t), self.as_parameterization("S0").loc
        with np.errstate(all="ignore"):
            standard = standard_cf(self.scale * t, self.alpha, self.beta)
            return np.where(standard == 0, 0, standard * np.exp(1j * loc * t))[()]

    def mean(self) -> Any:
        """Return the mean. For ``alpha <= 1`` it is infinite if ``|beta| = 1``, and else NaN."""
        divergent = np.where(np.abs(self.beta) == 1, np.copysign(np.inf, self.beta), np.nan)
        return self._broadcast_result(
            np.where(self.alpha > 1, self.as_parameterization("S1").loc, divergent)
        )

    def var(self) -> Any:
        """Return the variance, which is ``2 * scale**2`` at ``alpha = 2`` and else infinite."""
        return self._broadcast_result(np.where(self.alpha == 2, 2 * np.square(self.scale), np.inf))

    def mode(self) -> Any:
        """Return the point of highest density."""
        with np.errstate(all="ignore"):
            return self._broadcast_result(self._locate(standard_mode))

    def support(self) -> tuple[Any, Any]:
        """Return the ends of the support. One is finite when ``alpha < 1`` and ``|beta| = 1``."""
        one_sided = (self.alpha < 1) & (np.abs(self.beta) == 1)
        edge = self._locate(lambda shape: shape.zeta - shape.origin, one_sided)
        if self.parameterization == "S1":
            edge = self.loc
        return (
            self._broadcast_result(np.where((self.alpha < 1) & (self.beta == 1), edge, -np.inf)),
            self._broadcast_result(np.where((self.alpha < 1) & (self.beta == -1), edge, np.inf)),
        )

    def fisher_information(self) -> Array:
        """Return the Fisher information of one observation about (alpha, beta, scale, loc).

        Returns
        -------
        ndarray of shape (..., 4, 4)
            The information in this law's parameterisation. Its inverse, divided by the sample size,
            is the Cramér-Rao bound. The information about alpha at 2, and about beta at ±1, is
            infinite, and the cross terms of such a parameter are given as 0. At ``alpha = 2`` there
            is no information about beta.
        """
        alphas, betas, scales = (
            np.broadcast_to(part, self._shape) for part in (self.alpha, self.beta, self.scale)
        )
        out = np.full((*self._shape, 4, 4), np.nan)
        for index in np.ndindex(self._shape):
            alpha, beta, scale = alphas[index], betas[index], scales[index]
            if np.isnan(alpha + beta + scale):
                continue
            with np.errstate(all="ignore"):
                matrix, in_s1 = standard_information(float(alpha), float(beta))
            infinite = np.isinf(matrix)
            # The matrix is for a standard law and the log of the scale. `change` is the Jacobian
            # that converts it to this law's scale and parameterisation.
            change = np.diag([1, 1, 1 / scale, 1 / scale])
            if in_s1 != (self.parameterization == "S1"):
                # The Jacobian J differs from the identity only off the diagonal of its last row, so
                # its inverse is 2 I - J.
                jacobian = s1_jacobian(alpha, beta, scale)
                change = change @ (jacobian if in_s1 else 2 * np.eye(4) - jacobian)
            if alpha == 1 and beta != 0 and self.parameterization == "S1":
                infinite[0, 0] = True
            finite = ~infinite.any(axis=0)
            matrix = change.T @ np.where(infinite, 0, matrix) @ change
            out[index] = np.where(infinite, np.inf, matrix * np.outer(finite, finite))
        return out

    def as_parameterization(self, name: str) -> "Stable":
        """Return the same law with its location expressed in ``"S0"`` or ``"S1"``."""
        check_choice("parameterization", name, PARAMETERIZATIONS)
        if name == self.parameterization:
            return self
        shift = s0_minus_s1(self.alpha, self.beta, self.scale)
        loc = self.loc + shift if name == "S0" else self.loc - shift
        return unchecked_law(type(self), **{**vars(self), "loc": loc, "parameterization": name})

    def to_scipy(self) -> Any:
        """Return the law as a frozen ``scipy.stats.levy_stable``.

        The result does not depend on SciPy's global setting of the parameterisation.
        """
        from scipy.stats import levy_stable

        # SciPy's S1 methods disagree with each other on the shift at alpha = 1.
        law = self.as_parameterization("S0") if np.any(self.alpha == 1) else self
        frozen = levy_stable(law.alpha, law.beta, loc=law.loc, scale=law.scale)
        frozen.dist.parameterization = law.parameterization
        # SciPy's moments ignore the parameterisation, so ours replace them.
        frozen.mean, frozen.stats, frozen.moment = self.mean, self.stats, self.moment
        return frozen


class _TabulatedStable(Stable):
    """A stable law that is evaluated from the density table."""

    _use_table = True
