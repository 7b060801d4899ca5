"""Read the atlas: densities, tails and quantiles of many laws at once, with derivatives.

Each row of an argument belongs to one law. A point is given by its distance ``d`` from the origin
of that law's sheet. ``V`` is the density, or the tail on the point's side of that origin.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from skstable._numerics._shape import Shape
from skstable._numerics._standard import evaluate_standard
from skstable._numerics._table_layout import N_CELLS, SHEETS, SPLINE, load
from skstable._utils import Array

# Quotients below this hold under two good digits: light tails and the edge of a support.
_FLOOR = 3e-6
# Step of the differences that replace the atlas there.
_STEP = 1e-4
_TERMS = N_CELLS + 5
_EDGES = np.array([sheet.high for sheet in SHEETS[:-1]])
_GEOMETRY = np.array([(sheet.from_zeta, sheet.width, sheet.bend) for sheet in SHEETS]).T
# Orders of derivative in alpha and in beta of the six tabulated functions.
_ALPHA_ORDER, _BETA_ORDER = np.array([0, 1, 0, 2, 1, 0]), np.array([0, 0, 1, 0, 1, 2])
_SPLINES = np.vstack(
    [SPLINE @ np.linalg.matrix_power(np.diag(np.arange(1.0, 6), -1), k) for k in range(3)]
)
_WINDOW = np.arange(6)[:, None]


class Jet(NamedTuple):
    """``log V`` and the derivatives of ``V``, each divided by ``V``.

    Derivatives by the distance, marked ``d``, are in units of `stretch`, ``width + |d|``.
    """

    log: Array
    stretch: Array
    first: Array  # alpha, beta, d
    second: Array  # alpha alpha, alpha beta, beta beta, alpha d, beta d, d d
    unsure: Array  # where the atlas gives only an upper bound on V


@cache
def _derivatives(size: int, half_range: float, mirrored: bool) -> Array:
    """Maps Chebyshev polynomials to themselves and two derivatives; then to those at ``-x``."""
    step = np.vstack([chebyshev.chebder(np.eye(size)), np.zeros(size)]) / half_range
    orders = np.hstack([np.eye(size), step, step @ step])
    return np.hstack([orders, orders * np.tile((-1) ** np.arange(size), 3)]) if mirrored else orders


def _polynomials(x: Array, size: int, half_range: float, mirrored: bool) -> Array:
    angle = np.arccos(np.minimum(np.maximum(x, -1), 1))
    return np.cos(angle[:, None] * np.arange(size)) @ _derivatives(size, half_range, mirrored)


def _splines(index: int, alpha: Array, beta: Array, density: bool, count: int) -> Array:
    """Spline coefficients by function, law and side, for laws of one sheet."""
    sheet = SHEETS[index]
    series, basis = load(index, density)
    half = (sheet.high - sheet.low) / 2
    by_alpha = _polynomials((alpha - sheet.low) / half - 1, sheet.n_alpha, half, False)
    by_beta = _polynomials(beta, sheet.n_beta, 1.0, True)
    partial = by_beta.reshape(-1, sheet.n_beta) @ series.reshape(sheet.n_beta, -1)
    mixed = by_alpha.reshape(-1, 1, 1, 3, sheet.n_alpha) @ partial.reshape(
        alpha.size, 2, 3, sheet.n_alpha, -1
    )
    chosen = mixed.transpose(3, 2, 0, 1, 4)[_ALPHA_ORDER[:count], _BETA_ORDER[:count]]
    return (chosen.reshape(-1, len(basis)) @ basis).reshape(count, alpha.size, 2, _TERMS)


class Atlas:
    """The pages of the atlas for a batch of laws, with derivatives up to `order` (1 or 2)."""

    def __init__(self, alpha: Array, beta: Array, *, density: bool, order: int = 2) -> None:
        self.alpha, self.beta, self.density, self.order = alpha, beta, density, order
        index = _EDGES.searchsorted(alpha)
        self.from_zeta, self.width, self.bend = _GEOMETRY[:, index, None]
        sheets = set(index.tolist())
        if len(sheets) == 1:
            self.table = _splines(sheets.pop(), alpha, beta, density, 3 * order)
            return
        self.table = np.empty((3 * order, alpha.size, 2, _TERMS))
        for sheet in sheets:
            rows = index == sheet
            self.table[:, rows] = _splines(sheet, alpha[rows], beta[rows], density, 3 * order)

    def jet(self, distance: Array, rows: slice = slice(None), *, exact: bool = False) -> Jet:
        """Values at `distance` for the laws in `rows`. With `exact`, none is left unsure."""
        width, bend, left = self.width[rows], self.bend[rows], distance < 0
        stretch = np.abs(distance) + width
        u = np.log(stretch) - np.log(width)
        shrink = 1 / (u + bend)
        position = u * shrink * N_CELLS
        cell = position.astype(np.intp)
        powers = np.empty((6, distance.size))
        powers[0] = 1
        np.subtract(position.ravel(), cell.ravel(), out=powers[1])
        for k in range(2, 6):
            np.multiply(powers[k - 1], powers[1], out=powers[k])
        weights = _SPLINES[: 6 * self.order + 6] @ powers
        cell += (2 * np.arange(self.alpha.size)[rows, None] + left) * _TERMS
        terms = self.table.reshape(len(self.table), -1).take(
            cell.ravel() + _WINDOW, axis=1, mode="clip"
        )

        value = np.einsum("fkp,kp->fp", terms, weights[:6]).reshape(-1, *distance.shape)
        along = np.einsum("fkp,kp->fp", terms[: 2 * self.order - 1], weights[6:12])
        unsure = value[0] < _FLOOR
        quotient = np.maximum(value[0], _FLOOR)
        inverse = 1 / quotient
        if unsure.any():
            inverse[unsure] = 0
        value[1:] *= inverse
        speed = shrink * shrink * (bend * N_CELLS)
        along = along.reshape(-1, *distance.shape) * (inverse * speed)

        # V is the quotient times exp(-decay * u).
        decay = self.alpha[rows, None] + self.density
        sign = 1.0 - 2.0 * left
        by_u = along[0] - decay
        first = np.array([value[1] - u, value[2], sign * by_u])
        second = np.empty((6 * self.order - 6, *distance.shape))
        if self.order == 2:
            curve = np.einsum("kp,kp->p", terms[0], weights[12:]).reshape(distance.shape)
            second[0] = value[3] - u * (value[1] + first[0])
            second[1] = value[4] - u * value[2]
            second[2] = value[5]
            second[3] = sign * (along[1] - decay * value[1] - u * by_u - 1)
            second[4] = sign * (along[2] - decay * value[2])
            second[5] = curve * inverse * speed * speed - along[0] * (2 * shrink + decay)
            second[5] -= (decay + 1) * by_u
        log = np.log(quotient) - decay * u
        if self.density:
            log -= np.log(width)
        jet = Jet(log, stretch, first, second, unsure)
        if exact:
            for row in np.flatnonzero(unsure.any(axis=1)).tolist():
                self._integrate(jet, distance, row, range(self.alpha.size)[rows][row])
        return jet

    def _integrate(self, jet: Jet, distance: Array, row: int, law: int) -> None:
        """Replace the unsure entries of one row by differences of the quadratures."""
        where = np.flatnonzero(jet.unsure[row])
        jet.unsure[row] = False
        middle = distance[row, where]
        points = middle + _STEP * jet.stretch[row, where] * np.arange(-1, 2)[:, None]

        def log_value(alpha: float, beta: float) -> Array:
            shape = Shape.of(alpha, beta)
            x = points.ravel() + (shape.zeta * self.from_zeta[law, 0] - shape.origin)
            value = evaluate_standard(shape, x, self.density).reshape(points.shape)
            return value if self.density else -np.logaddexp(0, np.where(middle < 0, -value, value))

        alpha, beta = float(self.alpha[law]), float(self.beta[law])
        jet.log[row, where] = log_value(alpha, beta)[1]
        if np.isinf(jet.log[row, where]).any():
            return
        (alphas, by_alpha), (betas, by_beta) = _stencil(alpha, 0, 2), _stencil(beta, -1, 1)
        cube = np.array([[log_value(a, b) for b in betas] for a in alphas])
        cube = np.maximum(cube, 2 * jet.log[row, where] - 1e3)
        log = np.einsum("ia,jb,kc,abcp->ijkp", by_alpha, by_beta, _stencil(0, -1, 1)[1], cube)
        first = log[[1, 0, 0], [0, 1, 0], [0, 0, 1]]
        jet.first[:, row, where] = first
        if self.order == 2:
            second = log[[2, 1, 0, 1, 0, 0], [0, 1, 2, 0, 1, 0], [0, 0, 0, 1, 1, 2]]
            jet.second[:, row, where] = (
                second + first[[0, 0, 1, 0, 1, 2]] * first[[0, 1, 1, 2, 2, 2]]
            )

    def _rough_distances(self, tail: Array, left: Array) -> Array:
        """The ``u`` at which each tail is reached, by straight lines between the knots."""
        knots = np.arange(N_CELLS) / N_CELLS
        u = np.repeat(self.bend * (knots / (1 - knots)), 2, axis=0)
        pages = self.table[0].reshape(-1, _TERMS)
        quotient = sum(SPLINE[k, 0] * pages[:, k : k + N_CELLS] for k in range(5))
        depth = np.repeat(self.alpha, 2)[:, None] * u - np.log(np.maximum(quotient, 1e-12))
        # Each half line gets its own stretch of one increasing axis.
        axis = np.maximum.accumulate(np.minimum(depth, 60), axis=1)
        axis += 64 * np.arange(len(pages))[:, None]
        page = 2 * np.arange(self.alpha.size)[:, None] + left
        return np.interp(
            np.maximum(64 * page - np.log(tail), axis[page, 0]), axis.ravel(), u.ravel()
        )

    def quantiles(self, probabilities: Array) -> tuple[Array, Array, Array]:
        """Distances of the quantiles, their derivatives by alpha and beta, and the density."""
        left = probabilities < (self.table[0, :, 1, :6] @ SPLINE[:, 0])[:, None]
        tail = np.where(left, probabilities, 1 - probabilities)
        sign = np.where(left, -self.width, self.width)
        u = self._rough_distances(tail, left)
        for _ in range(2):  # Newton's steps, from an error of 1e-4
            jet = self.jet(sign * np.expm1(np.maximum(u, 1e-15)))
            hazard = np.maximum(np.abs(jet.first[2]), 1e-9)
            limit = (u + self.bend) ** 2 / (self.bend * N_CELLS)
            u = np.maximum(u + np.clip((jet.log - np.log(tail)) / hazard, -limit, limit), 0)
        slopes = jet.first[:2] * (np.sign(sign) * jet.stretch / hazard)
        return sign * np.expm1(u), slopes, tail * hazard / jet.stretch

    def quadrature(self) -> tuple[Array, Array]:
        """Distances and weights of a midpoint rule over the whole line, for each law."""
        y = (np.arange(N_CELLS // 2) + 0.5) / (N_CELLS // 2)
        u = np.minimum(self.bend * y / (1 - y), 300)
        weight = self.width * np.exp(u) * self.bend / (1 - y) ** 2 / y.size
        distance = self.width * np.expm1(u)
        return np.hstack([-distance, distance]), np.hstack([weight, weight])


def _stencil(at: float, low: float, high: float) -> tuple[list[float], Array]:
    """Three points inside the bounds, and the weights that give a value and two derivatives."""
    steps = np.arange(-1, 2) + (at - _STEP < low) - (at + _STEP > high)
    weights = np.linalg.inv(np.vander(steps, increasing=True))
    return (at + _STEP * steps).tolist(), weights * np.array([[1], [1 / _STEP], [2 / _STEP**2]])
