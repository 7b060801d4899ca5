"""Volatility on a slow and a fast scale, with a prior for daily returns."""

from typing import Any, ClassVar

from skstable._fitting.families import Family
from skstable._numerics import TEMPERED_CUSP_BELOW
from skstable._utils import Count, PerColumn, check_choice
from skstable.time_series._base import VolatilityModel
from skstable.time_series._parts import TwoScaleRecursion

# The prior for daily returns gives each variable a centre and a spread. For fast, slow and the two
# rates, they refer to the logarithm.
_DAILY_PRIOR = {
    "loc": (0.02, 0.015),
    "level": (0, 0.03),
    "elasticity": (0.87, 0.05),
    "fast": (-2, 0.3),
    "size": (0.025, 0.007),
    "leverage": (0.035, 0.025),
    "slow": (-4, 0.25),
    "alpha": (1.2, 0.1),
    "beta": (0, 0.15),
    "left_rate": (-0.5, 0.3),
    "right_rate": (-0.2, 0.3),
}
# Stable innovations have their own prior for the location, the level and the shape.
_DAILY_STABLE_PRIOR = _DAILY_PRIOR | {
    "loc": (0.03, 0.04),
    "level": (0.03, 0.1),
    "alpha": (1.85, 0.04),
    "beta": (-0.1, 0.15),
}
# The parameters of tempered innovations are searched within these ranges.
_RATE_RANGE = 0.01, 20.0
_TEMPERED_RANGES = {
    "alpha": (TEMPERED_CUSP_BELOW, 1.99),
    "left_rate": _RATE_RANGE,
    "right_rate": _RATE_RANGE,
}


