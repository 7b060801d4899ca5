"""Diagnostic plots, as scikit-learn ``Display`` classes. They need matplotlib."""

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
