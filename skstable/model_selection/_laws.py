"""The laws that `compare_laws` takes, each as a function from a sample to the fitted law."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from skstable._fitting.batches import BatchFitter
from skstable._fitting.models import working_copy
from skstable._fitting.recorded import given_limits
from skstable._numerics.laws import RealLineLaw
from skstable._numerics.samples import SKEWED_T_LOWER, SKEWED_T_UPPER, fit_skewed_t
from skstable._utils import check_choice
from skstable.distributions import SkewedT
from skstable.estimators import BaseStableEstimator, MaximumLikelihood, TemperedMaximumLikelihood
from skstable.model_selection._scipy_fit import Training, fit_family
from skstable.model_selection._scipy_laws import FrozenLaw, VariableLaw, check_is_on_the_line

# A t law is fitted to at most this many evenly spaced order statistics. On a million values that
# lowers the mean log-likelihood by about 1e-6.
_MAX_T_VALUES = 20_000
NO_LIMITS = -np.inf, np.inf


class LawCandidate(NamedTuple):
    """A law in a comparison.

    Attributes
    ----------
    name : str
    fit : callable
        Maps a sample to the fitted law, and to the limits at which that law is censored.
    handles_ties : bool
        Whether it is an estimator that was told how the data were recorded, and so must be given
        the values as they are.
    refit : callable, optional
        Like `fit`, but it also takes the law fitted to the whole column, and starts from there.
    fits_its_ends : bool
        Whether any end of the law's support is estimated.
    """

    name: str
    fit: Callable[[Training], tuple[Any, tuple[float, float]]]
    handles_ties: bool = False
    refit: Callable[[Any, Training], tuple[Any, tuple[float, float]]] | None = None
    fits_its_ends: bool = True


def _mean_and_deviation(data: Training) -> tuple[float, float]:
    size = np.abs(data.values).max()  # Dividing by this keeps the squares finite.
    mean = data.mean(data.values / size)
    return size * mean, size * np.sqrt(data.mean((data.values / size - mean) ** 2))


def _fit_normal(data: Training) -> Any:
    return FrozenLaw(stats.norm, *_mean_and_deviation(data)), NO_LIMITS


def _fit_lognormal(data: Training) -> Any:
    if data.values.min() <= 0:
        raise ValueError("a lognormal law needs positive values")
    mean, deviation = _mean_and_deviation(data._replace(values=np.log(data.values)))
    return FrozenLaw(stats.lognorm, deviation, 0, np.exp(mean)), NO_LIMITS


def _fit_t(data: Training, skewed: bool) -> Any:
    """Fit Student's t law, or the skewed t, which equals it when the log of gamma is 0."""
    if data.values.size > _MAX_T_VALUES:
        data = Training(data.quantiles(_MAX_T_VALUES))
    (centre, unit), is_free = data.centre_and_unit(), np.array([True, skewed, True, True])
    lower, upper = np.where(is_free, [SKEWED_T_LOWER, SKEWED_T_UPPER], 0)
    point = fit_skewed_t((data.values[None] - centre) / unit, lower, upper, data.weights).point[0]
    df, gamma, scale = np.exp(point[:3]) * [1, 1, unit]
    loc = centre + unit * point[3]
    law = SkewedT(df, gamma, scale, loc) if skewed else FrozenLaw(stats.t, df, loc, scale)
    return law, NO_LIMITS


def _fit_scipy(family: Any, start: Any, data: Training) -> Any:
    """Fit all parameters of a SciPy family, from the law `start` if that is not None."""
    first = (
        None if start is None else np.array([*start.args, start.kwds["loc"], start.kwds["scale"]])
    )
    *shapes, loc, scale = fit_family(family, data, first)
    return FrozenLaw(family, *shapes, loc=loc, scale=scale), NO_LIMITS


def _fit_estimator(estimator: Any, data: Training) -> Any:
    if data.weights is not None and not has_fit_parameter(estimator, "sample_weight"):
        raise ValueError("it takes only weights that are whole numbers")
    weights = {} if data.weights is None else {"sample_weight": data.weights}
    fit = clone(estimator).set_params(on_error="raise").fit(data.values, **weights)
    return fit.distribution_, getattr(fit, "limits_", NO_LIMITS)


