"""Asymptotic covariances of one observation, for laws of scale 1 and location 0, in S0."""

import numpy as np

from skstable._fitting._coordinates import SHARP_ALPHA, Coordinates, View
from skstable._numerics import gram, quantile_covariance, s1_jacobian, sandwich, transposed
from skstable._utils import Array


class StandardLaws:
    """A batch of shapes, in the coordinates best conditioned for them.

    `known_loc` names the parameterisation in which the location is fixed, if it is.
    """

    def __init__(self, alpha: Array, beta: Array, known_loc: str | None = None) -> None:
        s1 = np.full(alpha.size, known_loc == "S1") if known_loc else alpha < SHARP_ALPHA
        self.coordinates = Coordinates(s1, np.zeros(alpha.size))
        self.point = np.column_stack([alpha, beta, np.zeros((alpha.size, 2))])

    def to_s0(self, covariance: Array) -> Array:
        jacobian = s1_jacobian(self.point[:, 0], self.point[:, 1], np.ones(1))
        change = np.where(self.coordinates.s1[:, None, None], 2 * np.eye(4) - jacobian, np.eye(4))
        return change @ covariance @ transposed(change)

    def quantiles(self, probabilities: Array) -> tuple[Array, Array, Array]:
        """Quantiles, their derivatives, and the covariance of their sample versions."""
        view = View(self.point, self.coordinates, density=False, order=1)
        quantiles, slopes, density = view.quantiles(probabilities)
        return quantiles, slopes, quantile_covariance(probabilities, density)

    def quadrature(self, tick: Array | None = None) -> tuple[Array, Array, Array]:
        """Nodes, their probabilities and the scores; with `tick`, of values rounded to it."""
        view = View(self.point, self.coordinates, density=True, order=1)
        distance, weight = view.atlas.quadrature()
        values = distance - view.shift[:, None]
        if tick is None:
            return values, *view.masses(values, weight)
        # The score of an interval is the mean score within it, here for an arbitrary grid.
        total, score = np.zeros(values.shape), np.zeros((len(values), 4, values.shape[1]))
        for node, share in zip(*np.polynomial.legendre.leggauss(8), strict=True):
            mass, within = view.masses(values + tick[:, None] * node / 2, share / 2 * weight)
            total += mass
            score += mass[:, None] * within
        return values, total, score / np.maximum(total, 1e-300)[:, None]

    def cramer_rao(self, free: Array, tick: Array | None = None) -> Array:
        _, mass, score = self.quadrature(tick)
        information = gram(score, mass)
        identity = np.broadcast_to(np.eye(4), information.shape)
        return self.to_s0(sandwich(identity, information, information, free))
