"""Maximum likelihood."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting import (
    Estimate,
    Fits,
    IntervalObjective,
    LogLikelihood,
    Sample,
    SampleObjective,
    Search,
    StandardLaws,
    log_gain,
)
from skstable._numerics import Coordinates
from skstable._utils import Array, check_iterations, check_real
from skstable.estimators._base import BaseStableEstimator

# Narrower intervals, relative to their distance from the median, would be lost to rounding. They
# are widened to this, which multiplies their probability by a constant.
_LEAST_HALF_WIDTH = 1e-6


class MaximumLikelihood(BaseStableEstimator):
    """Maximise the likelihood by Newton's method, started from `McCulloch`'s estimates.

    It is the most efficient method, for alpha from 0.1 to 2 and any beta. Like every stable
    likelihood, this one is unbounded as alpha and scale go to 0 on tied values: the search is kept
    away from there, and warns if that may matter.

    Parameters
    ----------
    alpha, beta, scale, loc : float, optional
        Known parameters; the others are estimated.
    max_iter : int, default=100
        Most Newton steps.
    tol : float, default=1e-5
        The search stops at a step shorter than this, in standard errors of one observation.
    resolution : float, optional
        The tick to which the data were rounded. Each value then counts with the probability of the
        interval of this width around it.
    parameterization, nan_policy, on_error, n_jobs
        See `BaseStableEstimator`, which also lists the common attributes.

    Attributes
    ----------
    n_iter_ : ndarray of shape (n_features,), or int
        Newton steps taken.
    converged_ : ndarray of shape (n_features,), or bool
        Whether `tol` was met.

    References
    ----------
    Nolan, "Maximum likelihood estimation and diagnostics for stable distributions".

    Examples
    --------
    >>> from skstable import MaximumLikelihood, Stable
    >>> x = Stable(1.5, 0.3, scale=0.01).rvs(10_000, random_state=0)
    >>> fit = MaximumLikelihood().fit(x)
    >>> low, high = fit.conf_int()[0]
    >>> bool(low < 1.5 < high)
    True
    """

    n_iter_: Any
    converged_: Any
    _attributes = ("n_iter", "converged")

    def __init__(
        self,
        *,
        alpha: float | None = None,
        beta: float | None = None,
        scale: float | None = None,
        loc: float | None = None,
        max_iter: int = 100,
        tol: float = 1e-5,
        resolution: float | None = None,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: int | None = None,
    ) -> None:
        self.alpha, self.beta, self.scale, self.loc = alpha, beta, scale, loc
        self.max_iter = max_iter
        self.tol = tol
        self.resolution = resolution
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit one law to each column of `X`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_samples,)
            At least 5 values in each column. A 1-D series is one column.
        y : ignored
            If it is given, `X` must be 2-D.
        sample_weight : array-like of shape (n_samples,), optional
            How often each row counts. Standard errors take the sum as the sample size.

        Returns
        -------
        self
        """
        return self._fit(X, y, sample_weight)

    def _check_knobs(self) -> None:
        check_iterations(self.max_iter, self.tol)
        if self.resolution is not None:
            check_real("resolution", self.resolution, 0)

    def _objective(self, sample: Sample, coordinates: Coordinates) -> SampleObjective:
        if sample.weights is None:
            shares = np.broadcast_to(1 / sample.n, sample.n)
        else:
            shares = sample.weights / sample.weights.sum(axis=1, keepdims=True)
        if self.resolution is None:
            return LogLikelihood(coordinates, sample.values, shares)
        half = np.maximum(
            self.resolution / 2 / sample.unit[:, None],
            _LEAST_HALF_WIDTH * (1 + np.abs(sample.values)),
        )
        ends = np.stack([sample.values - half, sample.values + half], axis=-1)
        low = 2 * np.arange(sample.n)
        return IntervalObjective(
            coordinates, ends.reshape(len(sample), -1), shares, low, low + 1, np.ones(1), log_gain
        )

    def _estimate(self, sample: Sample) -> Estimate:
        s1, continuous = self.parameterization == "S1", self.resolution is None
        search = Search(sample, self._known, s1, self.max_iter, self.tol, guard_ties=continuous)
        search.run(self._objective(sample, search.coordinates))
        estimate = search.estimate()
        estimate.statistics["log_likelihood"] = search.value
        return estimate

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        tick = None if self.resolution is None else self.resolution / fits.scale
        return StandardLaws(alpha, beta, self._known_loc).cramer_rao(self._free, tick)