class TwoScaleVolatility(VolatilityModel):
    r"""Volatility model for daily returns, with a slow and a fast component of the scale.

    Each column gets its own model. In units of `unit_`, with :math:`e_t` the value less its mean,
    :math:`y_t = e_t / A_t` and :math:`u_t = y_t / \sqrt{1 + y_t^2 / 16}`,

    .. math::

        e_t &= \exp(\mathrm{level} + S_t) \, A_t^\mathrm{elasticity} \, z_t, \\
        A_{t+1} &= A_t + \mathrm{slow} \, (\sqrt{e_t^2 + 0.01^2} / 0.76 - A_t), \\
        S_{t+1} &= (1 - \mathrm{fast}) S_t + \mathrm{size} \, (\tfrac{19}{16} u_t^2 - 1)
            - \mathrm{leverage} \, u_t.

    Here :math:`A_t` is the slow scale, and :math:`S_t` is the fast component of the log scale.

    Parameters
    ----------
    innovations : {"tempered", "stable"}, default="tempered"
        The law of :math:`z`: a `TemperedStable` of mean 0 and variance 1, with alpha from 0.5, or
        a `Stable` law of scale 0.62.
    prior : {"daily", None}, default="daily"
        ``"daily"`` shrinks the parameters towards values typical of daily returns: the estimate is
        the posterior mode, and its standard errors include the prior. None gives maximum
        likelihood, for other data. A fit warns if its data contradict the prior.
    lags : int, default=0
        Autoregressive terms in the mean, up to 50. They have no prior.
    alpha, beta : float, optional
        Known parameters of the innovations. By default they are estimated.
    max_iter : int, default=200
        Limit on the Newton steps of each local search.
    tol : float, default=1e-3
        The search ends with a Newton step shorter than this, in standard errors of one observation.
        The error that remains after that step is about its square.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, missing rows are skipped, as holidays and the days before a listing are.

    Attributes
    ----------
    loc_ : ndarray of shape (n_features,), or float
        The constant of the mean, in the data's units. Attributes are floats after a 1-D input.
    ar_coef_ : ndarray of shape (n_features, lags), or (lags,)
        The autoregressive coefficients of the mean, starting with lag 1.
    level_, elasticity_, fast_, size_, leverage_, slow_ : ndarray of shape (n_features,), or float
        The parameters of the recursion above.
    unit_ : ndarray of shape (n_features,), or float
        The mean absolute deviation from the median, divided by 0.76.
    alpha_, beta_ : ndarray of shape (n_features,), or float
        The shape of the innovations.
    left_rate_, right_rate_ : ndarray of shape (n_features,), or float
        With tempered innovations, the tempering rates of the two tails, per standard deviation.
    scale_ : ndarray of shape (n_features,), or float
        The scale of the next step's law. `update` changes it.
    conditional_scale_, residuals_ : ndarray in the shape of X
        The scale of each row fitted, and its error divided by that scale; NaN where a value is
        missing. Stale rows have no residual.
    log_likelihood_ : ndarray of shape (n_features,), or float
        The log-likelihood, summed over the rows that have a residual, without the prior.
    parameter_names_ : tuple of str
        The names of the parameters, in the order of standard errors and intervals.
    n_iter_, converged_ : ndarray of shape (n_features,), or scalar
        Newton steps taken in all local searches, and whether the search met `tol` at a maximum.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    See Also
    --------
    StableGARCH : A model with one scale and no prior.
    skstable.time_series.backtest : Evaluate the forecasts out of sample.

    Notes
    -----
    S starts at 0, and A at the mean size of the first 60 rows. Runs of five or more equal values
    are taken for stale prices, and skipped with a warning. In simulations, an error is measured
    against at least half of the current scale, which keeps the paths from diverging after a shock.

    The prior is a Student t with 4 degrees of freedom on each variable. The mean is in units of
    ``unit_``. The ranges hold with ``prior=None`` too, and the last four are for tempered
    innovations.

    ==============  ======  ======  ============  =========================
    variable        centre  spread  range         if stable: centre, spread
    ==============  ======  ======  ============  =========================
    loc             0.02    0.015   any           0.03, 0.04
    level           0       0.03    -3 to 3       0.03, 0.1
    elasticity      0.87    0.05    0 to 1        the same
    log fast        -2      0.3     -7 to -0.1    the same
    size            0.025   0.007   0 to 0.4      the same
    leverage        0.035   0.025   -0.2 to 0.4   the same
    log slow        -4      0.25    -9 to -2      the same
    alpha           1.2     0.1     0.5 to 1.99   1.85, 0.04
    beta            0       0.15    -1 to 1       -0.1, 0.15
    log left rate   -0.5    0.3     -4.6 to 3     n/a
    log right rate  -0.2    0.3     -4.6 to 3     n/a
    ==============  ======  ======  ============  =========================

    A fit says that its data contradict the prior if the estimate ends nine spreads from the centre,
    if its residuals shrink where its scale grows, or if their sizes have a cycle.

    Examples
    --------
    >>> from skstable import TwoScaleVolatility
    >>> from skstable.datasets import load_index_returns
    >>> x = load_index_returns().data[:, 0]
    >>> model = TwoScaleVolatility().fit(x[:2500])
    >>> risk = model.predict_distribution(x[2500:]).value_at_risk(0.01)
    >>> print(f"{(x[2500:] < -risk).mean():.1%} of days")
    1.4% of days
    """

    level_: PerColumn
    elasticity_: PerColumn
    fast_: PerColumn
    size_: PerColumn
    leverage_: PerColumn
    slow_: PerColumn

    _default_grid: ClassVar = {"prior": ["daily", None], "lags": [0, 1]}

    def __init__(
        self,
        *,
        innovations: str = "tempered",
        prior: str | None = "daily",
        lags: Count = 0,
        alpha: float | None = None,
        beta: float | None = None,
        max_iter: Count = 200,
        tol: float = 1e-3,
        nan_policy: str = "raise",
    ) -> None:
        self.innovations = innovations
        self.prior = prior
        self.lags: Any = lags
        self.alpha = alpha
        self.beta = beta
        self.max_iter: Any = max_iter
        self.tol = tol
        self.nan_policy = nan_policy

    @property
    def unit_(self) -> PerColumn:
        """The unit in which the recursion measures errors, expressed in the data's units."""
        return self._shaped(self._fit.unit.copy())

    def _family(self) -> Family:
        family = super()._family()
        return family.narrowed(_TEMPERED_RANGES) if self.innovations == "tempered" else family

    def _recursion(self) -> TwoScaleRecursion:
        return TwoScaleRecursion()

    def _prior(self) -> dict[str, Any] | None:
        if self.prior is None:
            return None
        check_choice("prior, if not None,", self.prior, ("daily",))
        return _DAILY_PRIOR if self.innovations == "tempered" else _DAILY_STABLE_PRIOR

    def _description(self) -> str:
        prior = self._fitted_with["prior"]
        errors = "the errors include the daily prior" if prior else "plain likelihood, no prior"
        return f"{super()._description()}; {errors}"
