"""Generalised spacing estimators, which include the maximum product of spacings."""

from functools import partial
from typing import Any, ClassVar

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.recorded import Sample
from skstable._fitting.stable_search import Gain, IntervalObjective, log_gain
from skstable._fitting.standard_errors import LowCoverageRegion, StandardLaws
from skstable._numerics.samples import CRITERIA, spread_ties
from skstable._utils import Array, Count, check_choice, check_count, check_flag
from skstable.estimators._shared import IterativeEstimator
from skstable.estimators._spacing_criteria import (
    Criterion,
    check_criterion,
    greenwood_gain,
    smoothed_gain,
    variance_factor,
)

# A criterion that may not be differentiable is smoothed over each of these widths in turn, and
# minimised each time. The last width changes the criterion by only 1e-6.
_SMOOTHING_WIDTHS = (0.25, 0.05, 0.01, 0.002)
# Four parameters need at least this many disjoint spacings.
_MIN_SPACINGS = 5


def _spacing_ends(n: int, order: int, overlapping: bool) -> tuple[Array, Array]:
    """Return the ranks of the lower and of the upper end of each spacing.

    Ranks 1 to `n` are the order statistics. Ranks 0 and ``n + 1`` stand for -inf and +inf.
    """
    if overlapping:
        # The outermost spacings are shortened, so that each gap between neighbouring values is
        # covered equally often.
        first = np.arange(1 - order, n + 1, dtype=np.int32)
        return np.maximum(first, 0), np.minimum(first + order, n + 1)
    # The ends are placed symmetrically from both sides, and any remainder goes to the middle.
    lower = np.arange(0, (n + 1) // 2 + 1, order)
    cuts = np.union1d(lower, n + 1 - lower)
    return cuts[:-1], cuts[1:]


class GeneralizedSpacing(IterativeEstimator):
    r"""Make the spacings of the fitted distribution function as even as possible.

    With :math:`D_i = F(x_{(i+m)}) - F(x_{(i)})`, the two infinities counted among the ends, it
    minimises the mean of :math:`h((n + 1) D_i / m)`. Tied values are first spread evenly over the
    gap to their nearest neighbour. Its range is every alpha and beta.

    Parameters
    ----------
    criterion : {"log", "greenwood", "rao"} or callable, default="log"
        The convex function :math:`h(x)`: :math:`-\log x` (as efficient as the likelihood),
        :math:`(x - 1)^2` (twice its variance), :math:`|x - 1|`, or your own.
    order : int, default=1
        The number of steps :math:`m` in a spacing, up to 10,000. Longer spacings make the other
        criteria more efficient. It is lowered, with a warning, to leave five spacings.
    overlapping : bool, default=True
        Whether a spacing starts at every value, or only where the last one ended, in which case the
        distribution function is evaluated at only ``n / order`` points.
    alpha, beta, scale, loc : float, optional
        Known parameters; the others are estimated.
    max_iter : int, default=200
        Limit on the number of Newton steps in each local search.
    tol : float, default=1e-5
        The search stops at a step shorter than this, in standard errors of one observation.
    parameterization : {"S0", "S1"}, default="S0"
        The meaning of the location: see :ref:`parameterisations`.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, each column is fitted to the values that it has.
    on_error : {"raise", "nan"}, default="raise"
        With ``"nan"``, a column that cannot be fitted gets NaN and a warning.
    n_jobs : int, optional
        Number of joblib workers among which the columns are shared.

    Attributes
    ----------
    alpha_, beta_, scale_, loc_ : ndarray of shape (n_features,), or float
        The estimates for each column; floats after a 1-D input.
    n_iter_, converged_ : ndarray of shape (n_features,), or scalar
        Iterations made, and whether `tol` was met.

    See Also
    --------
    MaximumLikelihood : As efficient, and better in small samples.

    References
    ----------
    Jammalamadaka and Tian, "Estimation of stable parameters using spacings". It is also chapter 3
    of Tian (2016), "Parameter estimation for stable distributions: spacings-based and indirect
    inference".

    Examples
    --------
    >>> from skstable import GeneralizedSpacing, Stable
    >>> x = Stable(1.5, 0.3).rvs(100_000, random_state=0)
    >>> round(GeneralizedSpacing().fit(x).alpha_, 1)
    1.5
    """

    _is_efficient = True
    _low_coverage_regions = (LowCoverageRegion(n_below=200), LowCoverageRegion(tail_below=30))
    _default_grid: ClassVar = {"criterion": ["log", "greenwood", "rao"], "order": [1, 4]}

    def __init__(
        self,
        *,
        criterion: str | Criterion = "log",
        order: Count = 1,
        overlapping: bool = True,
        alpha: float | None = None,
        beta: float | None = None,
        scale: float | None = None,
        loc: float | None = None,
        max_iter: Count = 200,
        tol: float = 1e-5,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.criterion = criterion
        self.order: Any = order
        self.overlapping = overlapping
        self.alpha = alpha
        self.beta = beta
        self.scale = scale
        self.loc = loc
        self.max_iter = max_iter
        self.tol = tol
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def _criterion_function(self) -> Criterion:
        """Check the `criterion` setting, and return the convex function h that it specifies."""
        if callable(self.criterion):
            return check_criterion(self.criterion)
        check_choice("criterion", self.criterion, CRITERIA)
        return CRITERIA[self.criterion]

    def _check_settings(self) -> None:
        self._criterion_function()
        check_count("order", self.order, 1, 10_000)
        check_flag("overlapping", self.overlapping)

    def _effective_order(self, n: int) -> int:
        """Return `order`, lowered if necessary so that `n` values give enough disjoint spacings."""
        return max(min(self.order, (n + 1) // _MIN_SPACINGS), 1)

    def _gains(self) -> list[Gain]:
        """Return the gains (negated criteria) that are maximised in turn.

        Each search starts where the previous one ended. The log criterion always comes first,
        because it is the easiest to optimise.
        """
        if self.criterion == "log":
            return [log_gain]
        if self.criterion == "greenwood":
            return [log_gain, greenwood_gain]
        h = self._criterion_function()
        return [log_gain, *(partial(smoothed_gain, h, width) for width in _SMOOTHING_WIDTHS)]

    def _estimate(self, sample: Sample) -> Fits:
        """Minimise the mean criterion of the spacings of each series."""
        order = self._effective_order(sample.n)
        low, high = _spacing_ends(sample.n, order, self.overlapping)
        steps = high - low if order > 1 else np.ones(1)
        values = np.empty((len(sample), sample.n + 2))
        values[:, 0], values[:, 1:-1], values[:, -1] = -np.inf, spread_ties(sample.values), np.inf
        if not self.overlapping:
            values, low = values[:, np.append(low, high[-1])], np.arange(low.size)
            high = low + 1
        search = self._stable_search(sample, uses_individual_values=True)
        weights = np.broadcast_to(steps / (steps.mean() * low.size), low.shape)
        expected = steps / (sample.n + 1)
        for gain in self._gains():
            search.run(
                IntervalObjective(search.coordinates, values, weights, low, high, expected, gain)
            )
        fits = search.estimate()
        lowered = (
            f"order was lowered to {order}, since there are too few values for a higher one (set "
            "that order, or use more data)"
        )
        fits.diagnostics.warn(lowered, order < self.order)
        return fits

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """Return the Cramér-Rao bound, multiplied by the variance factor of the criterion."""
        used = [self._effective_order(int(n)) for n in fits.n_values]
        orders, which = np.unique(used, return_inverse=True)
        h = self._criterion_function()
        factors = np.array([variance_factor(h, order, self.overlapping) for order in orders])
        bound = StandardLaws(alpha, beta, self._known_loc).cramer_rao(self._free)
        return factors[which, None, None] * bound
