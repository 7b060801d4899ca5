"""Maximum likelihood for the tempered stable law."""

from typing import TYPE_CHECKING, Any

import numpy as np

from skstable._fitting import Fits, standardised
from skstable._fitting.batches import FittedColumns
from skstable._fitting.recorded import Recording, Sample
from skstable._fitting.standard_errors import low_coverage_caveat
from skstable._numerics import ALPHA, ALPHA_MIN, BETA, TEMPERED_ALPHA_MAX
from skstable._numerics.laws import Law, unchecked_law
from skstable._numerics.tempered import RATES
from skstable._utils import Array, Count, PerColumn, check_real
from skstable.distributions import TemperedStable
from skstable.estimators._base import BaseStableEstimator
from skstable.estimators._shared import FamilyLikelihood
from skstable.estimators._tempered import (
    TEMPERED_NAMES,
    TEMPERED_PARAMETERS,
    TemperedSeries,
    tempered_covariance,
)

# Confidence intervals are unreliable if a standard error exceeds its entry here. The entries are
# for alpha, beta, the log scale, the location and the logs of the two rates.
_MAX_ERRORS = np.array([0.15, 0.25, 0.1, np.inf, 0.35, 0.35])
# Confidence intervals are also unreliable in samples smaller than this.
_MIN_SAMPLE_SIZE = 1000
# This mask selects the scale and the rates, whose errors are computed on the log scale.
_IS_POSITIVE = np.array([parameter.log_transformed for parameter in TEMPERED_PARAMETERS])
# The searches of simulated replicates stop at a step of this length. That step is still taken, and
# Newton's method squares the error, which leaves about 1e-5 standard errors of one observation.
_REPLICATE_TOL = 3e-3
# A tail shows little tempering if its rate times the distance of its extreme value is under this.
# For a small alpha the limit is 4 alpha, since even slight tempering then removes many values.
_SLIGHT_TEMPERING = 2.0
# A law is nearly one-sided if one side has this many times the rate of the other, while the values
# reach only a tenth as far on that side.
_LOPSIDED_RATIO = 30.0

_ONE_SIDED = (
    "The law is one-sided: all its jumps are {}, so the {} tail is light or ends, and its rate has "
    "no effect."
)
_LOPSIDED = (
    "The law is nearly one-sided, whatever the sign of beta: its {} side is only a narrow blur."
)
_EXPONENTIAL = (
    "Alpha is at its lower bound: the tails are about exponential, with no power-law part, as in a "
    "gamma law."
)
_NORMAL = "Alpha is at its upper bound: the body is about normal."
_UNTEMPERED = (
    "The {} tail shows little or no tempering within the range of the data. Its rate, the scale "
    "and the mean are then only extrapolations."
)
_ROUNDED = "Many values are tied, so they were fitted as rounded to {tick:.6g}."


