"""The laws that `compare_laws` takes, each as a function from a sample to the fitted law."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from sklearn.base import clone

from skstable._fitting.batches import BatchFitter
from skstable._fitting.models import working_copy
from skstable._numerics.samples import SKEWED_T_LOWER, SKEWED_T_UPPER, fit_skewed_t
from skstable._utils import Array, check_choice
from skstable.distributions import SkewedT
from skstable.estimators import BaseStableEstimator, MaximumLikelihood, TemperedMaximumLikelihood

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
        Maps a 1-D sample to the fitted law, and to the limits at which that law is censored.
    handles_ties : bool
        Whether it is an estimator that was told how the data were recorded, and so must be given
        the values as they are.
    refit : callable, optional
        Like `fit`, but it also takes the law fitted to the whole column, and starts from there.
    """

    name: str
    fit: Callable[[Array], tuple[Any, tuple[float, float]]]
    handles_ties: bool = False
    refit: Callable[[Any, Array], tuple[Any, tuple[float, float]]] | None = None


def _centre_and_unit(x: Array) -> tuple[float, float]:
    """Return the median and half the interquartile range."""
    lower, centre, upper = np.quantile(x, [0.25, 0.5, 0.75])
    return centre, upper / 2 - lower / 2


def _fit_normal(x: Array) -> Any:
    size = np.abs(x).max()  # Dividing by this keeps the squares finite.
    return stats.norm(size * (x / size).mean(), size * (x / size).std()), NO_LIMITS


def _fit_lognormal(x: Array) -> Any:
    if x.min() <= 0:
        raise ValueError("a lognormal law needs positive values")
    return stats.lognorm(np.log(x).std(), 0, np.exp(np.log(x).mean())), NO_LIMITS


def _fit_t(x: Array, skewed: bool) -> Any:
    """Fit Student's t law, or the skewed t, which equals it when the log of gamma is 0."""
    if x.size > _MAX_T_VALUES:
        x = np.sort(x)[((np.arange(_MAX_T_VALUES) + 0.5) * x.size / _MAX_T_VALUES).astype(int)]
    (centre, unit), is_free = _centre_and_unit(x), np.array([True, skewed, True, True])
    bounds = np.where(is_free, [SKEWED_T_LOWER, SKEWED_T_UPPER], 0)
    point = fit_skewed_t((x[None] - centre) / unit, *bounds).point[0]
    df, gamma, scale = np.exp(point[:3]) * [1, 1, unit]
    loc = centre + unit * point[3]
    return SkewedT(df, gamma, scale, loc) if skewed else stats.t(df, loc, scale), NO_LIMITS


def _fit_scipy(family: Any, x: Array) -> Any:
    """Fit all parameters of a SciPy family. Its optimiser needs data of about unit size."""
    centre, unit = _centre_and_unit(x)
    *shapes, loc, scale = family.fit((x - centre) / unit)
    return family(*shapes, loc=centre + unit * loc, scale=unit * scale), NO_LIMITS


def _fit_estimator(estimator: Any, x: Array) -> Any:
    fit = clone(estimator).set_params(on_error="raise").fit(x)
    return fit.distribution_, getattr(fit, "limits_", NO_LIMITS)


def _refit_tempered(start: Any, x: Array) -> Any:
    """Fit the tempered law by a search from the law `start`, which saves most of the steps."""
    fitter = BatchFitter(TemperedMaximumLikelihood())
    fits = fitter.near(np.array([getattr(start, name) for name in fitter.names])).fit_rows(x[None])
    fits.diagnostics.issue("TemperedMaximumLikelihood")
    return fitter.law(*fits.parameters[0]), NO_LIMITS


def _known_law(law: Any, x: Array) -> Any:
    return law, NO_LIMITS


DEFAULT_LAWS: dict[str, Any] = {
    "normal": _fit_normal,
    "student t": partial(_fit_t, skewed=False),
    "skewed t": partial(_fit_t, skewed=True),
    "stable": partial(_fit_estimator, MaximumLikelihood()),
    "tempered stable": partial(_fit_estimator, TemperedMaximumLikelihood()),
    "lognormal": _fit_lognormal,
}


def _as_candidate(law: Any) -> LawCandidate:
    """Return the candidate for one entry of the user's `laws`, or raise a ValueError."""
    if isinstance(law, str):
        check_choice("A name in laws", law, tuple(DEFAULT_LAWS))
        refit = _refit_tempered if law == "tempered stable" else None
        return LawCandidate(law, DEFAULT_LAWS[law], refit=refit)
    if isinstance(law, stats.rv_continuous):
        return LawCandidate(law.name, partial(_fit_scipy, law))
    if isinstance(getattr(law, "dist", None), stats.rv_continuous):
        return LawCandidate(f"{law.dist.name} (fixed)", partial(_known_law, law))
    if isinstance(law, BaseStableEstimator) and not getattr(law, "circular", False):
        is_told = any(getattr(law, name, None) is not None for name in ("limits", "resolution"))
        fit = partial(_fit_estimator, working_copy(law, random_state=0))
        return LawCandidate(" ".join(repr(law).split()), fit, is_told)
    raise ValueError(
        f"Each of laws must be one of the names {', '.join(map(repr, DEFAULT_LAWS))}, a continuous "
        "distribution of SciPy such as scipy.stats.gamma, or a skstable estimator of one law on "
        f"the line such as McCulloch(); got {law!r:.80}."
    )


def read_laws(laws: Any) -> list[LawCandidate]:
    """Return the candidates for one law, a list of them, a dict of them by name, or None."""
    if isinstance(laws, Mapping):
        candidates = [_as_candidate(law)._replace(name=str(name)) for name, law in laws.items()]
    else:
        listed = list(DEFAULT_LAWS) if laws is None else laws
        candidates = [*map(_as_candidate, listed if isinstance(listed, list | tuple) else [listed])]
    if not candidates:
        raise ValueError("laws must hold at least one law.")
    return candidates
