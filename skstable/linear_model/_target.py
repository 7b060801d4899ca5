"""A regression's target, as it was recorded."""

from typing import Any, NamedTuple

import numpy as np

from skstable._fitting.recorded import Intervals, Recording, read_recording
from skstable._numerics.table import MAX_STANDARDISED
from skstable._utils import Array, Diagnostics
from skstable.linear_model._design import centre_and_spread


class Target(NamedTuple):
    """Its values are ``(y - centre) / spread``."""

    observed: Intervals
    # A number for each row, inside its interval and tied with no other. Only starts look at them.
    stand_ins: Array
    centre: float
    spread: float


def recorded_target(
    y: Array, weights: Array | None, limits: Any, resolution: Any
) -> tuple[Array, Array | None, Recording, Diagnostics]:
    """The values and weights to fit, how they were recorded, and what to warn of."""
    plain = limits is None and resolution is None and weights is None
    order = None if plain else y.argsort()
    ordered = np.sort(y) if order is None else y[order]
    ordered_weights = None if weights is None else weights[None, order]
    found = read_recording(ordered[None], ordered_weights, limits, resolution)
    if failures := found.diagnostics.failures:
        raise ValueError(f"StableRegressor cannot fit y: {min(failures)}.")
    assert found.recording is not None
    diagnostics = Diagnostics({f"in y, {cause}": True for cause in found.diagnostics.warnings})
    if order is not None:
        back = np.empty_like(order)
        back[order] = np.arange(order.size)
        y, weights = (
            found.values[0, back],
            None if found.weights is None else found.weights[0, back],
        )
    return y, weights, Recording(*found.recording[0].tolist()), diagnostics


def standard_target(y: Array, weights: Array | None, recording: Recording, centred: bool) -> Target:
    (median,), (spread,) = centre_and_spread(y[:, None], weights)
    centre, spread = median * centred, spread or abs(median) or 1.0
    values = ((y - centre) / spread).clip(-MAX_STANDARDISED, MAX_STANDARDISED)
    if not (recording.is_censored or recording.tick > 0):
        return Target(Intervals.exact(values), values, centre, spread)

    low, high = recording.in_units(centre, spread).intervals(values)
    uniform = np.random.default_rng(0).random(y.size)
    # A censored value is put an exponential distance beyond its limit, on the scale of the others.
    inside = values[np.isfinite(low) & np.isfinite(high)]
    beyond = -np.log1p(-uniform) * (centre_and_spread(inside[:, None], None)[1][0] or 1.0)
    stand_ins = np.where(high == np.inf, low + beyond, low + uniform * (high - low))
    stand_ins = np.where(low == -np.inf, high - beyond, stand_ins)
    return Target(Intervals(low, high), stand_ins, centre, spread)
