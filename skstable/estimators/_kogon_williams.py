"""The fixed-grid regression of Kogon and Williams."""

from typing import Any, ClassVar

from skstable._fitting.standard_errors import LowCoverageRegion
from skstable._utils import Array, Count
from skstable.estimators._shared import Grid, IteratedRegression, check_grid


class KogonWilliams(IteratedRegression):
    r"""Least squares on the empirical characteristic function, at a fixed grid of frequencies.

    The data are standardised by `McCulloch`'s estimates. Then

    .. math::

        \log(-\log|\hat\phi(t)|) = \alpha \log t + \alpha \log \gamma, \qquad
        \arg\hat\phi(t) = \delta t + \beta \tan(\pi\alpha/2)((\gamma t)^\alpha - \gamma t)

    are fitted in turn. Its range is ``alpha >= 0.3`` and any beta.

    Parameters
    ----------
    n_points : int, default=10
        Number of frequencies, from 2 to 1000.
    t_min, t_max : float, default=0.1 and 1.0
        First and last frequency, for data of scale 1.
    max_iter : int, default=1
        Limit on the number of passes. Each pass standardises the data by the estimates of the
        previous one. The published method makes one.
    tol : float, default=2
        Passes stop when alpha, and scale and location in units of the scale, move by less than
        ``tol / sqrt(n)``. They cannot agree much more closely than that sampling noise.
    beta : float, optional
        Known skewness.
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
    raw_alpha_ : ndarray of shape (n_features,), or float
        The estimate of alpha before it is cut to [0.1, 2].
    n_iter_, converged_ : ndarray of shape (n_features,), or scalar
        Iterations made, and whether `tol` was met.

    See Also
    --------
    Koutrouvelis : Several passes, at frequencies that suit alpha.
    LADRegression : A variant that gives less weight to large residuals.

    References
    ----------
    Kogon and Williams (1998), "Characteristic function based estimation of stable distribution
    parameters".

    Examples
    --------
    >>> from skstable import KogonWilliams, Stable
    >>> x = Stable(1.5, 0.3).rvs(100_000, random_state=0)
    >>> round(KogonWilliams().fit(x).alpha_, 1)
    1.5
    """

    _low_coverage_regions = (
        LowCoverageRegion(n_below=50, alpha_below=1.3),
        LowCoverageRegion(tail_below=10),
    )
    _default_grid: ClassVar = {"n_points": [5, 10, 20], "t_max": [0.7, 1.0, 1.5]}

    def __init__(
        self,
        *,
        n_points: Count = 10,
        t_min: float = 0.1,
        t_max: float = 1.0,
        max_iter: Count = 1,
        tol: float = 2.0,
        beta: float | None = None,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.n_points: Any = n_points
        self.t_min = t_min
        self.t_max = t_max
        self.max_iter = max_iter
        self.tol = tol
        self.beta = beta
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def _check_settings(self) -> None:
        check_grid(self.t_min, self.t_max, self.n_points)

    def _grid(self, grid_settings: dict[str, Array]) -> Grid:
        return Grid.even(self.t_min, self.t_max, self.n_points)
