"""The base class of the likelihood estimators that accept rounded or censored values."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting.batches import FittedColumns
from skstable._fitting.recorded import (
    Recorded,
    Recording,
    check_recording,
    given_limits,
    read_recording,
)
from skstable._utils import Array, PerColumn
from skstable.estimators._law_estimator import LawEstimator


class RecordedLikelihood(LawEstimator):
    """Base class of the estimators with the settings `limits` and `resolution`.

    These settings describe how the data were *recorded*: censored at the limits, and rounded to a
    grid whose step is called the *tick*. Such a value is known only to lie in an interval.
    """

    limits: Any
    resolution: Any
    resolution_: PerColumn
    n_iter_: Any
    converged_: Any
    _attributes: ClassVar = {"n_iter": 0, "converged": False, "resolution": np.nan}
    # Whether a value that is tied far too often always loses weight. If not, it does so only with
    # ``resolution="auto"``.
    _always_thins: ClassVar[bool] = False
    # Whether the law can have its peak at an extreme. The fit itself then warns of piles there.
    _may_explain_piles: ClassVar[bool] = False

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit one law to each column of `X`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_samples,)
            At least 5 values in each column. A 1-D series is one column.
        y : ignored
            If it is given, `X` must be 2-D.
        sample_weight : array-like of shape (n_samples,), optional
            Frequency weights: how many times each row counts. Standard errors take their sum as the
            sample size.

        Returns
        -------
        self
        """
        return self._fit(X, y, sample_weight)

    @property
    def limits_(self) -> tuple[PerColumn, PerColumn]:
        """The lower and the upper limits that were used; infinite where there is none."""
        used = Recording.from_fits(FittedColumns(self).fits)
        return self._shaped(used.low.copy()), self._shaped(used.high.copy())

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_recording(self.limits, self.resolution)

    def _check_width(self, n_columns: int) -> None:
        """Raise a ValueError if `limits` is given by column, but not for `n_columns` columns."""
        if self.limits is not None and not isinstance(self.limits, str):
            pairs = given_limits(self.limits)
            if pairs.ndim == 2 and len(pairs) != n_columns:
                raise ValueError(
                    f"limits must have an entry for each of the {n_columns} columns; "
                    f"got {len(pairs)}."
                )

    def _recorded(self, values: Array, weights: Array | None, columns: Array | None) -> Recorded:
        """Return the sorted series with the limits and the tick that apply to each."""
        settings = self.limits, self.resolution
        return read_recording(
            values,
            weights,
            *settings,
            columns=columns,
            thin=self._always_thins,
            warns_of_piles=not self._may_explain_piles,
        )

    def _upgraded(self, version: int) -> None:
        """Add the settings and statistics that a pickle of an older format `version` lacks."""
        if version >= 3:
            return
        added = {"limits": None, "resolution": vars(self).get("resolution")}
        vars(self).update(added)
        if "_fits" not in vars(self):
            return
        self._fitted_with = {"limits": None, "resolution": None, **self._fitted_with}
        fits = self._fits
        # Format 1 kept the tick only among the settings.
        if version == 1 and (tick := self._fitted_with["resolution"]):
            fits["resolution"] = np.full(self.n_features_in_, float(tick))
            self.resolution_ = self._shaped(fits["resolution"])
        if "resolution" in fits:
            origin = np.nan_to_num(fits.get("grid_point", 0.0))
            entries = Recording(tick=fits["resolution"], origin=origin)
            fits["recording"] = np.column_stack(np.broadcast_arrays(*entries))
