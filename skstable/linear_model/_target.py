"""The target of a regression: how it was rounded or censored, and its standardised values."""

from typing import Any, NamedTuple

import numpy as np

from skstable._fitting.recorded import (
    MIN_VALUES,
    Intervals,
    Recording,
    read_recording,
    take_optional,
)
from skstable._numerics.table import MAX_STANDARDISED
from skstable._utils import Array, Diagnostics
from skstable.linear_model._design import centre_and_spread


class Target(NamedTuple):
    """The target of a regression, standardised to ``(y - centre) / spread``.

    Attributes
    ----------
    observed : Intervals
        The interval in which each true value lies. Its ends are equal for an exact value.
    imputed : ndarray of shape (n_samples,)
        Each exact value, and a random value within the interval of each rounded or censored one.
        The likelihood does not use them, but starts and residuals need one number for each row.
    centre, spread : float
        The median of y, or 0 without an intercept, and its interquartile range.
    recording : Recording
        The limits and the tick of y, in the data's units.
    """

    observed: Intervals
    imputed: Array
    centre: float
    spread: float
    recording: Recording


def _impute(observed: Intervals, values: Array) -> Array:
    """Return a random value within each interval, so that no two rows are tied."""
    (low, high), uniform = observed, np.random.default_rng(0).random(values.size)
    # A censored value is put an exponential distance beyond its limit, on the scale of the others.
    uncensored = values[np.isfinite(low) & np.isfinite(high)]
    beyond = -np.log1p(-uniform) * (centre_and_spread(uncensored[:, None], None)[1][0] or 1.0)
    imputed = np.where(high == np.inf, low + beyond, low + uniform * (high - low))
    return np.where(low == -np.inf, high - beyond, imputed)


def _read_exact_rows(
    y: Array, weights: Array | None, limits: Any, resolution: Any
) -> tuple[Array, Array | None, Recording, Diagnostics]:
    """Return `y` and its weights as `read_recording` adjusts them, with its other two results."""
    keeps_values = limits is None and resolution is None and weights is None
    order = None if keeps_values else y.argsort()
    ordered = np.sort(y) if order is None else y[order]
    ordered_weights = None if weights is None else weights[None, order]
    found = read_recording(ordered[None], ordered_weights, limits, resolution)
    if failures := found.diagnostics.failures:
        raise ValueError(f"StableRegressor cannot fit y: {min(failures)}.")
    assert found.recording is not None
    diagnostics = Diagnostics({f"in y, {cause}": True for cause in found.diagnostics.warnings})
    if order is not None:
        ranks = np.empty_like(order)
        ranks[order] = np.arange(order.size)
        y = found.values[0, ranks]
        weights = None if found.weights is None else found.weights[0, ranks]
    return y, weights, Recording(*found.recording[0].tolist()), diagnostics


def standardise_target(
    y: Array,
    weights: Array | None,
    censored: Array | None,
    limits: Any,
    resolution: Any,
    centred: bool,
) -> tuple[Target, Array | None, Diagnostics]:
    """Find how `y` was recorded, and return the `Target`, the weights to fit and the warnings.

    `censored` is 1 or -1 in the rows where y is only a lower or an upper bound. The regressor's
    settings `limits` and `resolution` describe the other rows. `centred` subtracts the median.
    """
    if censored is None:
        y, weights, recording, diagnostics = _read_exact_rows(y, weights, limits, resolution)
    else:
        if np.count_nonzero(exact := censored == 0) < MIN_VALUES:
            raise ValueError(
                f"StableRegressor cannot fit y: under {MIN_VALUES} rows are not censored."
            )
        exact_y, exact_weights, recording, diagnostics = _read_exact_rows(
            y[exact], take_optional(weights, exact), limits, resolution
        )
        y = y.copy()
        y[exact] = exact_y
        if exact_weights is not None:
            weights = np.ones(y.size) if weights is None else weights.copy()
            weights[exact] = exact_weights

    (median,), (spread,) = centre_and_spread(y[:, None], weights)
    centre, spread = median if centred else 0.0, spread or abs(median) or 1.0
    values = ((y - centre) / spread).clip(-MAX_STANDARDISED, MAX_STANDARDISED)
    observed = Intervals.exact(values)
    if recording.is_censored or recording.tick > 0:
        observed = Intervals(*recording.in_units(centre, spread).intervals(values))
    if censored is not None:
        low = np.where(censored < 0, -np.inf, np.where(censored > 0, values, observed.low))
        high = np.where(censored > 0, np.inf, np.where(censored < 0, values, observed.high))
        observed = Intervals(low, high)
    if not observed.all_exact:
        values = _impute(observed, values)
    return Target(observed, values, centre, spread, recording), weights, diagnostics
