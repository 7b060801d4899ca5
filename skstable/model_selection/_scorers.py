"""Scores of a fitted law on held-out data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from sklearn.utils.metadata_routing import MetadataRequest

from skstable._fitting.models import last_step, row_laws, row_log_likelihoods
from skstable._numerics.samples import DISTANCES
from skstable._utils import Array, Versioned, check_choice, check_within, warn
from skstable._utils.tables import read_weights, row_index, warn_if_misaligned


@dataclass(unsafe_hash=True)
class _Scorer(Versioned):
    """The scorer that `make_stable_scorer` returns. `levels` applies only to ``"pinball"``."""

    name: str
    levels: tuple[float, ...]
    # This is the scorer's request for sample_weight in scikit-learn's metadata routing.
    request: bool | str | None = field(default=None, compare=False)

    def __call__(self, estimator: Any, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        warn_if_misaligned(X, y=y, sample_weight=sample_weight)
        if self.name == "log_likelihood":
            model, X = last_step(estimator, X)
            return model.score(X, y, sample_weight=sample_weight)
        rows = row_laws(estimator, X, y)
        if self.name == "pinball":
            weights = read_weights(sample_weight, len(rows.values), row_index(X))
            return -rows.pinball(self.levels, weights)
        if sample_weight is not None:
            warn(
                f"The scorer {self.name!r} does not support sample_weight, and ignores it. To "
                "use the weights, score by 'log_likelihood' or 'pinball'."
            )
        return rows.score(self.name)

    def set_score_request(self, *, sample_weight: bool | str | None) -> Self:
        """Say whether scikit-learn's metadata routing is to pass weights."""
        if sample_weight and self.name not in ("log_likelihood", "pinball"):
            raise ValueError(f"The scorer {self.name!r} does not support sample_weight.")
        self.request = sample_weight
        return self

    def get_metadata_routing(self) -> MetadataRequest:
        """Return the scorer's request for `sample_weight`, as scikit-learn's routing reads it."""
        request = MetadataRequest(owner=repr(self))
        request.score.add_request(param="sample_weight", alias=self.request)
        return request

    def __repr__(self) -> str:
        levels = f", levels={self.levels}" * (self.name == "pinball")
        return f"make_stable_scorer({self.name!r}{levels})"


def make_stable_scorer(
    name: str = "log_likelihood", *, levels: float | Sequence[float] = (0.01, 0.05, 0.95, 0.99)
) -> Any:
    """Make a scorer for scikit-learn's searches and cross-validation. Higher is better.

    Parameters
    ----------
    name : str, default="log_likelihood"
        ``"log_likelihood"`` is the mean log density. The others are negated losses, summed over
        columns: the spacing criteria ``"log"``, ``"greenwood"`` and ``"rao"``; the statistics of
        Kolmogorov-Smirnov (``"ks"``), Anderson-Darling (``"ad"``), Cramér-von Mises (``"cvm"``)
        and Pearson (``"chi2"``); and ``"pinball"``, the mean quantile loss.
    levels : float or sequence of float, default=(0.01, 0.05, 0.95, 0.99)
        The probabilities of the quantiles that ``"pinball"`` scores.

    Returns
    -------
    callable
        ``scorer(estimator, X, y=None)``, for any estimator or model, which may also end a pipeline
        or be the result of a search. Each row is scored under the law that the model gives it.
        A value outside the fitted support makes ``"log_likelihood"``, ``"log"`` and
        ``"ad"`` equal to ``-inf``. ``"log_likelihood"`` and ``"pinball"`` take
        ``sample_weight``; under metadata routing, ask for it with
        ``set_score_request(sample_weight=True)``.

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
    """Return the scorer for `scoring`: a name, a callable, or None for the log-likelihood."""
    if callable(scoring):
        return scoring
    return make_stable_scorer("log_likelihood" if scoring is None else scoring)


def score_rows(scorer: Any, estimator: Any, X: Any, y: Any, weights: Array | None) -> Array | None:
    """Return the scores of the rows, whose weighted mean `scorer` gives, or None if it has none."""
    name = scorer.name if isinstance(scorer, _Scorer) else None
    if name == "pinball":
        return -row_laws(estimator, X, y).pinball_rows(scorer.levels, weights)
    return row_log_likelihoods(estimator, X, y) if name == "log_likelihood" else None
