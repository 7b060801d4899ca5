"""The base class of the scalers, which use scikit-learn's method where no stable law fits."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from skstable._fitting import Fits
from skstable._fitting.batches import FittedColumns
from skstable._fitting.models import fit_unreported, row_arguments, sample_weight_from
from skstable._fitting.recorded import without_noise
from skstable._numerics import PARAMETER_NAMES
from skstable._utils import Array, Diagnostics, silence
from skstable._utils.tables import read_weights
from skstable.estimators import MaximumLikelihood
from skstable.preprocessing._base import ColumnLawTransformer

# A column with ties and no more distinct values than this does not determine four parameters.
_MAX_LEVELS = 4
# A fit has collapsed onto a tied value if that value has more than one of these shares of the
# column, and the others typically lie more than the paired number of scales from it. Even at alpha
# = 0.1, a stable value typically lies only about 40 scales from the median.
_COLLAPSE = (0.5, 30.0), (0.1, 1e3)
# Weighted rows are replaced by at most this many quantiles, since scikit-learn takes no weights.
_MAX_RESAMPLED = 100_000
# Only about this many rows are read to find out whether a column has ties at all.
_ROWS_SCREENED = 256
# A fit can have collapsed onto rounding noise only if some value is this many scales from it.
_MIN_REACH_OF_NOISY = 1e4

_FALLBACK = (
    "no sound stable fit exists, as for an indicator or a column that is mostly one value, so "
    "{} is used instead (nothing needs to be done; fallback_ marks these columns)"
)


def _is_collapsed(column: Array, scale: float) -> bool:
    """Return whether ties make a fitted law of this `scale` meaningless for a column."""
    points, counts = np.unique(without_noise(column[~np.isnan(column)]), return_counts=True)
    if points.size <= _MAX_LEVELS:
        return True
    distances = np.abs(np.delete(points, counts.argmax()) - points[counts.argmax()]) / scale
    typical = np.median(np.repeat(distances, np.delete(counts, counts.argmax())))
    return any(
        counts.max() > share * counts.sum() and typical > limit for share, limit in _COLLAPSE
    )


def _unsound_columns(values: Array, fits: Fits) -> Array:
    """Return the mask of the columns that have estimates, but only as an artefact of their ties."""
    unsound = np.zeros(len(fits), dtype=bool)
    for name in "held", "undetermined":  # The search was stopped by its guard against ties.
        unsound |= fits.statistics.get(name, False)
    screened = np.sort(values[:: len(values) // _ROWS_SCREENED + 1], axis=0)
    may_have_ties = (screened[1:] == screened[:-1]).any(axis=0) | np.isnan(screened[-1])
    with np.errstate(over="ignore"):
        width = np.fmax.reduce(values) - np.fmin.reduce(values)
        may_have_ties |= width > _MIN_REACH_OF_NOISY * fits["scale"]
    for j in np.flatnonzero(may_have_ties & fits.succeeded & ~unsound):
        unsound[j] = _is_collapsed(values[:, j], fits["scale"][j])
    return unsound & fits.succeeded


def _unweighted(values: Array, weights: Array) -> Array:
    """Return rows whose columns have the weighted distributions of those of `values`.

    Small whole weights give the same result as repeating the rows.
    """
    size = int(np.clip(round(weights.sum()), min(len(values), _MAX_RESAMPLED), _MAX_RESAMPLED))
    out, levels = np.empty((size, values.shape[1])), (np.arange(size) + 0.5) / size
    for j, column in enumerate(values.T):
        order = column.argsort()
        cumulative = (weights * ~np.isnan(column))[order].cumsum()
        out[:, j] = column[order][cumulative.searchsorted(levels * cumulative[-1])]
    return out


class ScalerWithFallback(ColumnLawTransformer):
    """Base class of the transformers that can take any numeric column."""

    fallback_: Any
    # The name of scikit-learn's transformer for the columns that have no sound stable fit.
    _fallback_name: ClassVar[str]

    _default_estimator = partial(MaximumLikelihood, nan_policy="omit")

    __metadata_request__fit: ClassVar = {"sample_weight": None}

    @abstractmethod
    def _fit_fallback(self, values: Array, columns: Array, estimates: Array) -> None:
        """Fit scikit-learn's transformer to `values`, which holds the `columns` that need it.

        `estimates`, of shape (4, n_features), is NaN in those columns, and may be filled in.
        """

    def _learn_range(self, values: Array) -> None:
        """Note what the transformer needs of the training rows, other than their law."""

    def _choose_fallback(
        self, fitted: Any, values: Array, diagnostics: Diagnostics, label: Callable[[int], str]
    ) -> Array:
        """Return the mask of the columns that fall back, and report the problems of the others."""
        fallback = _unsound_columns(values, FittedColumns(fitted).fits)
        if fitted.on_error != "nan":
            fallback |= diagnostics.failed & ~np.isnan(values).all(axis=0)
            diagnostics.drop_failures_of(fallback)
        diagnostics.drop_warnings_of(fallback)
        reported = Diagnostics({_FALLBACK.format(self._fallback_name): fallback})
        reported.extend(diagnostics)
        # Only empty columns can still fail. As in scikit-learn, they give NaN by default.
        on_error = "nan" if self.estimator is None else fitted.on_error
        with silence("bounds"):
            reported.issue(type(self).__name__, label, on_error=on_error, inner=fitted)
        return fallback

    def fit(self, X: ArrayLike, y: Any = None, **fit_params: Any) -> Self:
        """Fit a law to each column of `X`, unless the estimator is a ``FrozenEstimator``.

        A 1-D series is one column, `y` is ignored, and a ``sample_weight`` goes to the estimator.
        """
        sample_weight = sample_weight_from(fit_params)
        self._forget_fit()
        method, table = self._copy_estimator(), self._read(X, reset=True, y=y)
        values, weights = table.values, read_weights(sample_weight, len(table.values))
        if weights is not None:
            values, weights = values[weights > 0], weights[weights > 0]
        self._learn_range(values)
        fallback = np.zeros(self.n_features_in_, dtype=bool)
        if (fitted := self._frozen_fit(X)) is None:
            fitted = method
            diagnostics = fit_unreported(
                method, X, **row_arguments(method, sample_weight=sample_weight)
            )
            fallback = self._choose_fallback(method, values, diagnostics, table.label)
        estimates = np.array([np.atleast_1d(getattr(fitted, f"{n}_")) for n in PARAMETER_NAMES])
        if fallback.any():
            estimates[:, fallback], rest = np.nan, values[:, fallback]
            rest = rest if weights is None else _unweighted(rest, weights)
            self._fit_fallback(rest, fallback, estimates)
        is_1d = np.ndim(fitted.alpha_) == 0
        self.alpha_, self.beta_, self.scale_, self.loc_ = (
            estimates[:, 0].tolist() if is_1d else estimates
        )
        self.estimator_, self.fallback_ = fitted, fallback.item() if is_1d else fallback
        return self

    def _upgraded(self, version: int) -> None:
        if version < 4 and "estimator_" in vars(self):
            self.fallback_ = np.zeros(self.n_features_in_, bool) if np.ndim(self.alpha_) else False
