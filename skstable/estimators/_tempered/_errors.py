"""The covariance of the estimates of a tempered stable law."""

import numpy as np

from skstable._fitting import STABLE_PARAMETERS
from skstable._fitting.families import RATE_PARAMETERS, TemperedTerms
from skstable._fitting.recorded import Recording
from skstable._numerics import BETA, LOC, SCALE, SHAPE
from skstable._numerics.laws import unchecked_law
from skstable._numerics.solvers import inverse
from skstable._numerics.tempered import (
    POINT_LOC,
    POINT_LOG_SCALE,
    RATES,
    TemperedForm,
    tempered_information,
)
from skstable._utils import Array
from skstable.distributions import TemperedStable

TEMPERED_PARAMETERS = (*STABLE_PARAMETERS, *RATE_PARAMETERS)
TEMPERED_NAMES = tuple(parameter.name for parameter in TEMPERED_PARAMETERS)
# The information is computed in a form whose scale and location describe the body of the law.
_FORM = TemperedForm(tilt=1.0)
# The Fisher information of rounded or censored values is computed from this many bins.
_N_BINS = 600


def _recorded_information(shape: Array, ends: Array, recording: Recording) -> Array:
    """Return the Fisher information of one rounded or censored value, in `_FORM`.

    `shape` holds the first four entries of a point, and `ends` the standardised range to cover.
    """
    width = TemperedTerms(shape, _FORM, *ends).width
    edges = np.unique(recording.bins(0.0, width, (ends[0], ends[1]), _N_BINS))
    terms = TemperedTerms(shape, _FORM, edges[1], edges[-2])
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
    point = _FORM.to_point(inside)
    law = unchecked_law(TemperedStable, **dict(zip(TEMPERED_NAMES, inside, strict=True)))
    rare = min(1e-3 / n, 1e-6)
    ends = (law.ppf([rare, 1 - rare]) - point[POINT_LOC]) / np.exp(point[POINT_LOG_SCALE])
    if recording.is_censored or recording.tick > 0:
        standard = recording.in_units(point[POINT_LOC], np.exp(point[POINT_LOG_SCALE]))
        information = _recorded_information(point[:4], ends, standard)
    else:
        information = tempered_information(point[:4], _FORM, ends[0], ends[1])

    # Differentiate the reported parameters with respect to the point, whose location is measured in
    # scales here.
    def reported(moved: Array) -> Array:
        out = _FORM.to_parameters(moved)
        return np.array(
            [*out[SHAPE], np.log(out[SCALE]), out[LOC] / inside[SCALE], *np.log(out[RATES])]
        )

    steps = 1e-6 * np.diag([1, 1, 1, 1, 1, np.exp(point[POINT_LOG_SCALE])])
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
