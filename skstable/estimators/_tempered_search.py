"""Maximum likelihood for the tempered stable law, one series at a time.

A *point* holds alpha, beta, the logs of the left and right rate per scale, the log scale and the
location. The standard deviation and the mean depend so much on the far tails that they make the
likelihood a narrow, curved ridge. So unless one of them is known, the search uses the scale and the
location of the body: a tilt of 1, in the words of `side_cumulant`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

from skstable._fitting import STABLE_PARAMETERS
from skstable._fitting.families import LOG_RATES, MAX_RATE, RATE_PARAMETERS, TemperedTerms
from skstable._fitting.recorded import Intervals, Recording
from skstable._fitting.search import Maximum, MultiStart, Problem
from skstable._numerics import (
    ALPHA,
    ALPHA_MIN,
    BETA,
    DRIFT_SEARCH_ALPHA_MAX,
    DRIFT_SEARCH_BELOW,
    LOC,
    SCALE,
    SCALE_AND_LOC,
    SHAPE,
    TEMPERED_ALPHA_MAX,
    TEMPERED_PEAKS_BELOW,
)
from skstable._numerics.exact import epsilon, tangent
from skstable._numerics.laws import unchecked_law
from skstable._numerics.solvers import Solution, inverse
from skstable._numerics.tempered import drift_of, side_weights, tempered_information
from skstable._utils import Array
from skstable.distributions import TemperedStable

TEMPERED_PARAMETERS = (*STABLE_PARAMETERS, *RATE_PARAMETERS)
TEMPERED_NAMES = tuple(parameter.name for parameter in TEMPERED_PARAMETERS)
# The places of the rates among those, and of the variables in a point.
RATES = slice(4, 6)
_LOG_SCALE, _LOC = 4, 5
# A rate is kept above this share of the inverse range of the data, below which it has no effect.
_NEGLIGIBLE_RATE = 0.01
# Bins from which the information of rounded or censored values is taken.
_N_BINS = 600
# Values read in one go.
_VALUES = 8192
# The longest steps, but for the location's, which is one scale.
_MAX_STEP = np.array([0.3, 0.5, 1.5, 1.5, 0.7])


def to_parameters(point: Array, tilt: float) -> Array:
    """Those of `TemperedStable`, in the order of `TEMPERED_NAMES`."""
    alpha, rates, scale = point[ALPHA], np.exp(point[LOG_RATES])[::-1], np.exp(point[_LOG_SCALE])
    weights, log_ratio = side_weights(point[:4], tilt), np.log(rates / (rates + tilt))
    # The first two cumulants of each side.
    means = -(rates + tilt) * np.expm1(epsilon(alpha) * log_ratio) / epsilon(alpha)
    deviation = scale * np.sqrt(weights @ np.exp((alpha - 2) * log_ratio))
    mean = point[_LOC] + scale * (weights * [1, -1]) @ means
    return np.array([alpha, point[BETA], deviation, mean, *(rates[::-1] / scale)])


def to_point(parameters: Array, tilt: float) -> Array:
    """The inverse of `to_parameters`."""
    point = np.array([*parameters[SHAPE], 0, 0, np.log(parameters[SCALE]), 0])

    def excess(log_scale: float) -> float:
        point[LOG_RATES], point[_LOG_SCALE] = np.log(parameters[RATES]) + log_scale, log_scale
        return np.log(to_parameters(point, tilt)[SCALE] / parameters[SCALE])

    top = point[_LOG_SCALE]
    excess(optimize.brentq(excess, top - 300, top + 1e-9, xtol=1e-13) if tilt else top)
    point[_LOC] = parameters[LOC] - to_parameters(point, tilt)[LOC]
    return point


def _body_scale(alpha: float, stable_scale: float) -> float:
    """The scale of the body, for a law whose small jumps are those of a stable one."""
    return stable_scale * (np.pi / 2 * np.sinc((alpha - 1) / 2) / alpha) ** (-1 / alpha)


@dataclass
class _Likelihood:
    """The mean log-likelihood. The variable of a `tied` rate is its own log."""

    observed: Intervals
    shares: Array
    tilt: float
    tied: Array
    at_drift: bool = False

    def __post_init__(self) -> None:
        self.jacobian = np.eye(6)
        self.jacobian[LOG_RATES, _LOG_SCALE] = self.tied

    def __call__(self, variables: Array, to_beat: float) -> tuple[float, Array, Array]:
        point = self.jacobian @ variables
        value, gradient, hessian = 0.0, np.zeros(6), np.zeros((6, 6))
        inverse_scale = np.exp(-point[_LOG_SCALE])
        z = self.observed.standardised(point[_LOC], inverse_scale)
        terms = TemperedTerms(point[:4], self.tilt, *z.span(), self.at_drift)
        if not terms.resolved:
            return -np.inf, gradient, hessian
        for start in range(0, self.shares.size, _VALUES):
            rows = slice(start, start + _VALUES)
            log, first, second, _ = terms.log_likelihood(
                z.take(rows), point[_LOG_SCALE], exact=True
            )
            shares = self.shares[rows]
            value += float(log @ shares)
            gradient += first @ shares
            hessian += second @ shares
        change = self.jacobian.copy()
        change[_LOC] *= inverse_scale
        return value, gradient @ change, -(change.T @ hessian @ change)


class TemperedFit(NamedTuple):
    # Its point holds the parameters of `TemperedStable`.
    best: Maximum
    # Whether a guard against ties has stopped the scale.
    scale_is_held: bool


def _max_step(variables: Array) -> Array:
    return np.append(_MAX_STEP, np.exp(variables[_LOG_SCALE]))


@dataclass
class TemperedSearch:
    """For one standardised series. `known` has NaN for the parameters that are estimated."""

    # Sorted, with stand-ins for those that are censored; they serve only the starts and bounds.
    values: Array
    observed: Intervals
    shares: Array
    known: Array
    least_alpha: float
    least_log_scale: float
    max_iter: int
    tol: float

    def __post_init__(self) -> None:
        self.found, self.scale_is_held = MultiStart(1, 6, self.max_iter), False
        self.extent = max(-self.values[0], self.values[-1])

    def _bounds(self, known: Array, tilt: float, point: Array) -> tuple[Array, Array]:
        """Those of the variables, which are a point except for the known rates."""
        least_rate = math.log(
            min(_NEGLIGIBLE_RATE * self.unit / self.extent, _NEGLIGIBLE_RATE / 10)
        )
        lower = np.array(
            [self.least_alpha, -1, least_rate, least_rate, self.least_log_scale, -np.inf]
        )
        upper = np.array([TEMPERED_ALPHA_MAX, 1, *np.log([MAX_RATE] * 2), np.inf, np.inf])
        if not tilt:  # per standard deviation, which may be far above the scale of the body
            lower[LOG_RATES] = np.minimum(
                np.maximum(lower[LOG_RATES], math.log(1e-6)), point[LOG_RATES]
            )
            upper[LOG_RATES] = np.maximum(upper[LOG_RATES], point[LOG_RATES])
        fixed = np.array([*known[SHAPE], *np.log(known[RATES]), np.log(known[SCALE]), known[LOC]])
        # At beta = ±1 one side has no jumps, and its rate no effect.
        if abs(known[BETA]) == 1 and np.isnan(fixed[unidentified := 2 + (known[BETA] < 0)]):
            fixed[unidentified] = 0
        return np.where(np.isnan(fixed), lower, fixed), np.where(np.isnan(fixed), upper, fixed)

    def _problem(
        self, point: Array, tilt: float, known: Array
    ) -> tuple[Problem, _Likelihood, Array]:
        """With its likelihood, and the variables of `point`."""
        likelihood = _Likelihood(self.observed, self.shares, tilt, ~np.isnan(known[RATES]))
        lower, upper = self._bounds(known, tilt, point)
        start = np.clip(np.linalg.solve(likelihood.jacobian, point), lower, upper)
        return (
            Problem(likelihood, lower, upper, _max_step, self.max_iter, self.tol),
            likelihood,
            start,
        )

    def _maximise_from(self, point: Array, tilt: float, known: Array) -> tuple[Solution, bool]:
        """The result, at the parameters of `TemperedStable`; and if the scale is on its floor."""
        problem, likelihood, start = self._problem(point, tilt, known)

        def drift(variables: Array) -> float:
            at = likelihood.jacobian @ variables
            return np.exp(at[_LOG_SCALE]) * drift_of(at[:4], tilt) if likelihood.at_drift else 0.0

        if start[ALPHA] < DRIFT_SEARCH_BELOW and np.isnan(known[LOC]):
            likelihood.at_drift = True
            problem.upper[ALPHA] = min(problem.upper[ALPHA], DRIFT_SEARCH_ALPHA_MAX)
            start[_LOC] += drift(start)
        found = problem.maximise_from(start)
        reached = found.point[0]
        reached[_LOC] -= drift(reached)
        if likelihood.at_drift and reached[ALPHA] == DRIFT_SEARCH_ALPHA_MAX:
            self.found.n_iter += found.n_iter
            return self._maximise_from(likelihood.jacobian @ reached, tilt, known)
        on_floor = reached[_LOG_SCALE] == problem.lower[_LOG_SCALE] < problem.upper[_LOG_SCALE]
        parameters = to_parameters(likelihood.jacobian @ reached, tilt)
        return found._replace(point=np.where(np.isnan(known), parameters, known)[None]), on_floor

    def _starts(self, stable: Array, known: Array) -> list[Array]:
        """Points near the stable fit and with more tempering, the likeliest first."""
        alpha, beta, scale, loc = stable
        alpha, reach = min(alpha, 1.9), np.maximum([-self.values[0], self.values[-1]], 1)
        starts = []
        for shrink, skew, rates in (
            (1, 0.95, 1 / reach),
            (0.85, 0, 4 / reach),
            (0.45, 0, 6 / reach),
        ):
            a = np.nan_to_num(known[ALPHA], nan=max(shrink * alpha, self.least_alpha))
            b = np.nan_to_num(known[BETA], nan=skew * beta)
            body = _body_scale(a, scale) * (1.3 if shrink < 1 else 1)
            point = np.array([a, b, *np.log(rates * body), np.log(body), loc - 0.5 * b * body])
            if max(alpha, a) < DRIFT_SEARCH_BELOW:  # the peak is at the stable fit's zeta
                zeta = loc - beta * scale * tangent(alpha)
                point[_LOC] = zeta - body * drift_of(point[:4], 1)
            elif abs(b) == 1:  # the light side must hold its last value
                last = self.values[0 if b > 0 else -1]
                point[_LOC] = b * min(b * point[_LOC], b * last + 0.8 * body)
            starts.append(point)
        values = []
        for point in starts:
            _, likelihood, start = self._problem(point, 1, known)
            values.append(likelihood(start, -np.inf)[0])
        return [starts[j] for j in np.argsort(values)[::-1] if values[j] > -np.inf]

    def _offer(self, point: Array, tilt: float) -> None:
        found, on_floor = self._maximise_from(point, tilt, self.known)
        if self.found.keep_if_best(found):
            self.scale_is_held = bool(on_floor)

    def _is_settled(self, before: float) -> bool:
        """Whether the best point needs no rival: none is likely, or one has just confirmed it."""
        best = self.found.best
        (alpha, beta), free = best.point[SHAPE], np.isnan(self.known)
        on_bound = (alpha == TEMPERED_ALPHA_MAX and free[ALPHA]) or (abs(beta) == 1 and free[BETA])
        plain = not on_bound and alpha > TEMPERED_PEAKS_BELOW and free[SCALE:].all()
        return best.exhausted or (best.converged and bool(plain or best.value < before + 1e-7))

    def _start_nearly_normal(self) -> None:
        """Such a law can give any sample a finite likelihood, if its rates are low enough."""
        mean = self.shares @ self.values
        deviation = np.sqrt(self.shares @ np.minimum((self.values - mean) ** 2, 1e300))
        for rate in np.log(min(2.0, 3 * deviation / self.extent)) - np.array([0, 2, 5]):
            self._offer(np.array([1.7, 0, rate, rate, np.log(deviation), mean]), 0)
            if self.found.best.value > -np.inf:
                return

    def run(self, stable: Array) -> TemperedFit:
        """Search, given the S0 parameters of the stable fit."""
        # The least scale that the search is likely to reach.
        self.unit = min(_body_scale(max(0.7 * stable[ALPHA], ALPHA_MIN), stable[SCALE]), 1)
        loose = self.known.copy()
        loose[SCALE_AND_LOC] = np.nan
        moments_known = not np.isnan(self.known[SCALE_AND_LOC]).all()
        for start in self._starts(stable, loose):
            before = self.found.best.value
            if moments_known:
                free_fit = self._maximise_from(start, 1, loose)[0]
                self.found.n_iter += free_fit.n_iter
                start = to_point(free_fit.point[0], 0)
            self._offer(start, 0 if moments_known else 1)
            if self._is_settled(before):
                break
        if (moments_known or not self.found.best.converged) and not self.found.cut_short:
            self._start_nearly_normal()
        # A side with no jumps is given the other's rate.
        best = self.found.best
        unidentified, other = (4, 5) if best.point[BETA] > 0 else (5, 4)
        if abs(best.point[BETA]) == 1 and np.isnan(self.known[unidentified]):
            best.point[unidentified] = best.point[other]
        return TemperedFit(best, self.scale_is_held)


def _recorded_information(shape: Array, ends: Array, recording: Recording) -> Array:
    """That of the law with a tilt of 1, from values between `ends` that were so recorded."""
    width = TemperedTerms(shape, 1, *ends).width
    edges = np.unique(recording.bins(0.0, width, (ends[0], ends[1]), _N_BINS))
    terms = TemperedTerms(shape, 1, edges[1], edges[-2])
    if not terms.resolved:
        return np.full((6, 6), np.nan)
    log, score, *_ = terms.interval(edges[:-1], edges[1:], exact=True)
    return (score * np.exp(log)) @ score.T


def tempered_covariance(parameters: Array, free: Array, n: float, recording: Recording) -> Array:
    """The inverse of the expected information of n values, with the scale and rates in logs."""
    inside = parameters.copy()
    if free[BETA]:  # on its bounds the information is infinite
        inside[BETA] = np.clip(inside[BETA], 1 / n**0.5 - 1, 1 - 1 / n**0.5)
    point = to_point(inside, 1)
    law = unchecked_law(TemperedStable, **dict(zip(TEMPERED_NAMES, inside, strict=True)))
    rare = min(1e-3 / n, 1e-6)
    ends = (law.ppf([rare, 1 - rare]) - point[_LOC]) / np.exp(point[_LOG_SCALE])
    if recording.is_censored or recording.tick > 0:
        standard = recording.in_units(point[_LOC], np.exp(point[_LOG_SCALE]))
        information = _recorded_information(point[:4], ends, standard)
    else:
        information = tempered_information(point[:4], 1, ends[0], ends[1])

    # The derivatives of the reported parameters by the point, whose location is in scales here.
    def reported(moved: Array) -> Array:
        out = to_parameters(moved, 1)
        return np.array(
            [*out[SHAPE], np.log(out[SCALE]), out[LOC] / inside[SCALE], *np.log(out[RATES])]
        )

    steps = 1e-6 * np.diag([1, 1, 1, 1, 1, np.exp(point[_LOG_SCALE])])
    jacobian = (
        np.array([reported(point + step) - reported(point - step) for step in steps]).T / 2e-6
    )
    # A rate that has no effect gets a large error, and not an infinite one.
    information = n * information + np.diag([1, 1, 0.01, 0.01, 0.01, 0.01])
    covariance = jacobian @ inverse(information) @ jacobian.T
    if not free.all():
        known = np.ix_(~free, ~free)
        covariance -= covariance[:, ~free] @ inverse(covariance[known]) @ covariance[~free]
    return covariance * np.outer(free, free)
