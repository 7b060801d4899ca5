"""Scores of a fitted law on held-out data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from sklearn.utils.metadata_routing import UNCHANGED, MetadataRequest

from skstable._fitting.models import (
    TAIL_LEVELS,
    RowLaws,
    fits_a_tail,
    last_step,
    row_laws,
    row_log_likelihoods,
    tail_rows,
)
from skstable._numerics.samples import DISTANCES
from skstable._utils import Array, Versioned, check_choice, check_within, warn
from skstable._utils.tables import read_weights, row_index, warn_if_misaligned

# These scorers are pinball losses of fitted quantiles.
_QUANTILE_SCORERS = "pinball", "tail"


@dataclass(unsafe_hash=True)
class _Scorer(Versioned):
    """The scorer that `make_stable_scorer` returns. `levels` applies only to pinball losses."""

    name: str
    levels: tuple[float, ...]
    # This is the scorer's request for sample_weight in scikit-learn's metadata routing.
    request: bool | str | None = field(default=None, compare=False)
    # This is its request for censored.
    censored_request: bool | str | None = field(default=None, compare=False)

    def __call__(
        self, estimator: Any, X: Any, y: Any = None, sample_weight: Any = None, censored: Any = None
    ) -> float:
        warn_if_misaligned(X, y=y, sample_weight=sample_weight, censored=censored)
        censoring = self.censoring(censored)
        if self.name == "log_likelihood":
            model, X = last_step(estimator, X)
            return model.score(X, y, sample_weight=sample_weight, **censoring)
        rows = self.rows(estimator, X, y)
        if self.name in _QUANTILE_SCORERS:
            weights = read_weights(sample_weight, len(rows.values), row_index(X))
            return -rows.pinball(self.levels, weights)
        if sample_weight is not None:
            warn(
                f"The scorer {self.name!r} does not support sample_weight, and ignores it. To "
                "use the weights, score by 'log_likelihood' or 'pinball'."
            )
        return rows.score(self.name)

    def rows(self, estimator: Any, X: Any, y: Any) -> RowLaws:
        """Return the held-out rows with their fitted laws, or with their fitted tails."""
        return tail_rows(estimator, X) if self.name == "tail" else row_laws(estimator, X, y)

    def _accept_sample_weight(self) -> bool:
        """Return whether the score uses weights. scikit-learn asks this of a dict of scorers."""
        return self.name in ("log_likelihood", *_QUANTILE_SCORERS)

    def censoring(self, censored: Any) -> dict[str, Any]:
        """Return the keyword that passes on `censored`, which only the log-likelihood can use."""
        if censored is not None and self.name != "log_likelihood":
            raise ValueError(
                f"The scorer {self.name!r} does not support censored. Use 'log_likelihood'."
            )
        return {} if censored is None else {"censored": censored}

    def set_score_request(
        self, *, sample_weight: Any = UNCHANGED, censored: Any = UNCHANGED
    ) -> Self:
        """Say whether scikit-learn's metadata routing is to pass weights, and `censored`."""
        if sample_weight != UNCHANGED:
            if sample_weight and not self._accept_sample_weight():
                raise ValueError(f"The scorer {self.name!r} does not support sample_weight.")
            self.request = sample_weight
        if censored != UNCHANGED:
            self.censoring(censored or None)
            self.censored_request = censored
        return self

    def get_metadata_routing(self) -> MetadataRequest:
        """Return the scorer's requests for metadata, as scikit-learn's routing reads them."""
        request = MetadataRequest(owner=repr(self))
        request.score.add_request(param="sample_weight", alias=self.request)
        request.score.add_request(param="censored", alias=self.censored_request)
        return request

    def __repr__(self) -> str:
        levels = f", levels={self.levels}" if self.name == "pinball" else ""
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

        ``"tail"`` is for `~skstable.Hill` and `~skstable.GeneralizedPareto`. It is minus the mean
        quantile loss of the estimator's own ``tail_isf`` at 5%, 1% and 0.1%, on the side and from
        the centre that the estimator uses.
    levels : float or sequence of float, default=(0.01, 0.05, 0.95, 0.99)
        The probabilities of the quantiles that ``"pinball"`` scores.

    Returns
    -------
    callable
        ``scorer(estimator, X, y=None)``, for a model of a law or a tail, which may end a pipeline
        or be the result of a search. Each row is scored under the law that the model gives it.
        A value outside the fitted support makes ``"log_likelihood"``, ``"log"`` and
        ``"ad"`` equal to ``-inf``. ``"log_likelihood"``, ``"pinball"`` and ``"tail"`` take
        ``sample_weight``; under metadata routing, ask for it with
        ``set_score_request(sample_weight=True)``. ``"log_likelihood"`` takes a regression's
        ``censored`` in the same way.

    Examples
    --------
    >>> from skstable import McCulloch, Stable
    >>> from skstable.model_selection import make_stable_scorer
    >>> x = Stable(1.5).rvs(2000, random_state=0)
    >>> -0.1 < make_stable_scorer("ks")(McCulloch().fit(x[:1000]), x[1000:]) < 0
    True
    """
    check_choice("name", name, ("log_likelihood", *DISTANCES, *_QUANTILE_SCORERS))
    checked = check_within("levels", levels, 0, 1).ravel()
    if not checked.size:
        raise ValueError("levels must hold at least one level.")
    return _Scorer(name, TAIL_LEVELS if name == "tail" else tuple(checked.tolist()))


def resolve_scoring(scoring: Any, candidates: Sequence[Any] = ()) -> Any:
    """Return the scorer for `scoring`, which is a name, a callable or None.

    None stands for the log-likelihood, unless all the `candidates` estimate a tail on its own.
    """
    if scoring is None:
        only_tails = candidates and all(map(fits_a_tail, candidates))
        scoring = "tail" if only_tails else "log_likelihood"
    return scoring if callable(scoring) else make_stable_scorer(scoring)


def scorer_name(scorer: Any) -> str | None:
    """Return the name of one of our scorers, or None for any other callable."""
    return scorer.name if isinstance(scorer, _Scorer) else None


def score_rows(
    scorer: Any, estimator: Any, X: Any, y: Any, sample_weight: Any = None, censored: Any = None
) -> Array | None:
    """Return the scores of the rows, whose weighted mean `scorer` gives, or None if it has none."""
    if not isinstance(scorer, _Scorer):
        return None
    censoring = scorer.censoring(censored)
    if scorer.name in _QUANTILE_SCORERS:
        return -scorer.rows(estimator, X, y).pinball_rows(scorer.levels, sample_weight)
    if scorer.name == "log_likelihood":
        return row_log_likelihoods(estimator, X, y, **censoring)
    return None