def _refit_tempered(start: Any, data: Training) -> Any:
    """Fit the tempered law by a search from the law `start`, which saves most of the steps."""
    fitter = BatchFitter(TemperedMaximumLikelihood())
    near = fitter.near(np.array([getattr(start, name) for name in fitter.names]))
    fits = near.fit_rows(data.values[None], data.weights)
    fits.diagnostics.issue("TemperedMaximumLikelihood")
    return fitter.law(*fits.parameters[0]), NO_LIMITS


def _known_law(law: Any, data: Training) -> Any:
    return law, NO_LIMITS


DEFAULT_LAWS = {
    each.name: each
    for each in (
        LawCandidate("normal", _fit_normal),
        LawCandidate("student t", partial(_fit_t, skewed=False)),
        LawCandidate("skewed t", partial(_fit_t, skewed=True)),
        LawCandidate("stable", partial(_fit_estimator, MaximumLikelihood())),
        LawCandidate(
            "tempered stable",
            partial(_fit_estimator, TemperedMaximumLikelihood()),
            refit=_refit_tempered,
        ),
        LawCandidate("lognormal", _fit_lognormal, fits_its_ends=False),
    )
}


def _fixed(name: str, law: Any) -> LawCandidate:
    """Return the candidate for a law without free parameters, if it is one continuous law."""
    with np.errstate(all="ignore"):
        quartile = law.ppf(0.25)
        if np.ndim(quartile) or not np.isfinite(quartile) or law.logpdf(quartile) == np.inf:
            raise ValueError(
                f"A fixed law in laws must be one continuous law with valid parameters; {name} is "
                "not."
            )
    return LawCandidate(f"{name} (fixed)", partial(_known_law, law), fits_its_ends=False)


def _as_candidate(law: Any, column: int, n_columns: int) -> LawCandidate:
    """Return the candidate for one entry of the user's `laws`, or raise a ValueError."""
    if isinstance(law, str):
        check_choice("A name in laws", law, tuple(DEFAULT_LAWS))
        return DEFAULT_LAWS[law]
    if isinstance(law, stats.rv_continuous):
        check_is_on_the_line(law)
        refit = partial(_fit_scipy, law)
        return LawCandidate(law.name, partial(refit, None), refit=refit)
    if isinstance(getattr(law, "dist", None), stats.rv_continuous):
        check_is_on_the_line(law.dist)
        return _fixed(law.dist.name, FrozenLaw(law.dist, *law.args, **law.kwds))
    if isinstance(law, RealLineLaw):
        return _fixed(type(law).__name__, law)
    if hasattr(law, "logccdf") and not isinstance(law, type):
        return _fixed(type(law).__name__, law if isinstance(law, VariableLaw) else VariableLaw(law))
    if isinstance(law, BaseStableEstimator) and not getattr(law, "circular", False):
        estimator: Any = working_copy(law, random_state=0)
        limits, resolution = (getattr(law, name, None) for name in ("limits", "resolution"))
        if not isinstance(limits, str | None) and (pairs := given_limits(limits)).ndim == 2:
            if len(pairs) != n_columns:
                raise ValueError(
                    f"limits must have an entry for each of the {n_columns} columns; got "
                    f"{len(pairs)}."
                )
            estimator.set_params(limits=tuple(pairs[column]))
        is_told = limits is not None or resolution is not None
        return LawCandidate(
            " ".join(repr(law).split()), partial(_fit_estimator, estimator), is_told
        )
    raise ValueError(
        f"Each of laws must be one of the names {', '.join(map(repr, DEFAULT_LAWS))}, a continuous "
        "distribution of SciPy such as scipy.stats.gamma, a fixed law such as Stable(1.5), or a "
        f"skstable estimator of one law on the line such as McCulloch(); got {law!r:.80}."
    )


def read_laws(laws: Any, column: int, n_columns: int) -> list[LawCandidate]:
    """Return one column's candidates, for one law, a list of them, a dict by name, or None."""
    read = partial(_as_candidate, column=column, n_columns=n_columns)
    if isinstance(laws, Mapping):
        candidates = [read(law)._replace(name=str(name)) for name, law in laws.items()]
    else:
        listed = list(DEFAULT_LAWS) if laws is None else laws
        candidates = [*map(read, listed if isinstance(listed, list | tuple) else [listed])]
    if not candidates:
        raise ValueError("laws must hold at least one law.")
    return candidates
