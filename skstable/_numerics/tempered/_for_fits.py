"""The tempered stable log density and log tail with derivatives, fast enough for a fit.

They are computed by quadrature at Chebyshev nodes between the smallest and the largest value, and
interpolated elsewhere. `_form` describes the shape vector and the standard law.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from skstable._numerics.table import LogTerms, with_scale_and_location
from skstable._numerics.tempered._form import TemperedForm
from skstable._numerics.tempered._rays import HESSIAN_ENTRIES, N_SHAPE, TemperedQuadrature
from skstable._utils import Array

# Each panel is interpolated at this many Chebyshev nodes.
_N_NODES = 12
# Before any halving, a panel has this width in asinh((z - centre) / width).
_PANEL_WIDTH = 1.0
# A panel has converged when its last two Chebyshev coefficients are below this.
_TOLERANCE = 1e-7
# A panel is halved at most this many times, and then accepted as it is.
_MAX_HALVINGS = 4
# Above this log tail, the other tail would lose more than two digits to subtraction.
_MAX_LOG_TAIL = -0.01
_CHEBYSHEV_NODES = chebyshev.chebpts2(_N_NODES)
# This matrix maps values at the nodes to Chebyshev coefficients.
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_CHEBYSHEV_NODES, _N_NODES - 1)).T


class TemperedPanels:
    """A piecewise Chebyshev interpolant of one standard tempered law, with its derivatives.

    Calling it returns the log density or the log tail as `LogTerms`.

    Parameters
    ----------
    shape : ndarray of shape (4,)
    form : TemperedForm
        The meaning of `shape`, and the standardisation of the law.
    low, high : float
        The range of the values at which it will be called.
    density : bool
        Whether to give the density, or the tail on each value's side of the peak.

    Attributes
    ----------
    resolved : bool
        False if part of the range is outside the support, or too unlikely to be computed.
    peak, width : float
        The position of the peak, and the scale of its finest detail.
    """

    def __init__(
        self, shape: Array, form: TemperedForm, low: float, high: float, *, density: bool = True
    ) -> None:
        self._law = law = TemperedQuadrature(shape, form, low, high, density)
        self.peak, self.width = law.origin + law.centre, law.width
        first, last = self._position(np.array([low, high + 1e-9]))
        self.resolved = bool(last - first < 250) and not law.is_out_of_reach()
        if self.resolved:
            # A panel ends at the centre, since for small alpha the density is not smooth there.
            inner = np.arange(math.floor(first / _PANEL_WIDTH) + 1, last / _PANEL_WIDTH)
            edges = np.concatenate([[first], _PANEL_WIDTH * inner, [last]])
            self._fit_panels(edges[:-1], edges[1:] - edges[:-1])

    def _position(self, z: Array) -> Array:
        """Return ``y = asinh((z - peak) / width)``, keeping the digits of a very sharp peak."""
        return np.arcsinh((z - self._law.origin - self._law.centre) / self.width)

    def _fit_panels(self, left: Array, length: Array) -> None:
        """Fit a Chebyshev series on each panel, and halve the panels that have not converged.

        `left` and `length` give the initial panels, in ``y = asinh((z - centre) / width)``.
        """
        kept = []
        for halvings in range(_MAX_HALVINGS + 1):
            y = left[:, None] + length[:, None] * (1 + _CHEBYSHEV_NODES) / 2
            right = np.repeat(left + length / 2 > 0, _N_NODES)
            distance = np.copysign(self.width * np.sinh(y.ravel()), right - 0.5)
            values = self._law.integrate(self._law.centre + distance, right)
            series = values.reshape(-1, *y.shape).transpose(1, 0, 2) @ _TO_SERIES
            if not np.isfinite(series).all():
                self.resolved = False
                return
            error = np.abs(series[:, 0, -2:]).max(axis=1)
            split = (error > _TOLERANCE) & (halvings < _MAX_HALVINGS)
            kept.append((left[~split], length[~split], series[~split]))
            if not split.any():
                break
            length = np.tile(length[split] / 2, 2)
            left = np.concatenate([left[split], left[split] + length[: split.sum()]])
        left, length, series = (np.concatenate(parts) for parts in zip(*kept, strict=True))
        order = left.argsort()
        self._left, self._length, self._series = left[order], length[order], series[order]

    def _locate(self, z: Array) -> tuple[Array, Array]:
        """Return the position y of each value on the asinh axis, and the index of its panel."""
        y = self._position(z)
        return y, self._left[1:].searchsorted(y).astype(np.int16)

    def is_left(self, z: Array) -> Array:
        """Return whether the tail given at each value is the left one."""
        return (self._left + self._length / 2 < 0)[self._locate(z)[1]]

    def __call__(self, z: Array) -> LogTerms:
        """Return the log at `z`, with derivatives in the shape, the log scale and the location."""
        y, panel = self._locate(z)
        order = panel.argsort(kind="stable")
        panel = panel[order]
        place = 2 * (y[order] - self._left[panel]) / self._length[panel] - 1
        polynomials = chebyshev.chebvander(place, _N_NODES - 1)
        ends = panel.searchsorted(np.arange(self._left.size + 1))
        values = np.empty((z.size, self._series.shape[1]))
        for series, (start, end) in zip(self._series, pairwise(ends), strict=True):
            values[order[start:end]] = polynomials[start:end] @ series.T
        values = np.ascontiguousarray(values.T)
        first, second = values[1 : 2 + N_SHAPE], values[2 + N_SHAPE :][HESSIAN_ENTRIES]
        return with_scale_and_location(values[0], first, second, z, density=self._law.density)


def tempered_information(shape: Array, form: TemperedForm, low: float, high: float) -> Array:
    """Return the Fisher information ``E[score score']`` of one observation, of shape (6, 6).

    The parameters are the shape vector, the log scale and the location. The expectation covers only
    the values from `low` to `high`, and is NaN if the density cannot be computed on that range.
    """
    panels = TemperedPanels(shape, form, low, high)
    if not panels.resolved:
        return np.full((N_SHAPE + 2, N_SHAPE + 2), np.nan)
    first, last = np.arcsinh((np.array([low, high]) - panels.peak) / panels.width)
    y, step = np.linspace(first, last, 600, retstep=True)
    log, score, *_ = panels(panels.peak + panels.width * np.sinh(y))
    return (score * np.exp(log) * panels.width * np.cosh(y) * step) @ score.T


def panel_log_odds(parameters: Array, z: Array) -> Array:
    """Return ``log(cdf / sf)`` at `z` to about 1e-7, or NaN if the panels cannot cover `z`.

    The law has mean 0 and variance 1. `parameters` are its alpha, beta, left rate and right rate.
    """
    if np.isfinite(z).all() and np.isfinite(parameters).all():
        shape = np.array([*parameters[:2], *np.log(parameters[2:])])
        panels = TemperedPanels(shape, TemperedForm(), z.min(), z.max(), density=False)
        if panels.resolved and (log_tail := panels(z).value).max() < _MAX_LOG_TAIL:
            return np.where(panels.is_left(z), 1, -1) * (log_tail - np.log(-np.expm1(log_tail)))
    return np.full(z.shape, np.nan)
