"""Tests of whether the tail of a column follows a power law."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from skstable._fitting import ParetoTail
from skstable._fitting.batches import BatchFitter
from skstable._fitting.models import batch_sizes, working_copy
from skstable._numerics.power_law import (
    BENDS,
    are_whole,
    extremes,
    hill_origin,
    power_law_likelihood_ratios,
)
from skstable._utils import (
    Array,
    Count,
    Diagnostics,
    Seed,
    advance,
    as_generator,
    check_choice,
    chunk_slices,
    draw_seed,
    tracking,
)
from skstable.estimators import Hill
from skstable.stats._columns import apply_to_columns, read_independent_values
from skstable.stats._pvalues import simulated_pvalue
from skstable.stats._results import SignificanceResult

# With fewer values in the tail than this, a test has almost no power.
_FEW_IN_TAIL = 25
# A continuous power law is rejected too often if over this share of the tail's values are repeats.
_MAX_TIED_SHARE = 0.1
# Resamples are fitted in batches of at most this many, so that a progress bar can follow them.
_MAX_BATCH = 50

_FEW = (
    f"the fitted tail has fewer than {_FEW_IN_TAIL} values, which almost any law can explain, so a "
    "large p-value says nothing (use more data, or a larger fixed k, as in Hill(k=100))"
)
_TIED = (
    "many values in the tail are tied, which counts against a continuous power law (if they are "
    "rounded, divide them by their step and use Hill(discrete=True))"
)


class _TestedTail:
    """The distances of one column from its centre, with the power law that `hill` fits to them.

    Attributes
    ----------
    fitter : BatchFitter
        It fits distances as `hill` fits the values that they come from.
    law : ParetoTail
        The fitted tail, whose entries are numbers.
    in_tail, in_body : ndarray
        The distances that the power law describes, and the others, in decreasing order.
    """

    def __init__(self, hill: Hill, values: Array, label: str, may_be_discrete: bool) -> None:
        origin = hill_origin(hill.center, hill.discrete)
        centre = np.median(values) if origin is None else origin
        distances = extremes(values[None], np.array([centre]), hill.tail, values.size)[0]
        discrete = hill.discrete or (may_be_discrete and are_whole(distances[distances > 0]))
        settings = {"tail": "right", "center": 0, "discrete": bool(discrete)}
        self.fitter = BatchFitter(clone(hill).set_params(**settings))
        fits = self.fitter.fit_rows(distances[None])
        failures = Diagnostics(failures=fits.diagnostics.failures)
        failures.issue("power_law_test", lambda _: label, inner=hill)
        self.law = ParetoTail.from_fits(fits, bool(discrete)).take(0)
        size = self.law.count_in(distances)
        self.in_tail, self.in_body = distances[:size], distances[size:]
        self.chooses_threshold = hill.k == "ks"

    def _resample(self, rng: np.random.Generator) -> Array:
        """Return new distances: from the power law in the tail, and resampled in the body."""
        n, size = self.in_tail.size + self.in_body.size, self.in_tail.size
        size = rng.binomial(n, size / n) if self.chooses_threshold else size
        return np.append(self.law.draw(size, rng), rng.choice(self.in_body, n - size))

    def _likelihood_ratios(self, tails: Array, alternative: str) -> Array:
        return power_law_likelihood_ratios(tails, self.in_tail[-1], alternative, self.law.discrete)

    def statistic(self, alternative: str) -> float:
        """Return the test statistic of the data."""
        if alternative == "any":
            return self.law.ks_distance(self.in_tail)
        return self._likelihood_ratios(self.in_tail[None], alternative)[0]

    def simulate(self, alternative: str, count: int, rng: np.random.Generator) -> list[float]:
        """Return the test statistics of `count` samples under the null hypothesis."""
        if alternative != "any":
            tails = self.law.draw(count * self.in_tail.size, rng).reshape(count, -1)
            return self._likelihood_ratios(tails, alternative).tolist()
        resamples = np.sort([self._resample(rng) for _ in range(count)])
        laws = ParetoTail.from_fits(self.fitter.fit_rows(resamples), self.law.discrete)
        return [laws.take(row).ks_distance(resamples[row, ::-1]) for row in range(count)]


def power_law_test(
    X: ArrayLike,
    estimator: Any = None,
    *,
    alternative: str = "any",
    n_resamples: Count = 299,
    random_state: Seed = None,
) -> SignificanceResult:
    """Test that the largest values of each column follow a power law.

    A small p-value is evidence against the power law. A large one does not prove it: a short tail
    fits many laws.

    With ``alternative="any"``, the statistic is the Kolmogorov-Smirnov distance between the tail
    and its fitted power law. Its null distribution comes from resamples whose tail is drawn from
    that law, and whose other values are drawn from the data. Each is fitted as the data were,
    including the choice of the threshold.

    With ``"lognormal"`` or ``"cutoff"``, the statistic is twice the log of the likelihood ratio of
    that law to the power law, both fitted to the same tail. Its null distribution comes from
    samples of the fitted power law. The usual chi-square law would reject too often, because the
    power law lies on the boundary of both families and its moments may be infinite.

    Parameters
    ----------
    X : array-like of shape (n_samples,) or (n_samples, n_features)
        Independent values, at least 20 in each column.
    estimator : Hill, optional
        How to choose and fit the tail, and what to do with missing values. The default is
        ``Hill(k="ks", tail="right", center=0)``, with ``discrete=True`` for any column of whole
        numbers.
    alternative : {"any", "lognormal", "cutoff"}, default="any"
        The rival of the power law. ``"cutoff"`` is a power law times a falling exponential.
    n_resamples : int, default=299
        The number of simulated samples. The p-value is at least ``1 / (n_resamples + 1)``.
        Inside `skstable.progress`, a bar counts them.
    random_state : int, RandomState or Generator, optional
        Source of randomness.

    Returns
    -------
    SignificanceResult

    See Also
    --------
    skstable.GeneralizedPareto : Estimates far quantiles without assuming a power law.

    References
    ----------
    Clauset, Shalizi and Newman, "Power-law distributions in empirical data".

    Examples
    --------
    >>> import numpy as np
    >>> from skstable.stats import power_law_test
    >>> x = np.random.default_rng(0).zipf(2.5, 2000)
    >>> power_law_test(x, n_resamples=99, random_state=0).pvalue > 0.05
    True
    """
    check_choice("alternative", alternative, ("any", *BENDS))
    hill = working_copy(Hill(k="ks", tail="right", center=0) if estimator is None else estimator)
    if not isinstance(hill, Hill):
        raise ValueError(f"estimator must be a Hill, such as Hill(k='ks'); got {estimator!r:.80}.")
    table, rng = read_independent_values(X, hill.nan_policy, hill), as_generator(random_state)
    (n_rows, n_columns), seed = table.values.shape, draw_seed(rng)
    batch_size = min(batch_sizes("n_resamples", n_resamples, n_rows)[0], _MAX_BATCH)
    diagnostics = Diagnostics(n_series=n_columns)

    def test(column: int, values: Array) -> tuple[float, float]:
        tested = _TestedTail(hill, values, table.label(column), may_be_discrete=estimator is None)
        law, tail = tested.law, tested.in_tail
        repeats = 1 - np.unique(tail).size / tail.size
        diagnostics.warn(_FEW, tail.size < _FEW_IN_TAIL, column)
        diagnostics.warn(_TIED, repeats > _MAX_TIED_SHARE and not law.discrete, column)
        # Each column has the same random numbers, so its result does not depend on the others.
        null, rng = [], np.random.default_rng(seed)
        for batch in chunk_slices(int(n_resamples), batch_size):
            count = batch.stop - batch.start
            null += tested.simulate(alternative, count, rng)
            advance(count, "resample")
        statistic = tested.statistic(alternative)
        return statistic, simulated_pvalue(statistic, np.array(null), "greater")

    with tracking("power_law_test", int(n_resamples) * n_columns, "resample"):
        result = apply_to_columns(table, test)
    diagnostics.issue("power_law_test", table.label)
    return result
