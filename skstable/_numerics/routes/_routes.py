"""Functions of many standard laws, with each value computed by the cheapest accurate method.

The methods, or *routes*, are tried in this order: the density table (if it is requested), the
quadratures that are batched across laws, and the code for a single law. A route returns NaN for the
values that it cannot compute accurately enough, and those are passed to the next.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skstable._numerics import ALPHA, ARGUMENT
from skstable._numerics.exact import (
    Shape,
    evaluate_standard,
    frame_shift,
    split_zeta,
    standard_inverter,
    standard_shortfall,
    tangent,
    unshift_gradient,
)
from skstable._numerics.laws import each_shape, map_rows
from skstable._numerics.routes._batched import batched_gradient, batched_shortfalls, batched_values
from skstable._numerics.routes._differences import gradient_by_differences
from skstable._numerics.routes._second_derivatives import contour_gradient
from skstable._numerics.solvers import evaluate_in_panels, log_axis
from skstable._numerics.table import (
    TABLE_TOLERANCE,
    quantiles_with_errors,
    tabulated_gradient,
    tabulated_quantiles,
    tabulated_values,
)
from skstable._utils import Array, chunk_slices

# With fewer laws than this, it is faster to evaluate them one by one than in a batch.
_MIN_BATCHED_LAWS = 8
# A law with this many values or more is also faster to evaluate on its own.
_MAX_BATCHED_VALUES = 60
# With this many values for each law, interpolating the exact law is faster than reading the table.
_MAX_TABULATED = 100_000
# For quantiles, the exact law is already the faster with this many values for each law.
_MAX_TABULATED_QUANTILES = 20_000
# About this many values are handled at once, which bounds the memory.
_CHUNK_SIZE = 1 << 15
# A batched quadrature counts as exact if its estimated relative error is at most this.
_EXACT_RTOL = 8e-12
# Gradients are promised fewer digits than values, so their quadrature may have this error.
_EXACT_GRADIENT_RTOL = 2e-9
# If the shift from S1 to S0 is larger than this, its rounding error would show in an exact value.
_MAX_SHIFT = 1e3
# This is the relative rounding error of the shift from S1 to S0.
_SHIFT_NOISE = 1e-15
# One Newton step reduces a residual of this size in the log odds to rounding error.
_MAX_RESIDUAL = 1e-6
# Gradients are multiplied by this factor before they are interpolated, so that the interpolant's
# tolerance of 1e-12 amounts to 1e-9.
_GRADIENT_FACTOR = 1e-3
# The derivative in x is multiplied by |x - centre| + width before it is interpolated. Its error
# stays within 1e-7 of max(|derivative|, 1) only if that maximum, times the same factor, is at least
# this.
_MIN_SCALED_SLOPE = 0.02

# A route for many laws maps values, alpha and beta to results.
_Route: TypeAlias = Callable[[Array, Array, Array], Array]
# A route for a single law maps its `Shape` and a 1-D array of values to results.
_SingleRoute: TypeAlias = Callable[[Shape, Array], Array]


class Routes(NamedTuple):
    """The three methods of computing one function of standard laws, cheapest first.

    Attributes
    ----------
    table : callable
        It reads the table, for values of shape (n_laws, n_values) and parameters of shape
        (n_laws,).
    batched : callable
        It integrates many laws together, for values and parameters that all have shape (n,).
    single : callable
        It evaluates one law, and is the last resort.
    max_tabulated : int
        With this many values for each law, the table is not the fastest route and is skipped.
    trailing : tuple of int
        The shape of the result for a single value.
    """

    table: _Route
    batched: _Route
    single: _SingleRoute
    max_tabulated: int = _MAX_TABULATED
    trailing: tuple[int, ...] = ()

    def evaluate(self, values: Array, alpha: Array, beta: Array, use_table: bool) -> Array:
        """Return the function at `values`, of shape (n_laws, n_values), by the cheapest routes."""
        n_laws, n_values = values.shape
        use_table = use_table and n_values < self.max_tabulated
        if not use_table and (n_laws < _MIN_BATCHED_LAWS or n_values >= _MAX_BATCHED_VALUES):
            return self._law_by_law(values, alpha, beta)
        out = np.empty(values.shape + self.trailing)
        for rows in chunk_slices(n_laws, max(_CHUNK_SIZE // n_values, 1)):
            laws = values[rows], alpha[rows], beta[rows]
            out[rows] = self.table(*laws) if use_table else np.nan
            self._fill_missing(out[rows], *laws)
        return out

    def _law_by_law(self, values: Array, alpha: Array, beta: Array) -> Array:
        """Apply the `single` route to each distinct law on the first axis of `values`."""
        return each_shape(
            lambda x, *shape: self.single(Shape.of(*shape), x), values, [alpha, beta], self.trailing
        )

    def _is_missing(self, results: Array) -> Array:
        """Return the mask of the values whose result is NaN."""
        return np.isnan(results[..., 0] if self.trailing else results)

    def _fill_missing(self, out: Array, values: Array, alpha: Array, beta: Array) -> None:
        """Compute the entries of `out` that are NaN, in place, without using the table.

        An entry stays NaN if its value or one of its parameters is NaN.
        """
        missing = self._is_missing(out)
        if not missing.any():
            return
        rows, columns = np.nonzero(missing & ~np.isnan(values) & ~np.isnan(alpha + beta)[:, None])
        x, alpha, beta = values[rows, columns], alpha[rows], beta[rows]
        found = out[rows, columns]
        _, law, counts = np.unique(alpha + 1j * beta, return_inverse=True, return_counts=True)
        in_batch = counts[law] < _MAX_BATCHED_VALUES
        if in_batch.any():
            found[in_batch] = self.batched(x[in_batch], alpha[in_batch], beta[in_batch])
        if (remaining := self._is_missing(found)).any():
            found[remaining] = self._law_by_law(x[remaining], alpha[remaining], beta[remaining])
        out[rows, columns] = found


@dataclass(frozen=True)
class ManyLaws:
    """An array of standard stable laws in one parameterisation.

    Attributes
    ----------
    alpha, beta : float or ndarray
        The shape parameters, which broadcast against the arguments of the methods.
    parameterization : {"S0", "S1"}
        The parameterisation of all values and quantiles.
    use_table : bool
        Whether the accuracy of the shipped table is enough.
    """

    alpha: Any
    beta: Any
    parameterization: str
    use_table: bool

    @property
    def in_s1(self) -> bool:
        return self.parameterization == "S1"

    def _by_routes(self, values: Array, routes: Routes) -> Array:
        """Broadcast `values` against the laws, and return the function that `routes` computes."""
        evaluate = partial(routes.evaluate, use_table=self.use_table)
        return map_rows(evaluate, values, [self.alpha, self.beta], routes.trailing)

    def _shift_to_s0(self, alpha: Array, beta: Array) -> Array | float:
        """Return the shift that converts a value to S0, or NaN if it is too large to be exact."""
        if not self.in_s1:
            return 0.0
        shift = frame_shift(alpha, beta)
        return np.where(np.abs(shift) < _MAX_SHIFT, -shift, np.nan)

    def to_frame(self, shape: Shape, x: Array) -> Array:
        """Convert values of one standard law from this parameterisation to the frame of `shape`."""
        high, low = shape.offset(self.parameterization)
        return x + high + low if high else x

    def from_frame(self, shape: Shape, x: Array) -> Array:
        """Convert values of one standard law from the frame of `shape` to this parameterisation."""
        high, low = shape.offset(self.parameterization)
        return x - low - high if high else x

    def values(self, x: Array, density: bool) -> Array:
        """Return the log density at `x` if `density` is true, and otherwise ``log(cdf / sf)``."""
        return self._by_routes(x, self.value_routes(density))

    def quantiles(self, log_odds: Array) -> Array:
        """Return the points at which ``log(cdf / sf)`` equals `log_odds`."""
        return self._by_routes(log_odds, self.quantile_routes())

    def shortfalls(self, x: Array) -> Array:
        """Return the mean shortfall ``E[x - X | X <= x]``."""
        return self._by_routes(x, self.shortfall_routes())

    def gradient(self, x: Array) -> Array:
        """Return the gradient of the log density in alpha, beta and x, on a new last axis."""
        return self._by_routes(x, self.gradient_routes())

    def value_routes(self, density: bool) -> Routes:
        """Return the routes for the log density if `density` is true, or else for the log odds."""
        tolerance = TABLE_TOLERANCE / 10 if self.use_table else _EXACT_RTOL

        def batched(x: Array, alpha: Array, beta: Array) -> Array:
            z = x + self._shift_to_s0(alpha, beta)
            return batched_values(z, alpha, beta, density, tolerance)

        def single(shape: Shape, x: Array) -> Array:
            return evaluate_standard(shape, self.to_frame(shape, x), density)

        table = partial(tabulated_values, in_s1=self.in_s1, density=density)
        return Routes(table, batched, single)

    def quantile_routes(self) -> Routes:
        """Return the routes for the quantile, as a function of the log odds."""

        def batched(log_odds: Array, alpha: Array, beta: Array) -> Array:
            # Refine the approximate quantile of the table by one Newton step on the exact log odds.
            start, _, slope = (
                part[:, 0] for part in quantiles_with_errors(log_odds[:, None], alpha, beta, False)
            )
            residual = log_odds - batched_values(start, alpha, beta, False, _EXACT_RTOL)
            found = np.where(np.abs(residual) < _MAX_RESIDUAL, start + residual / slope, np.nan)
            return found - self._shift_to_s0(alpha, beta)

        def single(shape: Shape, log_odds: Array) -> Array:
            return self.from_frame(shape, standard_inverter(shape)(log_odds))

        table = partial(tabulated_quantiles, in_s1=self.in_s1)
        return Routes(table, batched, single, max_tabulated=_MAX_TABULATED_QUANTILES)

    def shortfall_routes(self) -> Routes:
        """Return the routes for the mean shortfall.

        One batched integral is faster than integrating the tabulated cdf, so the ``table`` route
        uses that integral too, with the table's looser tolerance.
        """
        tolerance = TABLE_TOLERANCE / 10 if self.use_table else _EXACT_RTOL

        def batched(x: Array, alpha: Array, beta: Array) -> Array:
            return batched_shortfalls(x + self._shift_to_s0(alpha, beta), alpha, beta, tolerance)

        def table(x: Array, alpha: Array, beta: Array) -> Array:
            alpha, beta = np.repeat(alpha, x.shape[1]), np.repeat(beta, x.shape[1])
            return batched(x.ravel(), alpha, beta).reshape(x.shape)

        def single(shape: Shape, x: Array) -> Array:
            return standard_shortfall(shape, self.to_frame(shape, x))

        return Routes(table, batched, single)

    def gradient_routes(self) -> Routes:
        """Return the routes for the gradient of the log density."""
        tolerance = TABLE_TOLERANCE if self.use_table else _EXACT_GRADIENT_RTOL

        def in_s0(z: Array, alpha: Array, beta: Array) -> Array:
            out = batched_gradient(z, alpha, beta, tolerance)
            if self.in_s1:
                unshift_gradient(out, alpha, beta, -1)
            return out

        def batched(x: Array, alpha: Array, beta: Array) -> Array:
            shift = self._shift_to_s0(alpha, beta)
            out = in_s0(x + shift, alpha, beta)
            if self.in_s1:
                # Near the mode, the rounding error of the shift is magnified by the derivative of
                # the shift with respect to alpha.
                noise = _SHIFT_NOISE * np.abs(shift * shift * tangent(alpha))
                out[noise > tolerance * np.maximum(np.abs(out[:, ALPHA]), 1)] = np.nan
            return out

        def pointwise(shape: Shape, x: Array) -> Array:
            high, low = split_zeta(shape.alpha, shape.beta) if self.in_s1 else (0.0, 0.0)
            out = in_s0(x + high + low, np.full(x.size, shape.alpha), np.full(x.size, shape.beta))
            if (remaining := np.isnan(out[:, ALPHA]) & np.isfinite(x)).any():
                out[remaining] = _fallback_gradient(shape, x[remaining], self.in_s1)
            return out

        def single(shape: Shape, x: Array) -> Array:
            centre = float(self.from_frame(shape, np.array(shape.centre)))
            return _interpolated_gradient(partial(pointwise, shape), x, centre, shape.width)

        table = partial(tabulated_gradient, in_s1=self.in_s1)
        return Routes(table, batched, single, max_tabulated=sys.maxsize, trailing=(3,))


def _fallback_gradient(shape: Shape, x: Array, in_s1: bool) -> Array:
    """Return the gradient of the log density, of shape (n, 3), where batched quadrature fails.

    That is in light tails and at small alpha. Contour integrals are tried first, and finite
    differences supply any entries that they leave as NaN.
    """
    out = contour_gradient(shape, x, in_s1)
    if (remaining := np.isnan(out).any(axis=1)).any():
        by_differences = gradient_by_differences(shape, x[remaining], in_s1)
        out[remaining] = np.where(np.isnan(out[remaining]), by_differences, out[remaining])
    return out


def _interpolated_gradient(
    gradient: Callable[[Array], Array], x: Array, centre: float, width: float
) -> Array:
    """Return ``gradient(x)`` for a 1-D array `x`, interpolated where the points are dense.

    `centre` and `width` describe the peak of the density, around which the panels are narrowest.
    """
    axis, cached = log_axis(centre, width, 2, depths=(3, 1)), {}

    def scaling(column: int, at: Array) -> Array | float:
        # The derivative in x decays like 1 / x, so it is scaled up to keep its relative accuracy.
        return _GRADIENT_FACTOR * (np.abs(at - centre) + width if column == ARGUMENT else 1)

    def component(column: int, at: Array) -> Array:
        # The three components mostly need the same nodes, so the gradient there is cached.
        if (key := at.tobytes()) not in cached:
            cached[key] = gradient(at)
        return cached[key][:, column] * scaling(column, at)

    parts = [evaluate_in_panels(partial(component, j), axis, x) / scaling(j, x) for j in range(3)]
    out = np.column_stack(parts)
    # At the mode of a sharp peak the scaled derivative in x is tiny, and its interpolant has too
    # few correct digits.
    scaled_slope = (np.abs(x - centre) + width) * np.maximum(np.abs(out[:, ARGUMENT]), 1)
    inaccurate = scaled_slope < _MIN_SCALED_SLOPE
    if inaccurate.any():
        out[inaccurate] = gradient(x[inaccurate])
    return out
