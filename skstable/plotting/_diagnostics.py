"""Four diagnostic plots of one fit in one figure."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skstable.plotting._base import Column, FromColumnMixin, pyplot
from skstable.plotting._density import DensityDisplay
from skstable.plotting._probability import PPDisplay, QQDisplay, TailDisplay

# These are the titles and the displays of the panels, row by row.
_PANELS: dict[str, Any] = {
    "Density": DensityDisplay,
    "Tails": TailDisplay,
    "Q-Q": QQDisplay,
    "Stabilised P-P": PPDisplay,
}


def _four_axes(ax: Any) -> Any:
    """Return `ax` as an array of four axes, or make a new 2 by 2 figure if it is None."""
    if ax is None:
        return pyplot().subplots(2, 2, figsize=(10, 7.5), layout="constrained")[1]
    if np.size(ax) != len(_PANELS):
        raise ValueError(f"ax must hold four axes; got {np.size(ax)}.")
    return np.asarray(ax)


@dataclass(eq=False, repr=False)
class DiagnosticsDisplay(FromColumnMixin):
    """The density, the tails, and the Q-Q and stabilised P-P plots of one fit.

    Make one with `from_estimator`, whose `ax`, if it is given, must hold four axes.

    Attributes
    ----------
    displays : list
        The display of each panel.
    ax_ : ndarray of matplotlib axes
        The four panels.
    figure_
        The figure that holds the panels.

    Examples
    --------
    >>> from skstable import McCulloch, Stable
    >>> from skstable.plotting import DiagnosticsDisplay
    >>> x = Stable(1.5).rvs(1000, random_state=0)
    >>> DiagnosticsDisplay.from_estimator(McCulloch().fit(x), x).ax_.shape
    (2, 2)
    """

    displays: list[Any]

    @classmethod
    def _from_column(cls, data: Column) -> Self:
        return cls([kind._from_column(data) for kind in _PANELS.values()])

    def plot(self, ax: Any = None, *, name: str | None = None, **style: Any) -> Self:
        """Draw the panels on the four matplotlib axes in `ax`, or in a new figure."""
        axes = _four_axes(ax)
        for title, display, panel in zip(_PANELS, self.displays, axes.flat, strict=True):
            display.plot(panel, name=name, **style)
            panel.set_title(title)
        self.ax_, self.figure_ = axes, axes.flat[0].figure
        return self
