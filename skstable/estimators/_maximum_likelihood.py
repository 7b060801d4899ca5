"""Maximum likelihood."""

from typing import Any

import numpy as np

from skstable._fitting import Fits
from skstable._fitting.recorded import CensoredSample, Recording, RoundedSample, Sample
from skstable._fitting.standard_errors import (
    LIKELIHOOD_WEAK_SPOTS,
    StandardLaws,
    low_coverage_caveat,
)
from skstable._numerics import BETA, SHAPE
from skstable._numerics.laws import tabulated
from skstable._utils import Array, Count
from skstable.estimators._shared import RecordedLikelihood

# With limits, intervals are rough beyond these errors of alpha and beta, or this share censored.
_ROUGH_IF_CENSORED, _MOST_HIDDEN = (0.1, 0.25), 0.3
# The variance of beta grows fast if it is this many times as large two errors away; but no further
# than this beta, next to which the information grows without bound.
_FAST_GROWTH, _INNER_BETA = 2.0, 0.9
_COARSE = "it has too few distinct values to determine the parameters"


class MaximumLikelihood(RecordedLikelihood):
    """Maximise the likelihood by Newton's method, started from `McCulloch`'s estimates.

    It is the most efficient method, for alpha from 0.1 to 2 and any beta. Like every stable
    likelihood, this one is unbounded as alpha and scale go to 0 on tied values: the search is kept
    away from there, and warns if that may matter. For rounded data, set `resolution`, and for
    clipped data `limits`.

    Parameters
    ----------
    alpha, beta, scale, loc : float, optional
        Known parameters; the others are estimated.
    max_iter : int, default=100
        Limit on the Newton steps of each climb.
    tol : float, default=1e-5
        The search stops at a step shorter than this, in standard errors of one observation.
    resolution : float or "auto", optional
        The tick to which the data were rounded. Each value then counts with the probability of the
        interval of this width around it. ``"auto"`` finds each column's tick: the step of the
        coarsest even grid that holds all its values. A column with none is taken as exact.
        It also checks that the grid explains the ties: see :doc:`/recorded`.
    limits : (low, high) or "auto", optional
        A value at or past a limit is censored, and counts by the probability of that tail. Either
        end may be None, or have an entry for each column. ``"auto"`` takes a pile of ties at the
        smallest or the largest value for a limit. `distribution_` is the law before censoring.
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
    n_iter_ : ndarray of shape (n_features,), or int
        Newton steps taken, in all climbs.
    converged_ : ndarray of shape (n_features,), or bool
        Whether the search met `tol` at a maximum.
    resolution_ : ndarray of shape (n_features,), or float
        With `resolution`, the tick of each column; NaN if it has none.
    limits_ : pair of ndarray of shape (n_features,), or of float
        The limits that were used; infinite where there is none.

    See Also
    --------
    KogonWilliams : Much faster, for very many series.
    TemperedMaximumLikelihood : For tails that are cut off far out.
    StableRegressor : The same law, with features.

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

    _weak_spots = LIKELIHOOD_WEAK_SPOTS

    def __init__(
        self,
        *,
        alpha: float | None = None,
        beta: float | None = None,
        scale: float | None = None,
        loc: float | None = None,
        max_iter: Count = 100,
        tol: float = 1e-5,
        resolution: float | str | None = None,
        limits: Any = None,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.alpha, self.beta, self.scale, self.loc = alpha, beta, scale, loc
        self.max_iter = max_iter
        self.tol = tol
        self.resolution = resolution
        self.limits = limits
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def _maximise(self, sample: Sample) -> Fits:
        search = self._stable_search(sample, every_value=True)
        search.run()
        estimate = search.estimate()
        estimate.statistics["log_likelihood"] = search.value
        return estimate

    def _maximise_rounded(self, sample: Sample) -> Fits:
        counted = RoundedSample.counting(sample)
        estimate = self._maximise(counted)
        estimate.statistics["grid_point"] = counted.grid_point()
        n_distinct = np.count_nonzero(counted.shares(), axis=1)
        estimate.diagnostics.warn(_COARSE, n_distinct <= self._free.sum())
        return estimate

    def _maximise_censored(self, sample: Sample) -> Fits:
        return self._maximise(CensoredSample.with_stand_ins(sample))

    def _estimate(self, sample: Sample) -> Fits:
        if sample.recording is None or (self.resolution is None and self.limits is None):
            return self._maximise(sample)
        recorded, estimate = sample.recorded, Fits.empty(len(sample))
        rounded = ~np.isnan(recorded.tick[:, 0])
        clipped = (sample.values[:, :1] <= recorded.low) | (sample.values[:, -1:] >= recorded.high)
        for rows, maximise in (
            (rounded, self._maximise_rounded),
            (~rounded & clipped[:, 0], self._maximise_censored),
            (~rounded & ~clipped[:, 0], self._maximise),
        ):
            if rows.any():
                estimate.record(rows, maximise(sample if rows.all() else sample.take(rows)))
        estimate.statistics |= self._recording_statistics(sample.recording)
        return estimate

    def _covariance(self, alpha: Array, beta: Array, fits: Fits) -> Array:
        laws = StandardLaws(alpha, beta, self._known_loc)
        if "recording" not in fits.statistics:
            return laws.cramer_rao(self._free)
        recorded = Recording.of_fits(fits).take(np.s_[:, None])
        recorded = recorded.in_units(fits.loc[:, None], fits.scale[:, None])
        grid_point = (fits.statistics.get("grid_point", np.nan) - fits.loc) / fits.scale
        tick = None if self.resolution is None else np.nan_to_num(recorded.tick[:, 0])
        out = laws.cramer_rao(self._free, tick, grid_point)
        if (rows := np.flatnonzero(recorded.is_censored)).size:
            some = recorded.take(rows)
            out[rows] = self._censored_covariance(
                alpha[rows], beta[rows], some, fits.n_values[rows]
            )
        return out

    def _censored_covariance(
        self, alpha: Array, beta: Array, recorded: Recording, n: Array
    ) -> Array:
        """With a tail hidden, the errors may grow fast with beta. They are then taken nearby.

        That is at whichever end of beta's interval gives beta the larger error.
        """

        def at(beta: Array) -> Array:
            laws = StandardLaws(alpha, beta, self._known_loc)
            return laws.inverse_information(laws.recorded_information(recorded), self._free)

        out = at(beta)
        variance = np.abs(out[:, BETA, BETA])
        enough, step = _FAST_GROWTH * variance, 2 * np.sqrt(variance / n)
        for sign in (-1, 1) if self._free[BETA] else ():
            nearby = at(np.clip(beta + sign * step, -_INNER_BETA, _INNER_BETA))
            larger = nearby[:, BETA, BETA] > enough
            out[larger], enough = nearby[larger], np.maximum(enough, nearby[:, BETA, BETA])
        return out

    def _caveats(self, fits: Fits, errors: Array) -> dict[str, Array]:
        recording, caveats = Recording.of_fits(fits), super()._caveats(fits, errors)
        if not recording.is_censored.any():
            return caveats
        law = tabulated(self._law(*fits.parameters.T))
        hidden = law.cdf(recording.low) + law.sf(recording.high) > _MOST_HIDDEN
        weak = recording.is_censored & (errors[:, SHAPE] > _ROUGH_IF_CENSORED).any(axis=1)
        return caveats | {low_coverage_caveat("since the limits hide the tails"): weak | hidden}