class TemperedMaximumLikelihood(FamilyLikelihood, BaseStableEstimator):
    """Fit `TemperedStable` by maximum likelihood.

    Real tails are usually cut off far out, and this law then gives far better risk measures than
    the stable one. Its six parameters are often weakly determined even when the law as a whole is
    well determined. Their standard errors are then large, and come with a warning.

    A one-sided law, an exponential tail and a tail that needs no tempering are ordinary results on
    the boundary of the parameter space. They give no warning, and `summary` describes them.

    Excess ties at one value, such as the zero returns of holidays, are left out with a warning. If
    other ties would make the likelihood unbounded and the values lie on a grid, they are fitted
    as rounded to it; `resolution_` then holds the tick. A series of more than 3,000 exact values is
    condensed to a few hundred weighted points, which moves the estimates by a small fraction of a
    standard error.

    Parameters
    ----------
    alpha, beta, scale, loc, left_rate, right_rate : float, optional
        Known parameters of `TemperedStable`; the others are estimated. `scale` is the standard
        deviation, and `loc` the mean.
    max_iter : int, default=200
        Limit on the number of Newton steps in each local search.
    tol : float, default=1e-5
        The search stops at a step shorter than this, in standard errors of one observation.
    resolution : float or "auto", optional
        The tick to which the data were rounded, as in `MaximumLikelihood`.
    limits : (low, high) or "auto", optional
        The limits at which values are censored, as in `MaximumLikelihood`.
    parameterization : {"S0", "S1"}, default="S0"
        Has no effect here.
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
    left_rate_, right_rate_ : ndarray of shape (n_features,), or float
        The rates, per unit of the data. Errors and intervals list them after the other four.
    n_iter_, converged_ : ndarray of shape (n_features,), or scalar
        The total number of Newton steps in all local searches, and whether the search met `tol` at
        a maximum.
    resolution_ : ndarray of shape (n_features,), or float
        The tick to which the values were taken to be rounded, or NaN if they were taken as exact.
    limits_
        As in `MaximumLikelihood`.

    See Also
    --------
    MaximumLikelihood : Without tempering.
    StableGARCH : Also models the changes in volatility.

    References
    ----------
    Küchler and Tappe, "Tempered stable distributions and processes".

    Examples
    --------
    >>> from skstable import MaximumLikelihood, TemperedMaximumLikelihood
    >>> from skstable.datasets import load_index_returns
    >>> x = load_index_returns().data[:, 0]
    >>> gain = TemperedMaximumLikelihood().fit(x).score(x) - MaximumLikelihood().fit(x).score(x)
    >>> round(x.size * gain)
    74
    """

    left_rate_: PerColumn
    right_rate_: PerColumn

    _parameters = TEMPERED_PARAMETERS
    _is_efficient = True
    _always_thins = True
    _may_explain_piles = True
    # The summary describes a maximum on a bound, which is an ordinary result for this law.
    _warns_of_bounds = False

    def __init__(
        self,
        *,
        alpha: float | None = None,
        beta: float | None = None,
        scale: float | None = None,
        loc: float | None = None,
        left_rate: float | None = None,
        right_rate: float | None = None,
        max_iter: Count = 200,
        tol: float = 1e-5,
        resolution: float | str | None = None,
        limits: Any = None,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.alpha, self.beta, self.scale, self.loc = alpha, beta, scale, loc
        self.left_rate, self.right_rate = left_rate, right_rate
        self.max_iter: Any = max_iter
        self.tol = tol
        self.resolution = resolution
        self.limits = limits
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    if TYPE_CHECKING:

        @property
        def distribution_(self) -> TemperedStable: ...  # type: ignore[override]

    @property
    def _in_s1(self) -> bool:
        return False

    def _check_settings(self) -> None:
        if self.alpha is not None:
            check_real("alpha", self.alpha, ALPHA_MIN, 2, "[)")
        for name in TEMPERED_NAMES[RATES]:
            if getattr(self, name) is not None:
                check_real(name, getattr(self, name), 0)

    def _footprint(self, n: int) -> int:
        # Series are fitted one by one, so small blocks share the work out better.
        return max(n, 1 << 14)

    def _law(self, *parameters: Any) -> Law:
        return unchecked_law(TemperedStable, **dict(zip(TEMPERED_NAMES, parameters, strict=True)))

    def _fit_series(self, series: Sample, known: Array) -> Fits:
        if self._drawn_from is None:
            return TemperedSeries(series, known, self.max_iter, self.tol, None).fit()
        guess = standardised(self._parameters, self._drawn_from, series.centre[0], series.unit[0])
        return TemperedSeries(
            series, known, self.max_iter, max(self.tol, _REPLICATE_TOL), guess
        ).fit()

    def _notes(self) -> list[list[str]]:
        """Return what the summary says of each column's special cases, and of its tails."""
        fitted = FittedColumns(self)
        fits, free = fitted.fits, fitted.fitter.free
        ticks = Recording.from_fits(fits).tick
        # Older pickles lack this statistic.
        tempering = fits.statistics.get("tempering", np.full((len(fits), 2), np.nan))
        rates = fits.parameters[:, RATES]
        reach = tempering / rates
        is_blur = (rates > _LOPSIDED_RATIO * rates[:, ::-1]) & (10 * reach < reach[:, ::-1])
        is_blur &= np.abs(fits["beta"])[:, None] < 1
        is_slight = tempering < np.minimum(_SLIGHT_TEMPERING, 4 * fits["alpha"])[:, None]
        cases = {
            _ONE_SIDED.format("upward", "left"): fits["beta"] == 1,
            _ONE_SIDED.format("downward", "right"): fits["beta"] == -1,
            _LOPSIDED.format("left"): is_blur[:, 0],
            _LOPSIDED.format("right"): is_blur[:, 1],
            _EXPONENTIAL: free[ALPHA] & (fits["alpha"] == ALPHA_MIN),
            _NORMAL: free[ALPHA] & (fits["alpha"] == TEMPERED_ALPHA_MAX),
            _UNTEMPERED.format("left"): (fits["beta"] < 1) & is_slight[:, 0],
            _UNTEMPERED.format("right"): (fits["beta"] > -1) & is_slight[:, 1],
            _ROUNDED: (ticks > 0) & (self._fitted_with["resolution"] is None),
        }
        return [
            [text.format(tick=ticks[j]) for text, applies in cases.items() if applies[j]] + notes
            for j, notes in enumerate(super()._notes())
        ]

    def _series_covariance(self, fit: Fits, recording: Recording) -> Array:
        covariance = tempered_covariance(fit.parameters[0], self._free, fit.n_values[0], recording)
        # Where the information cannot be computed, the errors are made large enough to span the
        # parameter space.
        is_known = np.isfinite(covariance).all()
        return (
            covariance if is_known else np.diag(self._free * np.array([1, 1, 100, 100, 100, 100]))
        )

    def _caveats(self, fits: Fits, errors: Array) -> dict[str, Array]:
        """Return the caveat for the series whose parameters are only weakly determined."""
        relative = errors / np.where(_IS_POSITIVE, fits.parameters, 1)
        on_bound = (fits["alpha"] == ALPHA_MIN) & self._free[ALPHA]
        on_bound |= (np.abs(fits["beta"]) == 1) & self._free[BETA]
        weak = (relative > _MAX_ERRORS).any(axis=1) | on_bound | (fits.n_values < _MIN_SAMPLE_SIZE)
        weak |= fits.statistics.get("undetermined", False)
        reason = "since the parameters are weakly determined, though the law may not be"
        return {low_coverage_caveat(reason): weak & fits.succeeded}
