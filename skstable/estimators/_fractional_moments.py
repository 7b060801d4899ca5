"""Estimates from two fractional absolute moments."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.batches import BatchFitter
from skstable._fitting.recorded import Sample
from skstable._fitting.stable_search import START_LEVELS, quantile_start
from skstable._fitting.standard_errors import LowCoverageRegion, low_coverage_caveat
from skstable._numerics import ALPHA, ALPHA_MIN, LOC, SCALE
from skstable._numerics.samples import sorted_quantiles, spread_ties
from skstable._numerics.solvers import sandwich
from skstable._utils import Array, Count, check_real
from skstable.estimators._shared import ALPHA_AND_SCALE, SymmetricFamily

# The automatic orders are these fractions of a preliminary alpha. Up to a quarter of alpha, even
# the estimated variances of the moments have a finite variance.
_AUTO_ORDER_FRACTIONS = np.array([0.15, 0.25])
# This many bisections narrow the bracket of alpha to 1e-12.
_BISECTIONS = 41
# An atom (a value that is repeated exactly) matters from this share of the sample, at which it
# lowers the estimate of alpha by about 0.05.
_MIN_ATOM_SHARE = 0.005
# An atom must be this many times as frequent as the neighbouring values. Rounding alone does not
# produce such a ratio, unless it is very coarse.
_MIN_ATOM_RATIO = 3

_NO_VARIANCE = (
    "the moments have no variance at this alpha, so the estimate is erratic (lower the orders)"
)
_ATOM = (
    "many values near its centre are equal, such as exact zeros, and they bias alpha downward "
    "(leave them out, or use KogonWilliams)"
)

_LEFT_OUT = (
    "values equal to the median were left out of the moments, which may bias the estimates (for "
    "rounded data use MaximumLikelihood(resolution='auto'))"
)


def _has_atom(sample: Sample) -> Array:
    """Return whether each series repeats a value near its median far more than its neighbours."""
    out = np.zeros(len(sample), dtype=bool)
    share, repeats = sample.largest_tie()
    for row in np.flatnonzero(repeats & (share > max(_MIN_ATOM_SHARE, 3 / sample.n))):
        values, counts = np.unique(sample.values[row], return_counts=True)
        mode = counts.argmax()
        neighbour_count = np.delete(counts, mode)[max(mode - 1, 0) : mode + 1].max()
        out[row] = abs(values[mode]) < 1 and counts[mode] > _MIN_ATOM_RATIO * neighbour_count
    return out


class FractionalMoments(SymmetricFamily):
    r"""Match two absolute moments about the median.

    For the stable law of scale :math:`\gamma`,

    .. math::

        E|X|^p = \gamma^p \frac{2^p\,\Gamma((p+1)/2)\,\Gamma(1 - p/\alpha)}
            {\sqrt\pi\,\Gamma(1 - p/2)},

    and the Linnik law has the further factor :math:`\Gamma(1 + p/\alpha)`. The location is the
    median. One gross outlier can ruin the estimate. Its range is ``beta = 0`` and alpha above 0.3
    and above twice the larger order.

    Parameters
    ----------
    family : {"stable", "linnik"}, default="stable"
        The law fitted.
    orders : "auto" or pair of float, default="auto"
        Two different non-zero orders in (-1, 2). ``"auto"`` takes 0.15 and 0.25 times a quantile
        estimate of alpha, and spreads tied values over the gap to their neighbours, since such low
        orders are ruined by values equal to the median. Kozubowski uses (0.5, 1). With a negative
        order, values equal to the median are left out.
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
    orders_ : ndarray of shape (n_features, 2) or (2,)
        The orders used.

    See Also
    --------
    HermiteCF : Fits the same two families, and is less sensitive to outliers.

    References
    ----------
    Kuruoglu (2001), "Density parameter estimation of skewed alpha-stable distributions".

    Kozubowski (2001), "Fractional moment estimation of Linnik and Mittag-Leffler parameters".

    Examples
    --------
    >>> from skstable import FractionalMoments, Stable
    >>> x = Stable(1.5).rvs(100_000, random_state=0)
    >>> round(FractionalMoments().fit(x).alpha_, 1)
    1.5
    """

    orders_: Any
    _attributes: ClassVar = {"orders": (np.nan, np.nan)}
    _low_coverage_regions = (
        LowCoverageRegion(n_below=50),
        LowCoverageRegion(n_below=5000, alpha_below=0.45),
    )
    _default_grid: ClassVar = {"orders": ["auto", (0.1, 0.2), (0.2, 0.4)]}

    def __init__(
        self,
        *,
        family: str = "stable",
        orders: str | Sequence[float] = "auto",
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.family = family
        self.orders = orders
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def _check_settings(self) -> None:
        super()._check_settings()
        if isinstance(self.orders, str) and self.orders == "auto":
            return
        if (
            np.shape(self.orders) != (2,)
            or self.orders[0] == self.orders[1]
            or 0 in list(self.orders)
        ):
            raise ValueError(
                f"orders must be 'auto' or two different non-zero numbers; got {self.orders!r}."
            )
        for order in self.orders:
            check_real("orders", order, -1, 2)

    def _min_alpha_for_moments(self, orders: Array) -> Array:
        """Return, for each row of `orders`, the alpha below which one moment is infinite."""
        return (orders if self.family == "stable" else np.abs(orders)).max(axis=1)

    def _has_variance(self, alpha: Array, orders: Array) -> Array:
        """Return whether both sample moments of each series have a finite variance."""
        return (alpha > 2 * self._min_alpha_for_moments(orders)) & (orders[:, 0] > -0.5)

    def _estimate(self, sample: Sample) -> Fits:
        """Find by bisection the alpha at which both moments imply the same scale."""
        values, centre = sample.values, np.zeros(len(sample))
        if isinstance(self.orders, str):
            values = spread_ties(values)
            quantiles = sorted_quantiles(values, START_LEVELS)
            orders = quantile_start(quantiles, 0)[:, ALPHA, None] * _AUTO_ORDER_FRACTIONS
            centre = quantiles[:, START_LEVELS.size // 2]
        else:
            orders = np.tile(np.sort(self.orders).astype(float), (len(sample), 1))

        # Compute the log of each norm (mean |x| ** order) ** (1 / order). The largest term is
        # factored out to avoid overflow.
        logs = np.log(np.abs(values - centre[:, None]))
        used = np.isfinite(logs) | (orders[:, :1] > 0)
        count, log_norms = used.sum(axis=1), np.empty(orders.shape)
        for index, order in enumerate(orders.T):
            exponent = order[:, None] * logs
            largest = exponent.max(axis=1, where=used, initial=-np.inf)
            exponent -= largest[:, None]
            total = np.exp(exponent, out=exponent).sum(axis=1, where=used)
            log_norms[:, index] = (largest + np.log(total / count)) / order

        # The ratio of the higher norm to the lower one decreases with alpha. If the higher norm
        # implies the larger scale, the data are heavier-tailed than the trial law.
        low = np.maximum(self._min_alpha_for_moments(orders), ALPHA_MIN)
        high = np.full(len(sample), 2.0)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            log_scales = log_norms - self._log_moment(middle[:, None], orders) / orders
            heavier = log_scales[:, 1] > log_scales[:, 0]
            low, high = np.where(heavier, low, middle), np.where(heavier, middle, high)
        parameters = np.zeros((len(sample), 4))
        parameters[:, ALPHA] = np.where(low == ALPHA_MIN, low, high)
        parameters[:, SCALE], parameters[:, LOC] = np.exp(log_scales[:, 0]), centre
        causes = {
            _NO_VARIANCE: ~self._has_variance(high, orders),
            _LEFT_OUT: count < sample.n - 1,
            _ATOM: _has_atom(sample),
        }
        return Fits(parameters, {"orders": orders}, causes)

    def _caveats(self, fits: Fits, errors: Array) -> dict[str, Array]:
        """Return the usual caveats about the intervals, and one for a negative order."""
        negative = not isinstance(self.orders, str) and min(self.orders) < 0
        return super()._caveats(fits, errors) | {
            low_coverage_caveat("with a negative order"): fits.succeeded & negative
        }

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """Return ``n`` times the covariance, by the delta method on the logs of the two moments.

        Where a sample moment has no finite variance, a parametric bootstrap is used instead.
        """
        orders, a = fits.statistics["orders"], alpha[:, None]
        log_moments = self._log_moment(a, orders)
        joint = self._log_moment(a[..., None], orders[..., None] + orders[:, None])
        moment_cov = np.expm1(joint - log_moments[..., None] - log_moments[:, None])
        jacobian, equations = np.zeros((alpha.size, 2, 4)), np.zeros((alpha.size, 4, 2))
        jacobian[..., ALPHA] = (self._log_moment(a + 1e-6, orders) - log_moments) / 1e-6
        jacobian[..., SCALE] = orders
        equations[:, [ALPHA, SCALE], [0, 1]] = 1
        covariance = sandwich(equations, jacobian, moment_cov, ALPHA_AND_SCALE)
        covariance[:, LOC, LOC] = self._median_variance(alpha, fits.n_values)
        rows = ~self._has_variance(alpha, orders)
        if rows.any():
            simulate = BatchFitter(self).simulated_covariance
            covariance[rows] = simulate(np.column_stack([alpha, beta])[rows], fits.n_values[rows])
        return covariance
