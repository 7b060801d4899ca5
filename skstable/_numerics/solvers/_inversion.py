"""Compute quantiles by inverting a law's log odds with Newton's method and bisection."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_expit

from skstable._numerics.solvers._panels import Axis, evaluate_in_panels
from skstable._utils import Array

# Roots are bracketed on this grid of the variable y of `Inverter`. It extends to the largest float.
_HALF_GRID = np.array([0.3, 0.6, 1, 1.4, 1.8, 2.3, 3, 4, 6, 9, 13, 18, 25, 35, 50, 100, 250, 709])
_GRID = np.concatenate([-_HALF_GRID[::-1], [0], _HALF_GRID])
# One Newton step from this residual leaves only rounding error.
_RESIDUAL = 1e-8
# This many steps are enough for bisection alone to reach double precision.
_MAX_STEPS = 80
# For many quantiles at once, the solution is interpolated on panels of up to 8 in the log odds.
_ODDS_AXIS = Axis(lambda odds: odds / 8, lambda position: position * 8, (3, 1))


@dataclass(frozen=True)
class Inverter:
    """The quantile function of a law, called on a flat array of log odds ``log(cdf / sf)``.

    It solves for a variable y in which the log odds of a power tail are linear:
    ``x = centre + width sinh(y)``, or ``x = centre + side width exp(side y)`` for a one-sided law.

    Parameters
    ----------
    log_odds, log_density : callable
        These functions of the law, each taking a flat array of x.
    centre, width : float
        A typical location and spread. For a one-sided law, `centre` is the end of the support.
    side : {0, 1, -1}
        1 or -1 for a law that is confined to the right or the left of `centre`, and otherwise 0.
    """

    log_odds: Callable[[Array], Array]
    log_density: Callable[[Array], Array]
    centre: float
    width: float
    side: int = 0

    def _abscissa(self, y: Array) -> Array:
        """Return the x that corresponds to each y."""
        stretched = self.side * np.exp(self.side * y) if self.side else np.sinh(y)
        return self.centre + self.width * stretched

    def _solve(self, target: Array) -> Array:
        """Find the y at which the log odds equal `target`. Both have shape (n,)."""
        # A target beyond the grid has an infinite root, and NaN stays NaN.
        levels = np.maximum.accumulate(self.log_odds(self._abscissa(_GRID)))
        out = np.where(target > levels[-1], np.inf, np.where(target < levels[0], -np.inf, target))
        rows = np.flatnonzero(np.isfinite(out))
        target = target[rows]

        # Bracket each root on the grid, and start from an interpolation.
        above = np.searchsorted(levels, target).clip(1, _GRID.size - 1)
        low, high = _GRID[above - 1], _GRID[above]
        y = np.interp(np.arcsinh(target), np.arcsinh(levels.clip(-1e300, 1e300)), _GRID)

        for _ in range(_MAX_STEPS):
            if not rows.size:
                break
            x = self._abscissa(y)
            odds = self.log_odds(x)
            # The slope of the log odds in y is (dx / dy) pdf / (cdf sf), with dx / dy = width
            # stretch.
            log_stretch = self.side * y if self.side else np.logaddexp(y, -y) - np.log(2)
            log_slope = self.log_density(x) + log_stretch - log_expit(odds) - log_expit(-odds)
            # The residual is measured in asinh of the log odds, which is nearly linear in a light
            # tail too.
            residual = (np.arcsinh(odds) - np.arcsinh(target)) * np.hypot(1, odds)
            low = np.where(odds < target, y, low)
            high = np.where(odds > target, y, high)

            # Bisect where Newton's step leaves the bracket, is NaN, or stalls far from the root.
            newton = y - residual * np.exp(-log_slope) / self.width
            in_bracket = (newton >= low) & (newton <= high)
            usable = in_bracket & ((newton != y) | (np.abs(residual) < 1))
            y = np.where(usable, newton, (low + high) / 2)
            out[rows] = y

            # A NaN residual does not count as converged.
            converged = np.abs(residual) <= _RESIDUAL
            active = ~converged & (self._abscissa(y) != x)
            rows, target, y, low, high = (part[active] for part in (rows, target, y, low, high))
        return out

    def __call__(self, log_odds: Array) -> Array:
        return self._abscissa(evaluate_in_panels(self._solve, _ODDS_AXIS, log_odds))
