"""What asymptotic covariances need of laws of scale 1 and location 0."""

import numpy as np

from skstable._fitting.recorded import Recording
from skstable._numerics import ALPHA, BETA, S1_SEARCH_BELOW
from skstable._numerics.exact import frame_shift, peak_width, s1_jacobian
from skstable._numerics.samples import quantile_covariance
from skstable._numerics.solvers import gram, sandwich, transposed
from skstable._numerics.table import Coordinates, LawBatch, table_quadrature
from skstable._utils import Array

# Under this share of the peak's width, it does not matter where the grid of a tick lies.
_FINE_TICK = 0.1
# On each side, intervals taken singly; then pools, each holding this share of the tail beyond.
_N_SINGLE, _N_POOLED, _POOLING = 32, 400, 0.04
# So many bins, out to about this tail probability, hold over 99.5% of the information.
_N_BINS, _RAREST = 1500, 1e-7


class StandardLaws:
    """A batch of shapes, in the coordinates best conditioned for them.

    `known_loc` names the parameterisation in which the location is fixed, if it is. Derivatives
    are by the points of `coordinates`, and `to_s0` converts a covariance made from them.
    """

    def __init__(self, alpha: Array, beta: Array, known_loc: str | None = None) -> None:
        in_s1 = np.full(alpha.size, known_loc == "S1") if known_loc else alpha < S1_SEARCH_BELOW
        self.coordinates = Coordinates(in_s1, np.zeros(alpha.size))
        self.point = np.column_stack([alpha, beta, np.zeros((alpha.size, 2))])
        self.alpha, self.beta = self.point[:, ALPHA], self.point[:, BETA]

    def _jacobian(self) -> Array:
        jacobian = s1_jacobian(self.alpha, self.beta, np.ones(1))
        return np.where(self.coordinates.in_s1[:, None, None], jacobian, np.eye(4))

    def _shift(self) -> Array:
        return self.coordinates.in_s1 * frame_shift(self.alpha, self.beta)

    def to_s0(self, covariance: Array) -> Array:
        # The Jacobian is I + N with N N = 0, so its inverse is I - N.
        change = 2 * np.eye(4) - self._jacobian()
        return change @ covariance @ transposed(change)

    def quantiles(self, probabilities: Array) -> tuple[Array, Array, Array]:
        """Quantiles, their derivatives, and n times the covariance of their sample versions.

        For k probabilities, the shapes are (n_laws, k), (n_laws, k, 4) and (n_laws, k, k).
        """
        laws = LawBatch(self.point, self.coordinates, density=False, order=1)
        quantiles, slopes, density = laws.quantiles(probabilities)
        return quantiles, slopes, quantile_covariance(probabilities, density)

    def quadrature(self, tick: Array | None = None) -> tuple[Array, Array, Array]:
        """Nodes, their probabilities and the scores; with `tick`, of values rounded to it.

        The shapes are (n_laws, n_nodes) twice, and (n_laws, 4, n_nodes).
        """
        laws = LawBatch(self.point, self.coordinates, density=True, order=1)
        distance, weight = table_quadrature(laws.table)
        values = distance - laws.shift[:, None]
        if tick is None:
            return values, *laws.masses(values, weight)
        # The score of an interval is the mean score within it, here for an arbitrary grid.
        total, score = np.zeros(values.shape), np.zeros((len(values), 4, values.shape[1]))
        for node, share in zip(*np.polynomial.legendre.leggauss(8), strict=True):
            mass, within = laws.masses(values + tick[:, None] * node / 2, share / 2 * weight)
            total += mass
            score += mass[:, None] * within
        return values, total, score / np.maximum(total, 1e-300)[:, None]

    def information(self) -> Array:
        """``E[score score']`` of one value, by the S0 parameters."""
        _, mass, score = self.quadrature()
        return gram(transposed(self._jacobian()) @ score, mass)

    def binned_information(self, edges: Array) -> Array:
        """``sum P' P' / P`` over bins, by the points of `coordinates`.

        `edges` has a non-decreasing row of S0 values for each law, which may be infinite.
        """
        laws = LawBatch(self.point, self.coordinates, density=False, order=1)
        local = laws.at(edges + self._shift()[:, None])
        # The cdf is the tail on the left of the origin, and 1 less the tail on its right.
        right = local.distance >= 0
        tail = np.where(local.unresolved | local.infinite, 0, np.exp(local.log)) * (1 - 2 * right)
        mass = np.diff(tail) + np.diff(right.astype(float))
        slopes = transposed(laws.jacobian) @ np.diff(local.score * tail[:, None])
        return gram(slopes, np.where(mass > 1e-14, 1 / mass, 0))

    def _grid_information(self, tick: Array, grid_point: Array) -> Array:
        """That of the intervals of a grid, given by its step and one S0 point.

        Far from the peak, neighbouring intervals are pooled: that loses under 1e-3 of it.
        """
        alpha, origin = self.alpha, -self._shift()
        edge = origin + (grid_point - origin + tick / 2) % tick
        growth = np.exp(_POOLING * np.arange(1, _N_POOLED) / alpha[:, None])
        single = np.broadcast_to(np.arange(_N_SINGLE + 1), (alpha.size, _N_SINGLE + 1))
        counts = np.hstack([single, np.ceil(_N_SINGLE * growth)])
        steps = np.hstack([-1 - counts[:, ::-1], counts])
        return self.binned_information(edge[:, None] + tick[:, None] * steps)

    def recorded_information(self, recording: Recording) -> Array:
        """That of values which are censored, and perhaps rounded, as these columns say in S0."""
        alpha, beta = self.alpha[:, None], self.beta[:, None]
        peak = np.where(alpha < S1_SEARCH_BELOW, -frame_shift(alpha, beta), 0)
        farthest = _RAREST ** (-1 / alpha)
        edges = recording.bins(peak, peak_width(alpha), (-farthest, farthest), _N_BINS)
        return self.binned_information(edges)

    def inverse_information(self, information: Array, free: Array) -> Array:
        """The S0 covariance of the free parameters, from the information about the points."""
        identity = np.broadcast_to(np.eye(4), information.shape)
        return self.to_s0(sandwich(identity, information, information, free))

    def cramer_rao(
        self, free: Array, tick: Array | None = None, grid_point: Array | None = None
    ) -> Array:
        """The inverse of ``E[score score']`` over the free parameters, in S0.

        For rounded values, `tick` is the step, and `grid_point` a point of the grid or NaN.
        """
        _, mass, score = self.quadrature(tick)
        information = gram(score, mass)
        if tick is not None and grid_point is not None:
            coarse = (tick > _FINE_TICK * peak_width(self.alpha)) & ~np.isnan(grid_point)
            if coarse.any():
                grid = np.where(coarse, tick, 1), np.where(coarse, grid_point, 0)
                information[coarse] = self._grid_information(*grid)[coarse]
        return self.inverse_information(information, free)
