"""Fitted parameters of whole series, as features."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted, validate_data

from skstable._fitting import Fits
from skstable._fitting.batches import BatchFitter
from skstable._numerics import ALPHA, PARAMETER_NAMES
from skstable._utils import Array, Diagnostics, check_choice, column_labeller, warn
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
from skstable.preprocessing._base import FitFeatures
from skstable.preprocessing._prefilter import PREFILTERS, filter_rows, filter_series

# Fewer series may well share a value by chance: half of all normal samples have alpha = 2.
_LEAST_TO_BE_CONSTANT = 5


class TailIndexFeatures(FitFeatures):
    """Turn each row, a series, into the parameters of its fitted law.

    Series may differ in length: pass a list of arrays, or one column of lists, as
    ``groupby(id)[value].agg(list)`` gives. In an ordinary table, NaN pads the shorter ones. A row
    that is too short or too flat to fit gives NaN, and one warning names all such rows.
    Another tells of an estimated feature that is the same for five or more series, and for all.

    Several channels come as an array of shape (n_series, n_channels, n_times), a list of arrays
    of shape (n_channels, n_times), or several columns of lists. The output runs channel by channel.

    Parameters
    ----------
    estimator : estimator, optional
        The method; `KogonWilliams` by default. Its `n_jobs` shares out the rows.
    features : sequence of str, default=("alpha", "beta", "scale", "loc")
        The columns of the output. ``"tail_index"`` is alpha, except that for `Hill` it may pass 2.
        `TemperedMaximumLikelihood` adds ``"left_rate"`` and ``"right_rate"``.
    prefilter : {"difference", "autoregression"}, optional
        Fit the steps of each series, or the errors of a linear predictor that outliers do not
        bend. Either uncovers shocks under a trend or a hum. The predictor is fitted to each series
        and has 16 lags; 8 for under about 1,000 values, 4 for under 140 and 2 for under 36.
        Gaps shorten it too. A step or error that needs a missing value is left out.

    Attributes
    ----------
    estimator_ : estimator
        The copy of `estimator` that `transform` applies.

    See Also
    --------
    RollingTailFeatures : The same for a moving window.

    Examples
    --------
    >>> from skstable import Stable, TailIndexFeatures
    >>> series = Stable([[1.2], [1.7]]).rvs((2, 100_000), random_state=0)
    >>> TailIndexFeatures(features=["alpha"]).fit_transform(series).round(1)
    array([[1.2],
           [1.7]])
    """

    # Whether `fit` saw series of no fixed length.
    _any_width = False
    # The number of channels that `fit` saw; 0 for input that has no axis for them.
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
        listed = isinstance(X, list | tuple)
        ragged = series is not None and not (listed and len({*map(len, series)}) == 1)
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
        """The series of each channel."""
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
        fitter, name = BatchFitter(self.estimator_), self.prefilter
        if isinstance(series, list):
            return fitter.fit_series(filter_series(name, series) if name else series)
        return fitter.fit_rows(filter_rows(name, series) if name else series, ragged=True)

    def _warn_if_constant(self, fits: Fits, features: Array, where: str) -> None:
        """Tell of estimated features that cannot tell the series apart, though the fits differ."""
        features, parameters = features[fits.succeeded], fits.parameters[fits.succeeded]
        if len(features) < _LEAST_TO_BE_CONSTANT or (parameters == parameters[0]).all():
            return
        fitter = BatchFitter(self.estimator_)
        free = dict(zip(fitter.names, fitter.free, strict=False), tail_index=fitter.free[ALPHA])
        constant = {
            name: column[0]
            for name, column in zip(self._names_out(), features.T, strict=True)
            if free.get(name) and (column == column[0]).all()
        }
        if "tail_index" in self._names_out() and "tail_index" not in constant:
            constant.pop("alpha", None)
        if (parameters[:, ALPHA] == 2).all():  # beta then means nothing
            constant.pop("beta", None)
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
        """The features of each series in `X`, of shape (n_series, n_features_out)."""
        check_is_fitted(self)
        self._check_prefilter()
        channels, label = self._read(as_table(X)), column_labeller(fitted_names(self))
        out, diagnostics = [], Diagnostics(n_series=len(channels[0]))
        for number, series in enumerate(channels):
            fits = self._fit_channel(series)
            where = f" in channel {label(number)}" if self._n_channels > 1 else ""
            after = f" after the {self.prefilter}" if self.prefilter else ""
            for cause, applies in fits.diagnostics.warnings.items():
                # Keep the type of the cause, because an `AtBound` one is not reported.
                diagnostics.warn(type(cause)(cause + where), applies)
            for cause, applies in fits.diagnostics.failures.items():
                diagnostics.fail(cause + where + after, applies)
            out.append(self._select(fits))
            self._warn_if_constant(fits, out[-1], where)
        self._report(diagnostics, str, "row")
        return np.hstack(out)

    def _upgraded(self, version: int) -> None:
        self.prefilter = None

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The names in `features`; with several channels, names such as ``x0_alpha``."""
        check_is_fitted(self)
        of_frame = self._names if self._n_channels > 1 else None
        channels, names = self._input_names(input_features, of_frame), self._names_out()
        if self._n_channels > 1:
            names = [f"{channel}_{name}" for channel in channels for name in names]
        return np.array(names, dtype=object)
