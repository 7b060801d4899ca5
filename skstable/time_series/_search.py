"""Fit a GARCH model to one series."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from skstable._fitting import IDLE_RATES, QUARTILES, least_safe_alpha
from skstable._numerics import (
    ALPHA,
    ALPHA_MIN,
    BETA,
    Climb,
    inverse,
    maximize_one,
    sorted_quantiles,
    tie_runs,
)
from skstable._utils import HELD, STALLED, UNCONVERGED, Array
from skstable.time_series._innovations import Innovations, TemperedInnovations
from skstable.time_series._likelihood import N_VARIABLES, Likelihood, tie_jacobian
from skstable.time_series._recursion import (
    DOWN,
    GARCH,
    MEAN,
    OMEGA,
    UP,
    Start,
    capped,
    levels_after,
    shock_effect,
)

# First values of `garch`, and of the share of the rest of the level that shocks explain.
_STARTS = (0.88, 0.8), (0.5, 0.5)
# Rows whose typical size starts the recursion.
_FIRST_ROWS = 60
# Omega is kept above this share of the typical level: a run of ties would take it to 0.
_LEAST_OMEGA = 1e-9
# About the largest residual on a side that has no jumps.
_FAR_RESIDUAL = 4.0
_MOST_GARCH = 1 - 1e-6
# With fewer rows than this the recursion is hardly determined.
FEW_ROWS = 250
# A start is taken from this many rows of a longer series.
_ROWS_FOR_START = 50_000


class Settings(NamedTuple):
    innovations: Innovations
    power: float
    asymmetric: bool
    max_iter: int
    tol: float


class SeriesFit:
    """The search for one series with nothing missing, in half interquartile ranges.

    Attributes
    ----------
    point : ndarray
        The best variables and shape.
    """

    def __init__(self, values: Array, settings: Settings) -> None:
        self.settings, innovations = settings, settings.innovations
        ordered = np.sort(values)
        lower, self.centre, upper = sorted_quantiles(ordered[None], QUARTILES)[0]
        if upper == lower:
            constant = ordered[0] == ordered[-1]
            raise ValueError(
                "it is constant" if constant else "its lower and upper quartiles are equal"
            )
        self.unit = (upper - lower) / 2
        self.x = capped((values - self.centre) / self.unit)

        # The normal law starts from the mean shock, as the usual benchmark does. Under heavy tails
        # that could be anything, so the others start from the typical size of the first rows.
        ratio, shock = innovations.normal_moment(settings.power), None
        if innovations.known[ALPHA] != 2:
            scale = max(np.median(np.abs(self.x[:_FIRST_ROWS])), 0.05) / ndtri(0.75)
            shock = ratio * (scale / math.sqrt(innovations.normal_variance)) ** settings.power
        self.likelihood = Likelihood(
            self.x, innovations, settings.power, Start(shock, ratio), settings.asymmetric
        )

        tied = (
            np.diff(tie_runs(ordered[None] - self.centre), append=values.size).max() / values.size
        )
        self.least_alpha = max(least_safe_alpha(tied), ALPHA_MIN)
        least, most = innovations.bounds(self.least_alpha)
        self.lower = np.concatenate([[-np.inf, _LEAST_OMEGA, 0, 0, 0], least])
        self.upper = np.concatenate(
            [[np.inf, np.inf, np.inf, np.inf if settings.asymmetric else 0, _MOST_GARCH], most]
        )
        self.value, self.n_iter, self.converged, self.exhausted = -np.inf, 0, False, False
        self._search()

    def _first_point(self, garch: float, explained: float) -> Array:
        innovations, power = self.settings.innovations, self.settings.power
        shocks = np.abs(self.x) ** power
        usual = np.minimum(shocks, 20**power).mean()
        variables = (1 - garch) * np.array([0, (1 - explained) * usual, explained, explained, 0])
        variables[GARCH] = garch
        z = self.x / levels_after(usual, self.x[:-1], variables, power) ** (1 / power)
        shape, scale = innovations.start(z)
        variables[OMEGA:GARCH] *= scale**power
        return np.append(variables, shape)

    def _maximise(self, likelihood: Likelihood, start: Array) -> Climb:
        def max_step(points: Array) -> Array:
            longest = np.ones(points.shape)
            longest[:, OMEGA:GARCH] = np.maximum(2 * points[:, OMEGA:GARCH], 0.1)
            longest[:, [MEAN, GARCH, N_VARIABLES + ALPHA, N_VARIABLES + BETA]] = 0.5, 0.2, 0.3, 0.6
            return longest

        max_iter, tol = self.settings.max_iter, self.settings.tol
        return maximize_one(
            likelihood, start, self.lower, self.upper, max_step, max_iter=max_iter, tol=tol
        )

    def _climb(self, start: Array) -> None:
        found = self._maximise(self.likelihood, start)
        self.n_iter += found.n_iter
        if found.beats(self.value, self.converged, noise=1e-8):
            self.point, self.value = found.point, found.value
            self.converged, self.exhausted = found.converged, found.exhausted

    def _search(self) -> None:
        for garch, explained in _STARTS:
            start = self._first_point(garch, explained)
            if self.x.size > 2 * _ROWS_FOR_START:
                part = replace(self.likelihood, x=self.x[:_ROWS_FOR_START])
                start = self._maximise(part, start).point
            self._climb(start)
            # Weak clustering may have a second maximum, with a shorter memory.
            weak = self.value == -np.inf or self.point[[UP, DOWN]].max() ** 2 * self.x.size < 1
            if self.exhausted or (self.converged and not weak):
                break
        if self.value == -np.inf:
            raise ValueError(
                "some value is too far out for these innovations, or for the known alpha and beta"
            )
        # At alpha = 2 the slope in alpha is linear in beta, so a way down shows at beta = ±1.
        for side in (-1, 1):
            if self.point[N_VARIABLES + ALPHA] > 1.9995 and self.settings.innovations.free.all():
                self._climb(np.append(self.point[:N_VARIABLES], [2, side]))
        # At beta = ±1 one rate has no slope, yet decides whether its side should have jumps.
        for factor in IDLE_RATES if self.point.size > N_VARIABLES + 2 else ():
            start, beta = self.point.copy(), self.point[N_VARIABLES + BETA]
            if abs(beta) == 1 and self.settings.innovations.free[BETA]:
                start[-2 if beta > 0 else -1] = math.log(factor / _FAR_RESIDUAL)
                self._climb(start)
        if self.point[N_VARIABLES + ALPHA] == 2 and self.settings.innovations.free[BETA]:
            self.point[N_VARIABLES + BETA] = 0

    def levels(self) -> Array:
        """Those of all rows and of the next, from the recursion itself and not its rounded form."""
        variables, power = self.likelihood.variables(self.point), self.settings.power
        errors, (shock, ratio) = self.x - variables[MEAN], self.likelihood.start
        shock = np.mean(np.abs(errors) ** power) if shock is None else shock
        first = variables[OMEGA] + shock * (variables[[UP, DOWN]].mean() + variables[GARCH] / ratio)
        return levels_after(first, errors, variables, power)

    def moments(self) -> Array:
        """The information of all rows, still without the factors that the innovations give."""
        _, _, inverse_scale, slopes = self.likelihood.read(self.point)
        rows = np.vstack([slopes, inverse_scale, np.ones(self.x.size)])
        return rows @ rows.T

    @property
    def held(self) -> bool:
        alpha = N_VARIABLES + ALPHA
        on_guard = self.least_alpha > ALPHA_MIN and self.point[alpha] == self.lower[alpha]
        return bool(on_guard and self.settings.innovations.free[ALPHA])

    def causes(self, z: Array) -> dict[str, bool]:
        """What is to be warned about, given the residuals."""
        variables, innovations = self.likelihood.variables(self.point), self.settings.innovations
        alpha = self.point[N_VARIABLES + ALPHA]
        # A shock multiplies the level by this. It must shrink on the whole; and in the mean, if
        # the innovations have one.
        growth = variables[GARCH] + shock_effect(z, variables, self.settings.power)
        has_moments = alpha == 2 or isinstance(innovations, TemperedInnovations)
        drifts = np.log(growth).mean() > -1 / z.size or (has_moments and growth.mean() >= 1)
        unfinished = not self.converged and not self.held
        clusters = bool(variables[[UP, DOWN]].any())
        return {
            f"{HELD}: so many values are tied that the likelihood is unbounded": self.held,
            UNCONVERGED: unfinished and self.exhausted,
            STALLED: unfinished and not self.exhausted,
            "the fit is not stationary, so its volatility has no level to return to": (
                clusters and bool(drifts)
            ),
            "no volatility clustering was found, so garch_ is not identified": not clusters,
            f"fewer than {FEW_ROWS} values give unreliable estimates": z.size < FEW_ROWS,
        }


def covariance_of(
    moments: Array, point: Array, innovations: Innovations, asymmetric: bool
) -> Array:
    """The inverse of the expected information, for the variables and the shape."""
    n, shape = moments[-1, -1], point[N_VARIABLES:]
    # Each row of `moments` belongs to one parameter of the innovations' law.
    rows = [*range(N_VARIABLES + 1), *[-1] * shape.size]
    of_law = [*[-2] * N_VARIABLES, -1, *range(shape.size)]
    wide = moments[np.ix_(rows, rows)] * innovations.information(shape, n)[np.ix_(of_law, of_law)]
    # The location acts through the scale and directly.
    gather = np.insert(np.eye(point.size), N_VARIABLES, np.eye(point.size)[MEAN], axis=0)
    free = np.ones(point.size, dtype=bool)
    free[DOWN], free[N_VARIABLES : N_VARIABLES + 2] = asymmetric, innovations.free
    tie = tie_jacobian(point.size, asymmetric)[:, free]
    # What has no effect gets a large error, and not an infinite one.
    information = (gather @ tie).T @ wide @ (gather @ tie) + 0.01 * np.eye(free.sum())
    return tie @ inverse(np.nan_to_num(information)) @ tie.T
