"""Koutrouvelis' iterated regression on the empirical characteristic function."""

from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from skstable._fitting.standard_errors import LowCoverageRegion
from skstable._utils import Array, Count, check_count, check_flag
from skstable.estimators._shared import MAX_POINTS, Grid, IteratedRegression

# Koutrouvelis tabulates the recommended numbers of frequencies at these sample sizes.
_SAMPLE_SIZES = np.array([200, 800, 1600])
# Each row holds an alpha, and then the number of frequencies of the modulus regression at each
# size.
_MODULUS_POINTS = np.array([
    [0.3, 134, 124, 118], [0.5, 86, 68, 56], [0.7, 30, 24, 20], [0.9, 28, 22, 18],
    [1.1, 24, 18, 15], [1.3, 22, 16, 14], [1.5, 11, 11, 11], [1.9, 9, 9, 10],
])  # fmt: skip
# This table has the same layout, and gives the number of frequencies of the phase regression.
_PHASE_POINTS = np.array([
    [0.3, 70, 68, 66], [0.5, 40, 38, 36], [0.7, 24, 16, 16], [0.9, 14, 14, 14],
    [1.1, 16, 18, 17], [1.5, 12, 14, 15], [1.9, 9, 10, 11],
])  # fmt: skip
# This is the spacing of the phase frequencies. The modulus regression uses every second one.
_SPACING = np.pi / 50
# The weights are computed for an alpha clipped to this range, because at alpha = 2 nearly all the
# weight would fall on the first frequency.
_WEIGHT_ALPHA_RANGE = 0.3, 1.9
# A frequency with a smaller weight holds only noise, and would make the standard errors overflow.
_MIN_WEIGHT = 1e-12


@lru_cache(maxsize=64)
def _tables_at(n: int) -> list[tuple[Array, Array]]:
    """Return (alphas, numbers of frequencies) at sample size `n`, for the modulus and the phase."""
    return [
        (table[:, 0].copy(), np.array([np.interp(n, _SAMPLE_SIZES, row[1:]) for row in table]))
        for table in (_MODULUS_POINTS, _PHASE_POINTS)
    ]


def _leading_ones(counts: Array) -> Array:
    """Return a matrix whose row i holds ``counts[i]`` ones, followed by zeros."""
    return (np.arange(counts.max()) < counts[:, None]).astype(float)


def _precision(alpha: Array, t: Array) -> Array:
    """Return the inverse variance of ``log(-log |cf(t)|)`` at scale 1, up to a constant factor."""
    power = t**alpha
    # This is |cf(t)| ** 2 - 1.
    square_m1 = np.expm1(-2 * power)
    weight = (1 + square_m1) * power * power / (np.expm1(-power * 2**alpha) - 2 * square_m1)
    return weight * (weight > _MIN_WEIGHT)


class Koutrouvelis(IteratedRegression):
    r"""Iterated least squares on the empirical characteristic function.

    The regressions are those of `KogonWilliams`, at the frequencies :math:`\pi k / 25`,
    :math:`k \le K` for the modulus and :math:`\pi l / 50`, :math:`l \le L` for the phase. Each pass
    standardises the data by the estimates of the previous pass. Its range is ``alpha >= 0.3`` and
    any beta.

    Parameters
    ----------
    n_points, n_phase_points : int or "auto", default="auto"
        K and L, from 2 to 1000. ``"auto"`` interpolates the paper's tables by alpha and sample
        size, anew in each pass.
    weighted : bool, default=True
        Whether the modulus regression weights each point by the inverse of its variance. The paper
        does not, although the last points are mostly noise in a small sample. Without weights, at
        n = 200 and alpha = 1.3 the MSE of alpha is 40% higher.
    max_iter : int, default=10
        Limit on the number of passes.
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
    n_points_, n_phase_points_ : ndarray of shape (n_features,), or int
        K and L in the last pass.
    raw_alpha_ : ndarray of shape (n_features,), or float
        The estimate of alpha before it is cut to [0.1, 2].
    n_iter_, converged_ : ndarray of shape (n_features,), or scalar
        Iterations made, and whether `tol` was met.

    See Also
    --------
    KogonWilliams : One pass, at fixed frequencies.

    References
    ----------
    Koutrouvelis (1980), "Regression-type estimation of the parameters of stable laws".

    Examples
    --------
    >>> from skstable import Koutrouvelis, Stable
    >>> x = Stable(1.5, 0.3).rvs(100_000, random_state=0)
    >>> round(Koutrouvelis().fit(x).alpha_, 1)
    1.5
    """

    n_points_: Any
    n_phase_points_: Any
    _attributes: ClassVar = {
        "n_points": 0,
        "n_phase_points": 0,
        "raw_alpha": np.nan,
        "n_iter": 0,
        "converged": False,
    }
    _low_coverage_regions = (LowCoverageRegion(n_below=200), LowCoverageRegion(tail_below=15))
    _default_grid: ClassVar = {"n_points": ["auto", 6, 10, 15, 25]}

    def __init__(
        self,
        *,
        n_points: Count | str = "auto",
        n_phase_points: Count | str = "auto",
        weighted: bool = True,
        max_iter: Count = 10,
        tol: float = 2.0,
        beta: float | None = None,
        parameterization: str = "S0",
        nan_policy: str = "raise",
        on_error: str = "raise",
        n_jobs: Count | None = None,
    ) -> None:
        self.n_points: Any = n_points
        self.n_phase_points: Any = n_phase_points
        self.weighted = weighted
        self.max_iter = max_iter
        self.tol = tol
        self.beta = beta
        super().__init__(parameterization, nan_policy, on_error, n_jobs)

    def _check_settings(self) -> None:
        check_count("n_points", self.n_points, 2, MAX_POINTS, auto=True)
        check_count("n_phase_points", self.n_phase_points, 2, MAX_POINTS, auto=True)
        check_flag("weighted", self.weighted)

    def _grid_settings(self, alpha: Array, n: int) -> dict[str, Array]:
        """Return the numbers of frequencies of each series, and the alpha that sets its weights."""
        low, high = _WEIGHT_ALPHA_RANGE
        chosen = {"grid_alpha": np.minimum(np.maximum(alpha, low), high)}
        settings = {"n_points": self.n_points, "n_phase_points": self.n_phase_points}
        for (name, setting), table in zip(settings.items(), _tables_at(n), strict=True):
            if setting == "auto":
                chosen[name] = (np.interp(alpha, *table) + 0.5).astype(int)
            else:
                chosen[name] = np.full(alpha.size, setting)
        return chosen

    def _grid(self, grid_settings: dict[str, Array]) -> Grid:
        modulus = _leading_ones(grid_settings["n_points"])
        phase = _leading_ones(grid_settings["n_phase_points"])
        if self.weighted:
            t = 2 * _SPACING * np.arange(1, modulus.shape[1] + 1)
            modulus *= _precision(grid_settings["grid_alpha"][:, None], t)
        return Grid(_SPACING, _SPACING, slice(1, 2 * modulus.shape[1], 2), modulus, phase)
