"""Hill's tail-index estimator and its mean-of-order-p generalisation."""

import math
from numbers import Integral
from typing import Any

import numpy as np
from scipy.special import ndtri

from skstable._fitting import (
    START_LEVELS,
    Estimate,
    Fits,
    Sample,
    StandardLaws,
    invert_given_alpha,
    mcculloch_statistics,
)
from skstable._numerics import ALPHA, ALPHA_MIN, extremes, hill_origin, sandwich
from skstable._utils import Array, check_choice, check_count, check_real
from skstable.estimators._base import BaseStableEstimator

# Tied extremes give an infinite index; it is reported as this.
_LARGEST_INDEX = 1e3
# An index far above 2 does not show that alpha is exactly 2, so its interval keeps some width.
_HIGHEST_LOWER_END = 1.95


def automatic_k(n: int) -> int:
    """``n ** (2/3) / log log n``, and at most a quarter of a small sample."""
    return max(min(int(n ** (2 / 3) / math.log(math.log(max(n, 3)))), n // 4), 2)


class Hill(BaseStableEstimator):
    r"""Estimate the tail index from the `k` most extreme values.

    With :math:`U_i` the ratios of the `k` largest distances from the centre to the next one, the
    reciprocal of the index is the mean of :math:`\log U_i`, or for :math:`p > 0`

    .. math:: (1 - 1 / \overline{U^p}) / p.

    It assumes only a Pareto tail. **On stable data it overshoots badly above alpha = 1.5**, where
    the power law sets in too far out: an index of 3 or more is usual at alpha = 1.9. Its standard
    error leaves that bias out. Beta, scale and location are matched to McCulloch's quantiles at
    `alpha_`.

    Parameters
    ----------
    k : "auto", int or float, default="auto"
        Number of extremes, or a fraction of the sample size. ``"auto"`` is the rule of Loretan and
        Phillips, ``n ** (2/3) / log(log(n))``.
    p : float, default=0
        Order of the mean, from 0 to 10. It must be under half the index for a finite variance.
    tail : {"both", "right", "left"}, default="both"
        The tail used; ``"both"`` pools the two.
    center : "median", float, bool or None, default="median"
        The point from which distances are measured. True means the median, and False or None 0,
        which gives up equivariance under shifts. Use 0 for positive data such as losses: measured
        from their median, a Pareto tail looks heavier than it is.
    beta : float, optional
        Known skewness.
    parameterization, nan_policy, on_error, n_jobs
        See `BaseStableEstimator`, which also lists the common attributes.

    Attributes
    ----------
    tail_index_ : ndarray of shape (n_features,), or float
        The raw index. `alpha_` is this, cut to [0.1, 2].
    k_ : ndarray of shape (n_features,), or int
        The number of extremes used.

    References
    ----------
    Hill, "A simple general approach to inference about the tail of a distribution".

    Brilhante, Gomes and Pestana, "A simple generalisation of the Hill estimator".

    Loretan and Phillips, "Testing the covariance stationarity of heavy-tailed time series".

    Examples
    --------
    >>> import numpy as np
    >>> from skstable import Hill
    >>> x = 1 + np.random.default_rng(0).pareto(3, 100_000)
    >>> round(Hill(k=0.2, tail="right", center=0).fit(x).tail_index_, 1)
    3.0
    """

    tail_index_: Any
    k_: Any
    _attributes = ("tail_index", "k")

    def __init__(
        self,
        *,
        k: int | float | str = "auto",
        p: float = 0,
        tail: str = "both",
        center: str | float | bool | None = "median",
        beta: float | None = None,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.k = k
        self.p = p
        self.tail = tail
        self.center = center
        self.beta = beta
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def _check_knobs(self) -> None:
        if isinstance(self.k, str | Integral):
            check_count("k", self.k, 1, 10**8, auto=True)
        else:
            check_real("k", self.k, 0, 1)
        check_real("p", self.p, 0, 10, "[]")
        check_choice("tail", self.tail, ("both", "right", "left"))
        if isinstance(self.center, str):
            check_choice("center", self.center, ("median",))
        elif self.center is not None and not isinstance(self.center, bool):
            check_real("center", self.center)

    def _centre(self, sample: Sample) -> Array:
        """The point from which distances are measured, in the sample's units."""
        origin = hill_origin(self.center)
        return np.zeros(len(sample)) if origin is None else (origin - sample.centre) / sample.unit

    def _estimate(self, sample: Sample) -> Estimate:
        if isinstance(self.k, str):
            wanted = automatic_k(sample.n)
        else:
            wanted = int(self.k) if self.k >= 1 else max(round(self.k * sample.n), 1)
        top = extremes(sample.values, self._centre(sample), self.tail, min(wanted + 1, sample.n))
        available = (top > 0).sum(axis=1) - 1
        k = np.maximum(np.minimum(wanted, available), 1)
        logs = np.log(np.maximum(top, 1e-300))
        excess = np.maximum(logs - logs[np.arange(len(top)), k, None], 0)
        if self.p == 0:
            index = k / excess.sum(axis=1)
        else:
            index = self.p * (1 + k / np.expm1(self.p * excess).sum(axis=1))
        index = np.minimum(index, _LARGEST_INDEX)
        alpha = np.minimum(np.maximum(index, ALPHA_MIN), 2)
        estimate = Estimate(
            invert_given_alpha(sample.quantiles(START_LEVELS), alpha, self.beta),
            {"tail_index": index, "k": k},
            {
                "p is not under half the tail index, so the estimate is unreliable": 2 * self.p
                >= index
            },
            {"its tail has fewer than two values": available < 1},
        )
        if isinstance(self.k, Integral):
            cause = f"k={self.k} must be less than the number of values in its tail"
            estimate.failures[cause] = available < wanted
        elif not isinstance(self.k, str):
            estimate.warnings["k was lowered to fit the number of values in its tail"] = (
                available < wanted
            )
        return estimate

    def _intervals(self, estimates: Array, errors: Array, level: float, fits: Fits) -> Array:
        """Alpha's interval is that of the raw index, cut to the parameter space."""
        out = super()._intervals(estimates, errors, level, fits)
        low = fits.statistics.get("tail_index", np.nan) - ndtri((1 + level) / 2) * errors[:, ALPHA]
        out[:, ALPHA, 0] = np.maximum(out[:, ALPHA, 0], np.minimum(low, _HIGHEST_LOWER_END))
        return out

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        """Hill's variance, with the quantiles as independent statistics for the other three."""
        index, laws = fits.statistics["tail_index"], StandardLaws(alpha, beta)
        share = np.minimum(self.p / index, 0.49)
        quantiles, quantile_slopes, quantile_spread = laws.quantiles(START_LEVELS)
        count = alpha.size
        equations, slopes, spread = (
            np.zeros((count, 4, 6)),
            np.zeros((count, 6, 4)),
            np.zeros((count, 6, 6)),
        )
        equations[:, 1:, 1:] = mcculloch_statistics(quantiles)[1][:, 1:]
        slopes[:, 1:], spread[:, 1:, 1:] = quantile_slopes, quantile_spread
        equations[:, 0, 0] = slopes[:, 0, 0] = 1
        spread[:, 0, 0] = (
            index**2 * (1 - share) ** 2 / (1 - 2 * share) * fits.n_values / fits.statistics["k"]
        )
        return laws.to_s0(sandwich(equations, slopes, spread, self._free))
