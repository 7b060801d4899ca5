"""An axis scale that is linear in the body of a sample and logarithmic in its tails.

Importing this module needs matplotlib.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator

# Ticks are at least the length of the axis divided by this number apart.
_MAX_TICKS = 9
# A label of more characters than this is written with an exponent, if that is shorter.
_MAX_PLAIN_LABEL = 5
# A digit is at most this wide, as a fraction of the size of the font.
_DIGIT_WIDTH = 0.65
# A line of text is this high, in the same unit.
_LINE_HEIGHT = 1.2


def _label(value: float, position: Any = None) -> str:
    """Return the text of a tick, such as "250" or "3e6"."""
    plain = f"{value:.8g}"
    short = np.format_float_scientific(value, 7, trim="-", exp_digits=1).replace("+", "")
    is_long = len(plain) > _MAX_PLAIN_LABEL or "e" in plain
    return min(plain, short.replace(".e", "e"), key=len) if is_long else plain


@dataclass(frozen=True)
class _Stretch:
    """The transformation ``arcsinh((x - origin) / width)`` of an axis.

    `step` is half the interquartile range, rounded up to a power of ten. The origin is a multiple
    of it.
    """

    origin: float
    width: float
    step: float

    def forward(self, x: Any) -> Any:
        return np.arcsinh((x - self.origin) / self.width)

    def inverse(self, y: Any) -> Any:
        return self.origin + self.width * np.sinh(np.clip(y, -600, 600))


class _StretchLocator(Locator):
    """Places ticks at 1 and 3 times powers of ten from the origin.

    If fewer than three of those are in view, it places evenly spaced ticks.
    """

    def __init__(self, stretch: _Stretch) -> None:
        self.stretch = stretch

    def __call__(self) -> Any:
        """Return the ticks in view, except where a label would touch a more central one."""
        axis: Any = self.axis
        ends, forward = np.sort(axis.get_view_interval()), self.stretch.forward
        ticks, is_horizontal = self.tick_values(*ends), axis.axis_name == "x"
        # Lengths are in units of the font's size. matplotlib allows a tick 3 of those, or 2 if the
        # axis is vertical.
        length = axis.get_tick_space() * (3 if is_horizontal else 2)
        places = length * forward(ticks) / np.ptp(forward(ends))
        widths = [
            _DIGIT_WIDTH * (len(_label(tick)) + 1) if is_horizontal else _LINE_HEIGHT
            for tick in ticks
        ]
        halves, kept = np.array(widths) / 2, np.zeros(len(ticks), dtype=bool)
        for k in np.abs(places).argsort():
            kept[k] = (np.abs(places - places[k]) >= halves + halves[k])[kept].all()
        return ticks[kept]

    def tick_values(self, vmin: float, vmax: float) -> Any:
        stretch = self.stretch
        min_spacing = (stretch.forward(vmax) - stretch.forward(vmin)) / _MAX_TICKS
        offsets, last = [0.0], 0.0
        for offset in np.outer(stretch.step * 10.0 ** np.arange(-1, 120), [1, 3]).ravel():
            if (position := np.arcsinh(offset / stretch.width)) - last > min_spacing:
                offsets, last = [-offset, *offsets, offset], position
        # Each tick is rounded to the leading digit of its offset, so that distant ticks do not
        # carry the digits of the origin.
        digit = 10.0 ** np.floor(np.log10(np.where(offsets, np.abs(offsets), stretch.step)) + 1e-9)
        ticks = np.round((stretch.origin + np.array(offsets)) / digit) * digit + 0.0
        ticks = ticks[(vmin <= ticks) & (ticks <= vmax)]
        return ticks if ticks.size > 2 else MaxNLocator(5).tick_values(vmin, vmax)


def stretch_axis(
    ax: Any, name: str, centre: float, unit: float, limits: tuple[float, float]
) -> None:
    """Give the axis `name`, ``"x"`` or ``"y"``, the arcsinh scale, and make it span `limits`.

    The scale is linear within a few times `unit` of `centre`, and logarithmic beyond.
    """
    step = 10.0 ** np.ceil(np.log10(unit))
    stretch = _Stretch(round(centre / step) * step, 2 * unit, step)
    getattr(ax, f"set_{name}scale")("function", functions=(stretch.forward, stretch.inverse))
    axis = getattr(ax, f"{name}axis")
    axis.set_major_locator(_StretchLocator(stretch))
    axis.set_major_formatter(FuncFormatter(_label))
    low, high = stretch.forward(np.array(limits))
    margin = 0.03 * (high - low)
    getattr(ax, f"set_{name}lim")(stretch.inverse(low - margin), stretch.inverse(high + margin))
