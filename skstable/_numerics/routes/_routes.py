"""Functions of many standard laws at once, each value by the cheapest route that is good enough.

The routes are the density table (if it is asked for), the quadratures batched across laws, and the
code for a single law. Each leaves NaN for the next. Values have a row for each law.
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
    many_shortfalls,
    split_zeta,
    standard_inverter,
    standard_shortfall,
    tangent,
    unshift_gradient,
)
from skstable._numerics.laws import each_shape, map_rows
from skstable._numerics.routes._batched import batched_cdf, batched_gradient, batched_values
from skstable._numerics.routes._differences import gradient_by_differences
from skstable._numerics.routes._second_derivatives import contour_gradient
from skstable._numerics.solvers import evaluate_in_panels, log_axis
from skstable._numerics.table import (
    TABLE_TOLERANCE,
    rough_quantiles,
    tabulated_cdf,
    tabulated_gradient,
    tabulated_quantiles,
    tabulated_values,
)
from skstable._utils import Array, chunk_slices

# With fewer laws than this, or more values to a law, single laws are the faster route.
_LEAST_LAWS, _MOST_VALUES = 8, 60
# From these numbers of values to a law, the exact interpolants are faster than the table.
_MOST_TABULATED, _MOST_TABULATED_QUANTILES = 100_000, 20_000
# Values handled in one go, which bounds the memory.
_BLOCK = 1 << 15
# Rounding errors allowed in the batched quadratures: exact values, and exact gradients.
_EXACT, _EXACT_GRADIENT = 8e-12, 2e-9
# Beyond this shift from S1 to S0, its rounding error would show in an exact value.
_LARGEST_SHIFT = 1e3
# The relative rounding error of that shift.
_SHIFT_NOISE = 1e-15
# One Newton step from this residual in the log odds lands at rounding error.
_RESIDUAL = 1e-6
# Gradients are interpolated at this share of their size, to 1e-9 where values are to 1e-12.
_GRADIENT_SHARE = 1e-3
# That is within 1e-7 of a slope, or of 1, that is at least this share of its unit.
_LEAST_SLOPE = 0.02

# From values, alpha and beta to results: by rows, or all flat.
_Route: TypeAlias = Callable[[Array, Array, Array], Array]
_Single: TypeAlias = Callable[[Shape, Array], Array]


class Routes(NamedTuple):
    """The ways to one function of standard laws, cheapest first."""

    table: _Route
    batched: _Route
    single: _Single
    # From this many values to a law, the table is not the fastest.
    most_tabulated: int = _MOST_TABULATED
    # The shape of the result for one value.
    trailing: tuple[int, ...] = ()

    def evaluate(self, values: Array, alpha: Array, beta: Array, use_table: bool) -> Array:
        n_laws, n_values = values.shape
        use_table = use_table and n_values < self.most_tabulated
        if not use_table and (n_laws < _LEAST_LAWS or n_values >= _MOST_VALUES):
            return self._law_by_law(values, alpha, beta)
        out = np.empty(values.shape + self.trailing)
        for rows in chunk_slices(n_laws, max(_BLOCK // n_values, 1)):
            laws = values[rows], alpha[rows], beta[rows]
            out[rows] = self.table(*laws) if use_table else np.nan
            self._fill(out[rows], *laws)
        return out

    def _law_by_law(self, values: Array, alpha: Array, beta: Array) -> Array:
        return each_shape(
            lambda x, *shape: self.single(Shape.of(*shape), x), values, [alpha, beta], self.trailing
        )

    def _is_missing(self, results: Array) -> Array:
        return np.isnan(results[..., 0] if self.trailing else results)

    def _fill(self, out: Array, values: Array, alpha: Array, beta: Array) -> None:
        missing = self._is_missing(out)
        if not missing.any():
            return
        rows, columns = np.nonzero(missing & ~np.isnan(values) & ~np.isnan(alpha + beta)[:, None])
        x, alpha, beta = values[rows, columns], alpha[rows], beta[rows]
        found = out[rows, columns]
        _, law, counts = np.unique(alpha + 1j * beta, return_inverse=True, return_counts=True)
        few = counts[law] < _MOST_VALUES
        if few.any():
            found[few] = self.batched(x[few], alpha[few], beta[few])
        if (left := self._is_missing(found)).any():
            found[left] = self._law_by_law(x[left], alpha[left], beta[left])
        out[rows, columns] = found


@dataclass(frozen=True)
class ManyLaws:
    """Standard laws in one parameterisation. `alpha` and `beta` broadcast against the values."""

    alpha: Any
    beta: Any
    parameterization: str
    use_table: bool

    @property
    def in_s1(self) -> bool:
        return self.parameterization == "S1"

    def _by_routes(self, values: Array, routes: Routes) -> Array:
        evaluate = partial(routes.evaluate, use_table=self.use_table)
        return map_rows(evaluate, values, [self.alpha, self.beta], routes.trailing)

    def _to_s0(self, alpha: Array, beta: Array) -> Array | float:
        """What is added to a value to make it S0; NaN where that is not exact enough."""
        if not self.in_s1:
            return 0.0
        shift = frame_shift(alpha, beta)
        return np.where(np.abs(shift) < _LARGEST_SHIFT, -shift, np.nan)

    def to_frame(self, shape: Shape, x: Array) -> Array:
        """Values of one standard law, as the abscissae of its `Shape`."""
        high, low = shape.offset(self.parameterization)
        return x + high + low if high else x

    def from_frame(self, shape: Shape, x: Array) -> Array:
        high, low = shape.offset(self.parameterization)
        return x - low - high if high else x

    def values(self, x: Array, density: bool) -> Array:
        """The log density, or ``log(cdf / sf)``."""
        return self._by_routes(x, self.value_routes(density))

    def quantiles(self, odds: Array) -> Array:
        """The inverse of ``log(cdf / sf)``."""
        return self._by_routes(odds, self.quantile_routes())

    def shortfalls(self, x: Array) -> Array:
        """``E[x - X | X <= x]``."""
        return self._by_routes(x, self.shortfall_routes())

    def gradient(self, x: Array) -> Array:
        """Derivatives of the log density by alpha, beta and x, on a new last axis."""
        return self._by_routes(x, self.gradient_routes())

    def value_routes(self, density: bool) -> Routes:
        tolerance = TABLE_TOLERANCE / 10 if self.use_table else _EXACT

        def batched(x: Array, alpha: Array, beta: Array) -> Array:
            return batched_values(x + self._to_s0(alpha, beta), alpha, beta, density, tolerance)

        def single(shape: Shape, x: Array) -> Array:
            return evaluate_standard(shape, self.to_frame(shape, x), density)

        table = partial(tabulated_values, in_s1=self.in_s1, density=density)
        return Routes(table, batched, single)

    def quantile_routes(self) -> Routes:
        def batched(odds: Array, alpha: Array, beta: Array) -> Array:
            start, _, slope = (
                part[:, 0] for part in rough_quantiles(odds[:, None], alpha, beta, False)
            )
            residual = odds - batched_values(start, alpha, beta, False, _EXACT)
            found = np.where(np.abs(residual) < _RESIDUAL, start + residual / slope, np.nan)
            return found - self._to_s0(alpha, beta)

        def single(shape: Shape, odds: Array) -> Array:
            return self.from_frame(shape, standard_inverter(shape)(odds))

        table = partial(tabulated_quantiles, in_s1=self.in_s1)
        return Routes(table, batched, single, most_tabulated=_MOST_TABULATED_QUANTILES)

    def shortfall_routes(self) -> Routes:
        def exact_cdf(z: Array, alpha: Array, beta: Array) -> tuple[Array, Array]:
            laws = (np.repeat(part, z.shape[1]) for part in (alpha, beta))
            cdf, error = batched_cdf(z.ravel(), *laws)
            return cdf.reshape(z.shape), error.reshape(z.shape)

        def batched(x: Array, alpha: Array, beta: Array) -> Array:
            return many_shortfalls(exact_cdf, x + self._to_s0(alpha, beta), alpha, beta, _EXACT)

        def table(x: Array, alpha: Array, beta: Array) -> Array:
            alpha, beta = np.repeat(alpha, x.shape[1]), np.repeat(beta, x.shape[1])
            z = x.ravel() + self._to_s0(alpha, beta)
            return many_shortfalls(tabulated_cdf, z, alpha, beta, TABLE_TOLERANCE).reshape(x.shape)

        def single(shape: Shape, x: Array) -> Array:
            return standard_shortfall(shape, self.to_frame(shape, x))

        return Routes(table, batched, single)

    def gradient_routes(self) -> Routes:
        tolerance = TABLE_TOLERANCE if self.use_table else _EXACT_GRADIENT

        def at_s0(z: Array, alpha: Array, beta: Array) -> Array:
            out = batched_gradient(z, alpha, beta, tolerance)
            if self.in_s1:
                unshift_gradient(out, alpha, beta, -1)
            return out

        def batched(x: Array, alpha: Array, beta: Array) -> Array:
            shift = self._to_s0(alpha, beta)
            out = at_s0(x + shift, alpha, beta)
            if self.in_s1:
                # Near the mode, the rounding of the shift is magnified by its slope in alpha.
                noise = _SHIFT_NOISE * np.abs(shift * shift * tangent(alpha))
                out[noise > tolerance * np.maximum(np.abs(out[:, ALPHA]), 1)] = np.nan
            return out

        def direct(shape: Shape, x: Array) -> Array:
            high, low = split_zeta(shape.alpha, shape.beta) if self.in_s1 else (0.0, 0.0)
            out = at_s0(x + high + low, np.full(x.size, shape.alpha), np.full(x.size, shape.beta))
            if (left := np.isnan(out[:, ALPHA]) & np.isfinite(x)).any():
                out[left] = _careful_gradient(shape, x[left], self.in_s1)
            return out

        def single(shape: Shape, x: Array) -> Array:
            centre = float(self.from_frame(shape, np.array(shape.centre)))
            return _interpolated_gradient(partial(direct, shape), x, centre, shape.width)

        table = partial(tabulated_gradient, in_s1=self.in_s1)
        return Routes(table, batched, single, most_tabulated=sys.maxsize, trailing=(3,))


def _careful_gradient(shape: Shape, x: Array, in_s1: bool) -> Array:
    """For light tails and small alpha: along contours, and failing that by differences."""
    out = contour_gradient(shape, x, in_s1)
    if (left := np.isnan(out).any(axis=1)).any():
        by_differences = gradient_by_differences(shape, x[left], in_s1)
        out[left] = np.where(np.isnan(out[left]), by_differences, out[left])
    return out


def _interpolated_gradient(
    gradient: Callable[[Array], Array], x: Array, centre: float, width: float
) -> Array:
    """`gradient` at a flat `x`, through panels where there are many values."""
    axis, known = log_axis(centre, width, 2, depths=(3, 1)), {}

    def unit(column: int, at: Array) -> Array | float:
        # The slope in x falls as 1 / x, and keeps its relative accuracy.
        return _GRADIENT_SHARE * (np.abs(at - centre) + width if column == ARGUMENT else 1)

    def component(column: int, at: Array) -> Array:
        # The three components mostly ask for the same nodes.
        if (key := at.tobytes()) not in known:
            known[key] = gradient(at)
        return known[key][:, column] * unit(column, at)

    parts = [evaluate_in_panels(partial(component, j), axis, x) / unit(j, x) for j in range(3)]
    out = np.column_stack(parts)
    # At the top of a sharp peak the slope is far smaller than its unit, and has too few digits.
    flat = (np.abs(x - centre) + width) * np.maximum(np.abs(out[:, ARGUMENT]), 1) < _LEAST_SLOPE
    if flat.any():
        out[flat] = gradient(x[flat])
    return out
