"""The Fisher information and related moments of stable laws of scale 1 and location 0."""

import numpy as np

from skstable._fitting.recorded import Recording
from skstable._numerics import ALPHA, BETA, S1_SEARCH_BELOW
from skstable._numerics.exact import frame_shift, peak_width, s1_jacobian
from skstable._numerics.samples import quantile_covariance
from skstable._numerics.solvers import gram, sandwich, transposed
from skstable._numerics.table import Coordinates, LawBatch, table_quadrature
from skstable._utils import Array

# If a tick is less than this fraction of the peak's width, the position of its
# grid does not matter.
_MAX_FINE_TICK = 0.1
# On each side of the peak, this many intervals of a rounding grid are counted one by one.
_N_SINGLE = 32
# The intervals beyond those are pooled into about this many bins, which bounds the work.
_N_POOLED = 400
# Each pooled bin holds about this share of the remaining tail, so little information is lost.
_POOLED_SHARE = 0.04
# This many bins hold over 99.5% of the information in the values that they cover.
_N_BINS = 1500
# Those bins extend to about this tail probability on each side.
_MIN_TAIL_PROBABILITY = 1e-7


class StandardLaws:
    """A batch of stable laws of scale 1 and location 0, for computing asymptotic covariances.

    Derivatives are taken with respect to a *point* (alpha, beta, log scale, location). For each law
    the location is S0 or S1, whichever is better conditioned. `to_s0` converts a covariance of
    points to the S0 parameters.

    Parameters
    ----------
    alpha, beta : ndarray of shape (n_laws,)
    known_loc : {"S0", "S1"}, optional
        The parameterisation in which the location is fixed, if it is. The points then use it.
    """

    def __init__(self, alpha: Array, beta: Array, known_loc: str | None = None) -> None:
        in_s1 = np.full(alpha.size, known_loc == "S1") if known_loc else alpha < S1_SEARCH_BELOW
        self.coordinates = Coordinates(in_s1, np.zeros(alpha.size))
        self.point = np.column_stack([alpha, beta, np.zeros((alpha.size, 2))])
        self.alpha, self.beta = self.point[:, ALPHA], self.point[:, BETA]

    def _jacobian(self) -> Array:
        """Return the Jacobian of the points with respect to the S0 parameters, (n_laws, 4, 4)."""
        jacobian = s1_jacobian(self.alpha, self.beta, np.ones(1))
        return np.where(self.coordinates.in_s1[:, None, None], jacobian, np.eye(4))

    def _shift(self) -> Array:
        """Return what must be added to an S0 value to express it in each law's coordinates."""
        return self.coordinates.in_s1 * frame_shift(self.alpha, self.beta)

    def to_s0(self, covariance: Array) -> Array:
        """Convert covariances of the points, (n_laws, 4, 4), to those of the S0 parameters."""
        # The Jacobian is I + N with N N = 0, so its inverse is I - N.
        jacobian = 2 * np.eye(4) - self._jacobian()
        return jacobian @ covariance @ transposed(jacobian)

    def quantiles(self, probabilities: Array) -> tuple[Array, Array, Array]:
        """Return quantiles, their gradients, and n times the covariance of sample quantiles.

        For k probabilities, the shapes are (n_laws, k), (n_laws, k, 4) and (n_laws, k, k).
        """
        laws = LawBatch(self.point, self.coordinates, density=False, order=1)
        quantiles, gradients, density = laws.quantiles(probabilities)
        return quantiles, gradients, quantile_covariance(probabilities, density)

    def quadrature(self, tick: Array | None = None) -> tuple[Array, Array, Array]:
        """Return the nodes and weights of a rule for expectations, and the scores at the nodes.

        Nodes and weights have shape (n_laws, n_nodes), and scores (n_laws, 4, n_nodes). With
        `tick`, the scores are those of values that are rounded to multiples of it.
        """
        laws = LawBatch(self.point, self.coordinates, density=True, order=1)
        distance, weight = table_quadrature(laws.table)
        values = distance - laws.shift[:, None]
        if tick is None:
            return values, *laws.masses(values, weight)
        # The score of an interval is the mean score within it. The grid has no fixed position here.
        total, score = np.zeros(values.shape), np.zeros((len(values), 4, values.shape[1]))
        for node, share in zip(*np.polynomial.legendre.leggauss(8), strict=True):
            mass, within = laws.masses(values + tick[:, None] * node / 2, share / 2 * weight)
            total += mass
            score += mass[:, None] * within
        return values, total, score / np.maximum(total, 1e-300)[:, None]

    def information(self) -> Array:
        """Return the Fisher information of one value about the S0 parameters, (n_laws, 4, 4)."""
        _, mass, score = self.quadrature()
        return gram(transposed(self._jacobian()) @ score, mass)

    def binned_information(self, edges: Array) -> Array:
        """Return the Fisher information about the points in one value that is counted in bins.

        It is the sum over bins of ``g g' / P``, where P is a bin's probability and g its gradient.
        `edges` has a non-decreasing row of S0 values for each law, which may be infinite.
        """
        laws = LawBatch(self.point, self.coordinates, density=False, order=1)
        local = laws.at(edges + self._shift()[:, None])
        # The cdf is the tail on the left of the origin, and 1 less the tail on its right.
        right = local.distance >= 0
        tail = np.where(local.unresolved | local.infinite, 0, np.exp(local.log)) * (1 - 2 * right)
        mass = np.diff(tail) + np.diff(right.astype(float))
        gradients = transposed(laws.jacobian) @ np.diff(local.score * tail[:, None])
        return gram(gradients, np.where(mass > 1e-14, 1 / mass, 0))

    def _grid_information(self, tick: Array, grid_point: Array) -> Array:
        """Return the information in a value rounded to a grid through the S0 `grid_point`.

        The step of the grid is `tick`. Far from the peak, neighbouring intervals are pooled, which
        loses less than 0.1% of the information.
        """
        alpha, origin = self.alpha, -self._shift()
        edge = origin + (grid_point - origin + tick / 2) % tick
        growth = np.exp(_POOLED_SHARE * np.arange(1, _N_POOLED) / alpha[:, None])
        single = np.broadcast_to(np.arange(_N_SINGLE + 1), (alpha.size, _N_SINGLE + 1))
        n_ticks = np.hstack([single, np.ceil(_N_SINGLE * growth)])
        steps = np.hstack([-1 - n_ticks[:, ::-1], n_ticks])
        return self.binned_information(edge[:, None] + tick[:, None] * steps)

    def recorded_information(self, recording: Recording) -> Array:
        """Return the information about the points in a censored, and possibly rounded, value.

        The entries of `recording` are S0 values of the standard laws, of shape (n_laws, 1).
        """
        alpha, beta = self.alpha[:, None], self.beta[:, None]
        peak = np.where(alpha < S1_SEARCH_BELOW, -frame_shift(alpha, beta), 0)
        farthest = _MIN_TAIL_PROBABILITY ** (-1 / alpha)
        edges = recording.bins(peak, peak_width(alpha), (-farthest, farthest), _N_BINS)
        return self.binned_information(edges)

    def inverse_information(self, information: Array, free: Array) -> Array:
        """Invert `information` about the points over the `free` ones, and convert it to S0."""
        identity = np.broadcast_to(np.eye(4), information.shape)
        return self.to_s0(sandwich(identity, information, information, free))

    def cramer_rao(
        self, free: Array, tick: Array | None = None, grid_point: Array | None = None
    ) -> Array:
        """Return the Cramer-Rao bound of the `free` S0 parameters for one value, (n_laws, 4, 4).

        For rounded values, `tick` is the step of the grid, and `grid_point` is one of its points,
        or NaN if its position is unknown.
        """
        _, mass, score = self.quadrature(tick)
        information = gram(score, mass)
        if tick is not None and grid_point is not None:
            coarse = (tick > _MAX_FINE_TICK * peak_width(self.alpha)) & ~np.isnan(grid_point)
            if coarse.any():
                grid = np.where(coarse, tick, 1), np.where(coarse, grid_point, 0)
                information[coarse] = self._grid_information(*grid)[coarse]
        return self.inverse_information(information, free)
