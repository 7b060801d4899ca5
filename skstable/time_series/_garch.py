"""GARCH with stable or tempered stable innovations."""

from typing import Any, ClassVar

import numpy as np

from skstable._utils import Count, PerColumn, check_flag, check_real
from skstable.time_series._base import VolatilityModel
from skstable.time_series._parts import GarchRecursion


class StableGARCH(VolatilityModel):
    r"""GARCH(1, 1) volatility model with stable or tempered stable innovations.

    Each column gets its own model. With rows in time order, :math:`e_t = x_t - \mathrm{loc}` and
    :math:`p` the power,

    .. math::

        x_t = \mathrm{loc} + s_t z_t, \qquad
        s_t^p = \omega + (\mathrm{arch} + \mathrm{asymmetry} \, [e_{t-1} < 0]) |e_{t-1}|^p
            + \mathrm{garch} \, s_{t-1}^p.

    Parameters
    ----------
    innovations : {"stable", "tempered"}, default="stable"
        The law of :math:`z`: the standard `Stable` law in S0, or a `TemperedStable` of mean 0 and
        variance 1.
    power : float, default=1
        The power :math:`p`, from 0.25 to 4. With 2, ``alpha=2`` and no asymmetry, the model is
        the Gaussian GARCH(1, 1), whose usual omega and arch are twice those reported here.
    asymmetric : bool, default=True
        Whether a fall may move the scale more, or less, than a rise does.
    alpha, beta : float, optional
        Known parameters of the innovations. By default they are estimated.
    max_iter : int, default=200
        Limit on the Newton steps of each local search.
    tol : float, default=1e-5
        The search stops at a step shorter than this, in standard errors of one observation.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, missing rows are skipped, as holidays and the days before a listing are.
    lags : int, default=0
        Autoregressive terms, up to 50, that are added to `loc` in the mean.

    Attributes
    ----------
    loc_, omega_, arch_, asymmetry_, garch_ : ndarray of shape (n_features,), or float
        The parameters of the mean and the recursion, in the data's units. They are floats after
        a 1-D input.
    ar_coef_ : ndarray of shape (n_features, lags), or (lags,)
        The autoregressive coefficients of the mean, starting with lag 1.
    alpha_, beta_ : ndarray of shape (n_features,), or float
        The shape of the innovations.
    left_rate_, right_rate_ : ndarray of shape (n_features,), or float
        With tempered innovations, the tempering rates of the two tails, per standard deviation.
    scale_ : ndarray of shape (n_features,), or float
        The scale of the next step. `update` changes it.
    conditional_scale_, residuals_ : ndarray in the shape of X
        :math:`s_t` and :math:`z_t` of the rows fitted; NaN where a value is missing. Stale rows
        have no residual.
    log_likelihood_ : ndarray of shape (n_features,), or float
        The log-likelihood, summed over the rows that have a residual.
    parameter_names_ : tuple of str
        The names of the parameters, in the order of standard errors and intervals.
    n_iter_, converged_ : ndarray of shape (n_features,), or scalar
        Newton steps taken in all local searches, and whether the search met `tol` at a maximum.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    See Also
    --------
    TwoScaleVolatility : A model that forecasts daily returns better.
    TemperedMaximumLikelihood : A single law for all days, with a constant scale.
    StableRegressor : A scale that depends on features.

    Notes
    -----
    A pandas index of dates may run newest first. The recursion starts from the typical size of the
    first 60 rows, or with ``alpha=2`` from the mean shock of all rows. Alpha or beta often ends on
    a bound. This does not harm the forecasts, so it gives a warning only when standard errors are
    requested. Runs of five or more equal values are taken for stale prices, and skipped with a
    warning.

    References
    ----------
    Liu and Brorsen, "Maximum likelihood estimation of a GARCH-stable model".

    Glosten, Jagannathan and Runkle, "On the relation between the expected value and the
    volatility of the nominal excess return on stocks".

    Examples
    --------
    >>> from skstable import StableGARCH
    >>> from skstable.datasets import load_index_returns
    >>> x = load_index_returns().data[:, 0]
    >>> model = StableGARCH().fit(x[:2500])
    >>> risk = model.predict_distribution(x[2500:]).value_at_risk(0.01)
    >>> print(f"{(x[2500:] < -risk).mean():.1%} of days")
    1.7% of days
    """

    omega_: PerColumn
    arch_: PerColumn
    asymmetry_: PerColumn
    garch_: PerColumn

    _default_grid: ClassVar = {"power": [1.0, 2.0], "asymmetric": [True, False]}

    def __init__(
        self,
        *,
        innovations: str = "stable",
        power: float = 1.0,
        asymmetric: bool = True,
        alpha: float | None = None,
        beta: float | None = None,
        max_iter: Count = 200,
        tol: float = 1e-5,
        nan_policy: str = "raise",
        lags: Count = 0,
    ) -> None:
        self.innovations = innovations
        self.power = power
        self.asymmetric = asymmetric
        self.alpha = alpha
        self.beta = beta
        self.max_iter: Any = max_iter
        self.tol = tol
        self.nan_policy = nan_policy
        self.lags: Any = lags

    def _recursion(self) -> GarchRecursion:
        check_real("power", self.power, 0.25, 4, "[]")
        check_flag("asymmetric", self.asymmetric)
        return GarchRecursion(float(self.power), bool(self.asymmetric))

    def _description(self) -> str:
        return f"{super()._description()}, power {self._fitted_with['power']:g}"

    def _upgraded(self, version: int) -> None:
        """Convert the attributes of an older pickle to the present format."""
        if version == 2:
            self._from_format_2()
        super()._upgraded(version)

    def _from_format_2(self) -> None:
        self.lags = 0
        if "_fits" not in vars(self):
            return
        # Format 2 stores the state as `next_level`. For a symmetric model, its moments do not yet
        # account for the constraint that `down` equals `up`.
        fits, up, down = self._fits, 2, 3
        del fits["scale"]
        fits["state"], fits["n_values"] = (
            fits.pop("next_level")[:, None],
            fits["moments"][:, -1, -1],
        )
        if not self._fitted_with["asymmetric"]:
            tie = np.eye(fits["moments"].shape[1])
            tie[up, down] = 1
            fits["moments"] = tie @ fits["moments"] @ tie.T
        # Format 2 has no lags, no prior and no updates.
        width = len(fits["point"])
        fits["centre"] = fits["parameters"][:, 0] - fits["unit"] * fits["point"][:, 0]
        fits["prior_information"] = np.zeros(fits["point"].shape)
        fits["recent"], fits["run"] = np.zeros((width, 0)), np.zeros((width, 2))
        self._fitted_with["lags"], self.ar_coef_ = 0, self._shaped(np.zeros((width, 0)))
        self._calendar = vars(self).pop("_last_time"), None
        self._later_residuals = np.zeros((0, width))
