"""Axes that are linear in the body and logarithmic in the tails. It needs matplotlib to import."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.ticker import Locator, MaxNLocator, StrMethodFormatter

# Ticks are at least the length of the axis over this apart.
_MOST_TICKS = 9


@dataclass(frozen=True)
class _Stretch:
    """``arcsinh((x - origin) / width)``. `step` is the power of ten above the body's half width."""

    origin: float
    width: float
    step: float

    def forward(self, x: Any) -> Any:
        return np.arcsinh((x - self.origin) / self.width)

    def inverse(self, y: Any) -> Any:
        return self.origin + self.width * np.sinh(np.clip(y, -600, 600))


class _StretchLocator(Locator):
    """Ticks at 1 and 3 times powers of ten from the origin, or even ones in a close view."""

    def __init__(self, stretch: _Stretch) -> None:
        self.stretch = stretch

    def __call__(self) -> Any:
        assert self.axis is not None
        return self.tick_values(*sorted(self.axis.get_view_interval()))

    def tick_values(self, vmin: float, vmax: float) -> Any:
        stretch = self.stretch
        room = (stretch.forward(vmax) - stretch.forward(vmin)) / _MOST_TICKS
        offsets, last = [0.0], 0.0
        for offset in np.outer(stretch.step * 10.0 ** np.arange(-1, 120), [1, 3]).ravel():
            if (at := np.arcsinh(offset / stretch.width)) - last > room:
                offsets, last = [-offset, *offsets, offset], at
        # Far from the origin, its own digits are rounded away.
        grain = 10.0 ** np.floor(np.log10(np.where(offsets, np.abs(offsets), stretch.step)) + 1e-9)
        ticks = np.round((stretch.origin + np.array(offsets)) / grain) * grain + 0.0
        ticks = ticks[(vmin <= ticks) & (ticks <= vmax)]
        return ticks if ticks.size > 2 else MaxNLocator(5).tick_values(vmin, vmax)


def stretch_axis(
    ax: Any, name: str, centre: float, unit: float, limits: tuple[float, float]
) -> None:
    step = 10.0 ** np.ceil(np.log10(unit))
    stretch = _Stretch(round(centre / step) * step, 2 * unit, step)
    getattr(ax, f"set_{name}scale")("function", functions=(stretch.forward, stretch.inverse))
    axis = getattr(ax, f"{name}axis")
    axis.set_major_locator(_StretchLocator(stretch))
    axis.set_major_formatter(StrMethodFormatter("{x:.8g}"))
    low, high = stretch.forward(np.array(limits))
    margin = 0.03 * (high - low)
    getattr(ax, f"set_{name}lim")(stretch.inverse(low - margin), stretch.inverse(high + margin))
