"""Diagnostic plots, as scikit-learn ``Display`` classes. They need matplotlib.

A display holds the numbers of a plot. Its ``from_...`` methods compute and draw them, and its
``plot`` method draws them again.

- `_base`: the base class, the drawing helper, and the column of data that most displays show.
- `_density`: the fitted density over a histogram.
- `_probability`: Q-Q, P-P and tail plots.
- `_diagnostics`: the density, tail, Q-Q and P-P plots in one figure.
- `_methods`: plots that explain the regression, Hill and PIT estimators.
- `_objective`: contours of the likelihood or a spacing criterion over alpha and beta.
- `_distances`: Mahalanobis distances under an elliptical fit.
- `_backtest`: forecasts of the value at risk over time.
- `_lorenz`: Lorenz curves.
- `_stretch`: an axis scale that is linear near the centre and logarithmic in the tails.
"""

from skstable.plotting._backtest import BacktestDisplay
from skstable.plotting._density import DensityDisplay
from skstable.plotting._diagnostics import DiagnosticsDisplay
from skstable.plotting._distances import DistanceDisplay
from skstable.plotting._lorenz import LorenzDisplay
from skstable.plotting._methods import CFRegressionDisplay, HillDisplay, PITScaleDisplay
from skstable.plotting._objective import ObjectiveDisplay
from skstable.plotting._probability import PPDisplay, QQDisplay, TailDisplay

__all__ = [
    "BacktestDisplay",
    "CFRegressionDisplay",
    "DensityDisplay",
    "DiagnosticsDisplay",
    "DistanceDisplay",
    "HillDisplay",
    "LorenzDisplay",
    "ObjectiveDisplay",
    "PITScaleDisplay",
    "PPDisplay",
    "QQDisplay",
    "TailDisplay",
]
