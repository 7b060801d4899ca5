"""Maximum likelihood for the tempered stable law, one series at a time.

The search works on a *point*, which holds alpha, beta, the logs of the left and the right rate
(each multiplied by the scale), the log scale and the location. The *tilt*, defined in
`side_cumulant`, says what that scale and location mean. At a tilt of 0 they are the standard
deviation and the mean. At a tilt of 1 they describe the body of the law.

The standard deviation and the mean depend so much on the far tails that they turn the likelihood
into a narrow, curved ridge. The search therefore uses a tilt of 1, unless one of them is known.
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
from skstable._numerics.tempered import side_weights, tempered_drift, tempered_information
from skstable._utils import Array, chunk_slices
from skstable.distributions import TemperedStable

TEMPERED_PARAMETERS = (*STABLE_PARAMETERS, *RATE_PARAMETERS)
TEMPERED_NAMES = tuple(parameter.name for parameter in TEMPERED_PARAMETERS)
# This slice selects the two rates among `TEMPERED_PARAMETERS`.
RATES = slice(4, 6)
# This is the position of the log scale in a point.
_LOG_SCALE = 4
# This is the position of the location in a point.
_LOC = 5
# A rate is kept above this fraction of the inverse range of the data, below which it has no effect.
_NEGLIGIBLE_RATE = 0.01
# The Fisher information of rounded or censored values is computed from this many bins.
_N_BINS = 600
# The likelihood is evaluated for this many values at a time.
_CHUNK_SIZE = 8192
# These are the longest steps allowed in the first five variables. The location may move by one
# scale.
_MAX_STEP = np.array([0.3, 0.5, 1.5, 1.5, 0.7])


def to_parameters(point: Array, tilt: float) -> Array:
    """Convert a point to the parameters of `TemperedStable`, in the order of `TEMPERED_NAMES`."""
    alpha, rates, scale = point[ALPHA], np.exp(point[LOG_RATES])[::-1], np.exp(point[_LOG_SCALE])
    weights, log_ratio = side_weights(point[:4], tilt), np.log(rates / (rates + tilt))
    # The mean and the variance are weighted sums of the cumulants of the upward and downward jumps.
    means = -(rates + tilt) * np.expm1(epsilon(alpha) * log_ratio) / epsilon(alpha)
    deviation = scale * np.sqrt(weights @ np.exp((alpha - 2) * log_ratio))
    mean = point[_LOC] + scale * (weights * [1, -1]) @ means
    return np.array([alpha, point[BETA], deviation, mean, *(rates[::-1] / scale)])


def to_point(parameters: Array, tilt: float) -> Array:
    """Convert the parameters of `TemperedStable` to a point: the inverse of `to_parameters`."""
    point = np.array([*parameters[SHAPE], 0, 0, np.log(parameters[SCALE]), 0])

    def excess(log_scale: float) -> float:
        """Set the scale of `point`, and return the log of its deviation over the required one."""
        point[LOG_RATES], point[_LOG_SCALE] = np.log(parameters[RATES]) + log_scale, log_scale
        return np.log(to_parameters(point, tilt)[SCALE] / parameters[SCALE])

    log_std = point[_LOG_SCALE]
    excess(optimize.brentq(excess, log_std - 300, log_std + 1e-9, xtol=1e-13) if tilt else log_std)
    point[_LOC] = parameters[LOC] - to_parameters(point, tilt)[LOC]
    return point


def _body_scale(alpha: float, stable_scale: float) -> float:
    """Return the scale at tilt 1 of a law whose small jumps match those of a given stable law."""
    return stable_scale * (np.pi / 2 * np.sinc((alpha - 1) / 2) / alpha) ** (-1 / alpha)


@dataclass
class _Likelihood:
    """The mean log-likelihood of one series, as a function of the search variables.

    The *variables* are the entries of a point, except that the variable of a known rate is the log
    of the rate itself, so that it stays fixed when the scale changes. The point is ``jacobian @
    variables``. With `at_drift`, the location is the drift of the law, which keeps a sharp peak in
    place while the other variables change.
    """

    observed: Intervals
    shares: Array
    tilt: float
    rate_is_known: Array
    at_drift: bool = False

    def __post_init__(self) -> None:
        self.jacobian = np.eye(6)
        self.jacobian[LOG_RATES, _LOG_SCALE] = self.rate_is_known

    def __call__(self, variables: Array, to_beat: float) -> tuple[float, Array, Array]:
        """Return the mean log-likelihood, its gradient and its negated Hessian."""
        point = self.jacobian @ variables
        value, gradient, hessian = 0.0, np.zeros(6), np.zeros((6, 6))
        inverse_scale = np.exp(-point[_LOG_SCALE])
        z = self.observed.standardised(point[_LOC], inverse_scale)
        terms = TemperedTerms(point[:4], self.tilt, *z.span(), self.at_drift)
        if not terms.resolved:
            return -np.inf, gradient, hessian
        for rows in chunk_slices(self.shares.size, _CHUNK_SIZE):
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
    """The result of a `TemperedSearch`."""

    # The best maximum found. Its point holds the parameters of `TemperedStable`.
    best: Maximum
    # Whether the scale stopped on the lower bound that guards against ties.
    scale_on_guard: bool


def _max_step(variables: Array) -> Array:
    """Return the longest step allowed in each variable."""
    return np.append(_MAX_STEP, np.exp(variables[_LOG_SCALE]))


@dataclass
class TemperedSearch:
    """The search for the maximum likelihood of one standardised series, from several starts.

    Attributes
    ----------
    values : ndarray of shape (n,)
        The sorted values, with imputed values for those that are censored. They are used only to
        choose the starts and the bounds.
    observed : Intervals
        The exact values or the intervals that enter the likelihood.
    shares : ndarray of shape (n,)
        The weight of each observation, as a fraction of the total.
    known : ndarray of shape (6,)
        The known parameters of `TemperedStable`, with NaN for those that are estimated.
    min_alpha, min_log_scale : float
        The lower bounds that keep the likelihood bounded when values are tied.
    max_iter, tol
        The stopping rule of each local search.
    """

    values: Array
    observed: Intervals
    shares: Array
    known: Array
    min_alpha: float
    min_log_scale: float
    max_iter: int
    tol: float

    def __post_init__(self) -> None:
        self.maxima, self.scale_on_guard = MultiStart(1, 6, self.max_iter), False
        self.extent = max(-self.values[0], self.values[-1])

    def _bounds(self, known: Array, tilt: float, point: Array) -> tuple[Array, Array]:
        """Return the lower and upper bounds of the variables, which are equal for a known one."""
        min_log_rate = math.log(
            min(_NEGLIGIBLE_RATE * self.min_scale / self.extent, _NEGLIGIBLE_RATE / 10)
        )
        lower = np.array(
            [self.min_alpha, -1, min_log_rate, min_log_rate, self.min_log_scale, -np.inf]
        )
        upper = np.array([TEMPERED_ALPHA_MAX, 1, *np.log([MAX_RATE] * 2), np.inf, np.inf])
        if not tilt:
            # These rates are per standard deviation, which may far exceed the scale of the body.
            lower[LOG_RATES] = np.minimum(
                np.maximum(lower[LOG_RATES], math.log(1e-6)), point[LOG_RATES]
            )
            upper[LOG_RATES] = np.maximum(upper[LOG_RATES], point[LOG_RATES])
        fixed = np.array([*known[SHAPE], *np.log(known[RATES]), np.log(known[SCALE]), known[LOC]])
        # At beta = -1 or 1 one side has no jumps, so its rate has no effect and is fixed.
        if abs(known[BETA]) == 1 and np.isnan(fixed[unidentified := 2 + (known[BETA] < 0)]):
            fixed[unidentified] = 0
        return np.where(np.isnan(fixed), lower, fixed), np.where(np.isnan(fixed), upper, fixed)

    def _problem(
        self, point: Array, tilt: float, known: Array
    ) -> tuple[Problem, _Likelihood, Array]:
        """Return the optimisation problem, its likelihood, and `point` as feasible variables."""
        likelihood = _Likelihood(self.observed, self.shares, tilt, ~np.isnan(known[RATES]))
        lower, upper = self._bounds(known, tilt, point)
        start = np.clip(np.linalg.solve(likelihood.jacobian, point), lower, upper)
        return (
            Problem(likelihood, lower, upper, _max_step, self.max_iter, self.tol),
            likelihood,
            start,
        )

    def _maximise_from(self, point: Array, tilt: float, known: Array) -> tuple[Solution, bool]:
        """Run a local search from `point`.

        Return the solution, whose point holds the parameters of `TemperedStable`, and whether the
        scale stopped on its lower bound.
        """
        problem, likelihood, start = self._problem(point, tilt, known)

        def drift(variables: Array) -> float:
            at = likelihood.jacobian @ variables
            return (
                np.exp(at[_LOG_SCALE]) * tempered_drift(at[:4], tilt)
                if likelihood.at_drift
                else 0.0
            )

        if start[ALPHA] < DRIFT_SEARCH_BELOW and np.isnan(known[LOC]):
            likelihood.at_drift = True
            problem.upper[ALPHA] = min(problem.upper[ALPHA], DRIFT_SEARCH_ALPHA_MAX)
            start[_LOC] += drift(start)
        solution = problem.maximise_from(start)
        end = solution.point[0]
        end[_LOC] -= drift(end)
        if likelihood.at_drift and end[ALPHA] == DRIFT_SEARCH_ALPHA_MAX:
            self.maxima.n_iter += solution.n_iter
            return self._maximise_from(likelihood.jacobian @ end, tilt, known)
        on_bound = end[_LOG_SCALE] == problem.lower[_LOG_SCALE] < problem.upper[_LOG_SCALE]
        parameters = to_parameters(likelihood.jacobian @ end, tilt)
        return solution._replace(point=np.where(np.isnan(known), parameters, known)[None]), on_bound

    def _starts(self, stable: Array, known: Array) -> list[Array]:
        """Return the starting points at tilt 1, in decreasing order of likelihood.

        One is close to the stable fit, and two have a smaller alpha and more tempering. Points with
        zero likelihood are dropped.
        """
        alpha, beta, scale, loc = stable
        alpha, extent = min(alpha, 1.9), np.maximum([-self.values[0], self.values[-1]], 1)
        starts = []
        for shrink, skew, rates in (
            (1, 0.95, 1 / extent),
            (0.85, 0, 4 / extent),
            (0.45, 0, 6 / extent),
        ):
            a = np.nan_to_num(known[ALPHA], nan=max(shrink * alpha, self.min_alpha))
            b = np.nan_to_num(known[BETA], nan=skew * beta)
            body = _body_scale(a, scale) * (1.3 if shrink < 1 else 1)
            point = np.array([a, b, *np.log(rates * body), np.log(body), loc - 0.5 * b * body])
            if max(alpha, a) < DRIFT_SEARCH_BELOW:
                # Put the sharp peak where the stable fit has it, at zeta.
                zeta = loc - beta * scale * tangent(alpha)
                point[_LOC] = zeta - body * tempered_drift(point[:4], 1)
            elif abs(b) == 1:
                # Shift the law so that its light tail covers the most extreme value on that side.
                last = self.values[0 if b > 0 else -1]
                point[_LOC] = b * min(b * point[_LOC], b * last + 0.8 * body)
            starts.append(point)
        values = []
        for point in starts:
            _, likelihood, start = self._problem(point, 1, known)
            values.append(likelihood(start, -np.inf)[0])
        return [starts[j] for j in np.argsort(values)[::-1] if values[j] > -np.inf]

    def _try_start(self, point: Array, tilt: float) -> None:
        """Run a local search from `point`, and keep its result if it is the best so far."""
        solution, on_bound = self._maximise_from(point, tilt, self.known)
        if self.maxima.keep_if_best(solution):
            self.scale_on_guard = bool(on_bound)

    def _is_settled(self, previous: float) -> bool:
        """Return whether the remaining starts can be skipped.

        They can if the best search ran out of steps. They also can if it converged, and either no
        other maximum is likely or the last start did not improve on the value `previous`.
        """
        best = self.maxima.best
        (alpha, beta), free = best.point[SHAPE], np.isnan(self.known)
        on_bound = (alpha == TEMPERED_ALPHA_MAX and free[ALPHA]) or (abs(beta) == 1 and free[BETA])
        regular = not on_bound and alpha > TEMPERED_PEAKS_BELOW and free[SCALE:].all()
        return best.exhausted or (best.converged and bool(regular or best.value < previous + 1e-7))

    def _start_nearly_normal(self) -> None:
        """Search from a nearly normal law, lowering its rates until the likelihood is finite.

        Such a law gives any sample a finite log-likelihood if its rates are low enough.
        """
        mean = self.shares @ self.values
        deviation = np.sqrt(self.shares @ np.minimum((self.values - mean) ** 2, 1e300))
        for rate in np.log(min(2.0, 3 * deviation / self.extent)) - np.array([0, 2, 5]):
            self._try_start(np.array([1.7, 0, rate, rate, np.log(deviation), mean]), 0)
            if self.maxima.best.value > -np.inf:
                return

    def run(self, stable: Array) -> TemperedFit:
        """Search from each start in turn, given the S0 parameters of the stable fit."""
        # This is the smallest scale that the search is likely to visit.
        self.min_scale = min(_body_scale(max(0.7 * stable[ALPHA], ALPHA_MIN), stable[SCALE]), 1)
        known_shape = self.known.copy()
        known_shape[SCALE_AND_LOC] = np.nan
        moments_known = not np.isnan(self.known[SCALE_AND_LOC]).all()
        for start in self._starts(stable, known_shape):
            previous = self.maxima.best.value
            if moments_known:
                free_fit = self._maximise_from(start, 1, known_shape)[0]
                self.maxima.n_iter += free_fit.n_iter
                start = to_point(free_fit.point[0], 0)
            self._try_start(start, 0 if moments_known else 1)
            if self._is_settled(previous):
                break
        if (moments_known or not self.maxima.best.converged) and not self.maxima.cut_short:
            self._start_nearly_normal()
        # A side with no jumps is given the other's rate.
        best = self.maxima.best
        unidentified, other = (4, 5) if best.point[BETA] > 0 else (5, 4)
        if abs(best.point[BETA]) == 1 and np.isnan(self.known[unidentified]):
            best.point[unidentified] = best.point[other]
        return TemperedFit(best, self.scale_on_guard)


def _recorded_information(shape: Array, ends: Array, recording: Recording) -> Array:
    """Return the Fisher information of one rounded or censored value, at a tilt of 1.

    `shape` holds the first four entries of a point, and `ends` the standardised range to cover.
    """
    width = TemperedTerms(shape, 1, *ends).width
    edges = np.unique(recording.bins(0.0, width, (ends[0], ends[1]), _N_BINS))
    terms = TemperedTerms(shape, 1, edges[1], edges[-2])
    if not terms.resolved:
        return np.full((6, 6), np.nan)
    log, score, *_ = terms.interval(edges[:-1], edges[1:], exact=True)
    return (score * np.exp(log)) @ score.T


def tempered_covariance(parameters: Array, free: Array, n: float, recording: Recording) -> Array:
    """Return the inverse of the expected information of `n` values, with shape (6, 6).

    The scale and the rates are in logs, and the mean is in units of the standard deviation. The
    rows and columns of the parameters that are not `free` are 0.
    """
    inside = parameters.copy()
    if free[BETA]:  # The information is infinite at beta = -1 or 1.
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

    # Differentiate the reported parameters with respect to the point, whose location is measured in
    # scales here.
    def reported(moved: Array) -> Array:
        out = to_parameters(moved, 1)
        return np.array(
            [*out[SHAPE], np.log(out[SCALE]), out[LOC] / inside[SCALE], *np.log(out[RATES])]
        )

    steps = 1e-6 * np.diag([1, 1, 1, 1, 1, np.exp(point[_LOG_SCALE])])
    jacobian = (
        np.array([reported(point + step) - reported(point - step) for step in steps]).T / 2e-6
    )
    # A small ridge gives a rate that has no effect a large standard error instead of an infinite
    # one.
    information = n * information + np.diag([1, 1, 0.01, 0.01, 0.01, 0.01])
    covariance = jacobian @ inverse(information) @ jacobian.T
    if not free.all():
        known = np.ix_(~free, ~free)
        covariance -= covariance[:, ~free] @ inverse(covariance[known]) @ covariance[~free]
    return covariance * np.outer(free, free)
