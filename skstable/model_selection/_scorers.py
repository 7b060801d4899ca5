"""Scores of a fitted law on held-out data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from skstable._fitting import SCORE_CRITERIA, final_step
from skstable._numerics import DISTANCES, Law, log_odds_of
from skstable._utils import Array, Versioned, check_choice, check_within


@dataclass(frozen=True)
class _Scorer(Versioned):
    name: str
    levels: tuple[float, ...]

    def _loss(self, law: Law, values: Array) -> float:
        if self.name != "pinball":
            with np.errstate(all="ignore"):
                return float(DISTANCES[self.name](log_odds_of(law, values)).sum())
        losses = [
            np.mean((values - quantile) * (level - (values < quantile)), axis=1).sum()
            for level, quantile in zip(self.levels, law.ppf(self.levels).T[..., None], strict=True)
        ]
        return float(np.mean(losses))

    def __call__(self, estimator: Any, X: Any, y: Any = None) -> float:
        fitted, X = final_step(estimator, X)
        if self.name in SCORE_CRITERIA:
            return fitted.estimator.score(X, criterion=self.name)
        losses = [self._loss(law, values) for law, values in fitted.sorted_columns(X)]
        return -sum(losses) if losses else np.nan

    def __repr__(self) -> str:
        levels = f", levels={self.levels}" * (self.name == "pinball")
        return f"make_stable_scorer({self.name!r}{levels})"


def make_stable_scorer(
    name: str = "log_likelihood", *, levels: float | Sequence[float] = (0.01, 0.05, 0.95, 0.99)
) -> Any:
    """A scorer for scikit-learn's searches and cross-validation. Higher is better.

    Parameters
    ----------
    name : str, default="log_likelihood"
        ``"log_likelihood"`` is the mean log density. The others are negated losses, summed over
        columns: the spacing criteria ``"log"``, ``"greenwood"`` and ``"rao"``; the statistics of
        Kolmogorov-Smirnov (``"ks"``), Anderson-Darling (``"ad"``), Cramér-von Mises (``"cvm"``)
        and Pearson (``"chi2"``); and ``"pinball"``, the mean quantile loss.
    levels : float or sequence of float, default=(0.01, 0.05, 0.95, 0.99)
        The quantiles of ``"pinball"``.

    Returns
    -------
    callable
        ``scorer(estimator, X)``, where the estimator may also end a pipeline or be the result of a
        search. A value outside the fitted support makes ``"log_likelihood"``, ``"log"`` and
        ``"ad"`` equal to ``-inf``.

    Examples
    --------
    >>> from skstable import McCulloch, Stable
    >>> from skstable.model_selection import make_stable_scorer
    >>> x = Stable(1.5).rvs(2000, random_state=0)
    >>> -0.1 < make_stable_scorer("ks")(McCulloch().fit(x[:1000]), x[1000:]) < 0
    True
    """
    check_choice("name", name, ("log_likelihood", *DISTANCES, "pinball"))
    checked = check_within("levels", levels, 0, 1).ravel()
    if not checked.size:
        raise ValueError("levels must hold at least one level.")
    return _Scorer(name, tuple(checked.tolist()))


def resolve_scoring(scoring: Any) -> Any:
    """A scorer from a name, a callable, or None for the log-likelihood."""
    if callable(scoring):
        return scoring
    return make_stable_scorer("log_likelihood" if scoring is None else scoring)
