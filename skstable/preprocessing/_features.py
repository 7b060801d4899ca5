"""A transformer that turns whole series into the parameters of their fitted laws."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted, validate_data

from skstable._fitting import Fits
from skstable._fitting.batches import BatchFitter
from skstable._numerics import PARAMETER_NAMES
from skstable._utils import Array, Diagnostics, check_choice, column_labeller, warn, with_place
from skstable._utils.tables import (
    as_table,
    fitted_names,
    read_channels,
    read_input,
    read_ragged,
    read_table,
    warn_if_columns_swapped,
)
from skstable.estimators import BaseStableEstimator
from skstable.preprocessing._base import ParameterFeatureTransformer
from skstable.preprocessing._prefilter import PREFILTERS, filter_rows, filter_series

# Fewer series than this may well share an estimate by chance, since half of all normal samples give
# alpha = 2.
_MIN_SERIES_FOR_CONSTANT_WARNING = 5


class TailIndexFeatures(ParameterFeatureTransformer):
    """Treat each row as a series, and turn it into the parameters of its fitted law.

    Series may differ in length: pass a list of arrays, or one column of lists, as
    ``groupby(id)[value].agg(list)`` gives. In an ordinary table, NaN pads the shorter ones. A row
    that is too short or too flat to fit gives NaN, and one warning names all such rows.
    With five or more series, another warning reports any estimated feature that is the same for
    all of them.

    Several channels come as an array of shape (n_series, n_channels, n_times), a list of arrays
    of shape (n_channels, n_times), or several columns of lists. The output runs channel by channel.

    Parameters
    ----------
    estimator : estimator, optional
        The estimation method; `KogonWilliams` by default. Its `n_jobs` sets the number of workers
        that fit the rows.
    features : sequence of str, default=("alpha", "beta", "scale", "loc")
        The columns of the output. ``"tail_index"`` is alpha, but for `Hill` it may exceed 2.
        `TemperedMaximumLikelihood` adds ``"left_rate"`` and ``"right_rate"``.
        `GeneralizedPareto` has ``"shape"`` and ``"scale"``, which are then the default, and a
        ``"tail_index"`` that is cut to 1,000.
    prefilter : {"difference", "autoregression"}, optional
        Fit the first differences of each series, or the residuals of an autoregression that is
        robust to outliers. Either filter uncovers shocks that a trend or a periodic signal hides.
        The autoregression is fitted to each series separately. It has 16 lags, or 8 for fewer than
        about 1,000 values, 4 for fewer than 140, and 2 for fewer than 36. Missing values can also
        reduce the number of lags. A difference or residual that needs a missing value is left out.

    Attributes
    ----------
    estimator_ : estimator
        The copy of `estimator` that `transform` applies.

    See Also
    --------
    RollingTailFeatures : Fitted parameters of a moving window.

    Examples
    --------
    >>> from skstable import Stable, TailIndexFeatures
    >>> series = Stable([[1.2], [1.7]]).rvs((2, 100_000), random_state=0)
    >>> TailIndexFeatures(features=["alpha"]).fit_transform(series).round(1)
    array([[1.2],
           [1.7]])
    """

    # This is true if `fit` saw ragged series or channels, so that `transform` accepts any length.
    _any_width = False
    # This is the number of channels that `fit` saw, or 0 if the input had no axis for channels.
    _n_channels = 0
    prefilter: str | None = None

    def __init__(
        self,
        estimator: BaseStableEstimator | None = None,
        features: Sequence[str] = PARAMETER_NAMES,
        prefilter: str | None = None,
    ) -> None:
        self.estimator = estimator
        self.features = features
        self.prefilter = prefilter

    def _check_prefilter(self) -> None:
        if self.prefilter is not None:
            check_choice("prefilter", self.prefilter, PREFILTERS)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and record the columns of `X`; `y` is ignored."""
        method, X = self._start_fit(), as_table(X)
        self._check_prefilter()
        channels, names = read_channels(X)
        series = None if channels else read_ragged(X)
        is_list = isinstance(X, list | tuple)
        ragged = series is not None and not (is_list and len({*map(len, series)}) == 1)
        self._n_channels, self._any_width = len(channels), ragged or bool(channels)
        if self._any_width:
            vars(self).pop("feature_names_in_", None)
            if hasattr(X, "columns"):
                validate_data(self, X, skip_check_array=True)
            self.n_features_in_, self._names = max(1, len(channels)), names
        else:
            read_input(self, X, reset=True, allow_1d=False, allow_nan=True)
        self.estimator_ = method
        return self

    def _read(self, X: Any) -> list[Array | list[Array]]:
        """Validate `X`, and return the series of each channel as a 2-D array or a list."""
        channels, _ = read_channels(X)
        if (found := max(1, len(channels))) != (expected := max(1, self._n_channels)):
            raise ValueError(
                f"X has {found} channel(s), but {type(self).__name__} was fitted to {expected}."
            )
        if not channels and (series := read_ragged(X)) is not None:
            channels = [series]
        if channels:
            if self._any_width and hasattr(X, "columns"):
                validate_data(self, X, reset=False, skip_check_array=True)
                warn_if_columns_swapped(self, X)
            return channels
        if self._any_width:
            return [read_table(X, allow_1d=False, allow_nan=True).values]
        return [read_input(self, X, reset=False, allow_1d=False, allow_nan=True).values]

    def _fit_channel(self, series: Array | list[Array]) -> Fits:
        """Apply the prefilter, if there is one, and fit a law to each series of one channel."""
        fitter, name = BatchFitter(self.estimator_), self.prefilter
        if isinstance(series, list):
            return fitter.fit_series(filter_series(name, series) if name else series)
        return fitter.fit_rows(filter_rows(name, series) if name else series, ragged=True)

    def _warn_if_constant(self, fits: Fits, features: Array, where: str) -> None:
        """Warn about estimated features that are the same for all series, although the fits differ.

        `where` is the phrase that names the channel in the message, or an empty string.
        """
        features, parameters = features[fits.succeeded], fits.parameters[fits.succeeded]
        if len(features) < _MIN_SERIES_FOR_CONSTANT_WARNING or (parameters == parameters[0]).all():
            return
        fitter = BatchFitter(self.estimator_)
        free = dict(zip(fitter.names, fitter.free, strict=False), tail_index=fitter.free[0])
        constant = {
            name: column[0]
            for name, column in zip(self._feature_names(), features.T, strict=True)
            if free.get(name) and (column == column[0]).all()
        }
        if "tail_index" in self._feature_names() and "tail_index" not in constant:
            constant.pop("alpha", None)
        if "beta" in constant and (fits["alpha"][fits.succeeded] == 2).all():
            del constant["beta"]  # It has no effect at alpha = 2.
        if not constant:
            return
        advice = ""
        if 2 in (constant.get("alpha"), constant.get("tail_index")):
            if fits.tail_index is None:
                advice = ' For light tails, use Hill() with features=["tail_index"].'
            else:
                advice = ' Use features=["tail_index"], which may pass 2.'
            if self.prefilter != "autoregression":
                advice += ' If a hum or a trend hides the tails, set prefilter="autoregression".'
        values = " and ".join(f"{name} is {value:g}" for name, value in constant.items())
        warn(
            f"{type(self).__name__}: {values} for every series{where}, and a constant feature "
            f"tells nothing.{advice}"
        )

    def transform(self, X: Any) -> Array:
        """Return the features of each series in `X`, of shape (n_series, n_features_out)."""
        check_is_fitted(self)
        self._check_prefilter()
        channels, label = self._read(as_table(X)), column_labeller(fitted_names(self))
        out, diagnostics = [], Diagnostics(n_series=len(channels[0]))
        for number, series in enumerate(channels):
            fits = self._fit_channel(series)
            where = f" in channel {label(number)}" if self._n_channels > 1 else ""
            after = f" after the {self.prefilter}" if self.prefilter else ""
            for cause, applies in fits.diagnostics.warnings.items():
                diagnostics.warn(with_place(cause, where), applies)
            for cause, applies in fits.diagnostics.failures.items():
                diagnostics.fail(cause + where + after, applies)
            out.append(self._features_from_fits(fits))
            self._warn_if_constant(fits, out[-1], where)
        self._report(diagnostics, str, "row")
        return np.hstack(out)

    def _upgraded(self, version: int) -> None:
        if version < 3:
            self.prefilter = None

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names in `features`, or names like ``x0_alpha`` for several channels."""
        check_is_fitted(self)
        frame_names = self._names if self._n_channels > 1 else None
        channels, names = self._input_names(input_features, frame_names), self._feature_names()
        if self._n_channels > 1:
            names = [f"{channel}_{name}" for channel in channels for name in names]
        return np.array(names, dtype=object)
