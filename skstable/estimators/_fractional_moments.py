"""Estimates from two fractional absolute moments."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.batches import BatchFitter
from skstable._fitting.recorded import Sample
from skstable._fitting.stable_search import START_LEVELS, quantile_start
from skstable._fitting.standard_errors import WeakSpot, low_coverage_caveat
from skstable._numerics import ALPHA, ALPHA_MIN, LOC, SCALE
from skstable._numerics.samples import sorted_quantiles, spread_ties
from skstable._numerics.solvers import sandwich
from skstable._utils import Array, Count, check_real
from skstable.estimators._shared import ALPHA_AND_SCALE, SymmetricFamily

# Automatic orders, as shares of a first alpha. At a quarter, even the variances have one.
_AUTO_SHARES = np.array([0.15, 0.25])
# Halvings that take a bracket of alpha to 1e-12.
_BISECTIONS = 41
# An atom of this share lowers alpha by some 0.05. Rounding alone gives no value three times the
# count of its neighbours, unless it is very coarse.
_ATOM_SHARE, _ATOM_EXCESS = 0.005, 3
_ATOM = (
    "many values near its centre are equal, such as exact zeros, and they bias alpha downward "
    "(leave them out, or use KogonWilliams)"
)


def _has_atom(sample: Sample) -> Array:
    """Whether one value near the median repeats far more often than the values beside it."""
    out = np.zeros(len(sample), dtype=bool)
    share, repeats = sample.largest_tie()
    for row in np.flatnonzero(repeats & (share > max(_ATOM_SHARE, 3 / sample.n))):
        values, counts = np.unique(sample.values[row], return_counts=True)
        top = counts.argmax()
        beside = np.delete(counts, top)[max(top - 1, 0) : top + 1].max()
        out[row] = abs(values[top]) < 1 and counts[top] > _ATOM_EXCESS * beside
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
        The meaning of the location: see :doc:`/parameterisations`.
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
    HermiteCF : The same two families, and less harmed by outliers.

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
    _attributes = ("orders",)
    _weak_spots = (WeakSpot(n_below=50), WeakSpot(n_below=5000, alpha_below=0.45))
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

    def _least_index(self, orders: Array) -> Array:
        """The alpha below which one of the moments is infinite."""
        return (orders if self.family == "stable" else np.abs(orders)).max(axis=1)

    def _has_variance(self, alpha: Array, orders: Array) -> Array:
        return (alpha > 2 * self._least_index(orders)) & (orders[:, 0] > -0.5)

    def _estimate(self, sample: Sample) -> Fits:
        values, centre = sample.values, np.zeros(len(sample))
        if isinstance(self.orders, str):
            values = spread_ties(values)
            quantiles = sorted_quantiles(values, START_LEVELS)
            orders = quantile_start(quantiles, 0)[:, ALPHA, None] * _AUTO_SHARES
            centre = quantiles[:, START_LEVELS.size // 2]
        else:
            orders = np.tile(np.sort(self.orders).astype(float), (len(sample), 1))

        # The log of (mean |x| ** order) ** (1 / order), with the largest term factored out.
        logs = np.log(np.abs(values - centre[:, None]))
        used = np.isfinite(logs) | (orders[:, :1] > 0)
        count, log_norms = used.sum(axis=1), np.empty(orders.shape)
        for index, order in enumerate(orders.T):
            exponent = order[:, None] * logs
            top = exponent.max(axis=1, where=used, initial=-np.inf)
            exponent -= top[:, None]
            total = np.exp(exponent, out=exponent).sum(axis=1, where=used)
            log_norms[:, index] = (top + np.log(total / count)) / order

        # The ratio of the two norms falls as alpha grows.
        low, high = np.maximum(self._least_index(orders), ALPHA_MIN), np.full(len(sample), 2.0)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            log_scales = log_norms - self._log_moment(middle[:, None], orders) / orders
            heavier = log_scales[:, 1] > log_scales[:, 0]
            low, high = np.where(heavier, low, middle), np.where(heavier, middle, high)
        parameters = np.zeros((len(sample), 4))
        parameters[:, ALPHA] = np.where(low == ALPHA_MIN, low, high)
        parameters[:, SCALE], parameters[:, LOC] = np.exp(log_scales[:, 0]), centre
        notes = {
            "the moments have no variance at this alpha (lower the orders)": ~self._has_variance(
                high, orders
            ),
            "values equal to the median were left out of the moments": count < sample.n - 1,
            _ATOM: _has_atom(sample),
        }
        return Fits(parameters, {"orders": orders}, notes)

    def _caveats(self, fits: Fits, errors: Array) -> dict[str, Array]:
        negative = not isinstance(self.orders, str) and min(self.orders) < 0
        return super()._caveats(fits, errors) | {
            low_coverage_caveat("with a negative order"): fits.succeeded & negative
        }

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """The delta method on the logs of the two moments."""
        orders, a = fits.statistics["orders"], alpha[:, None]
        log = self._log_moment(a, orders)
        joint = self._log_moment(a[..., None], orders[..., None] + orders[:, None])
        spread = np.expm1(joint - log[..., None] - log[:, None])
        slopes, equations = np.zeros((alpha.size, 2, 4)), np.zeros((alpha.size, 4, 2))
        slopes[..., ALPHA], slopes[..., SCALE] = (
            (self._log_moment(a + 1e-6, orders) - log) / 1e-6,
            orders,
        )
        equations[:, [ALPHA, SCALE], [0, 1]] = 1
        covariance = sandwich(equations, slopes, spread, ALPHA_AND_SCALE)
        covariance[:, LOC, LOC] = self._median_variance(alpha, fits.n_values)
        wild = ~self._has_variance(alpha, orders)
        if wild.any():
            simulate = BatchFitter(self).simulated_covariance
            covariance[wild] = simulate(alpha[wild], beta[wild], fits.n_values[wild])
        return covariance
