"""Quantiles: the inverse of a law's log odds, by safeguarded Newton steps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_expit

from skstable._numerics.solvers._panels import Axis, evaluate_in_panels
from skstable._utils import Array

# Levels of the stretched variable that bracket the roots, out to the largest float.
_HALF_GRID = np.array([0.3, 0.6, 1, 1.4, 1.8, 2.3, 3, 4, 6, 9, 13, 18, 25, 35, 50, 100, 250, 709])
_GRID = np.concatenate([-_HALF_GRID[::-1], [0], _HALF_GRID])
# A Newton step from this residual lands at rounding error.
_RESIDUAL = 1e-8
# Enough for bisection alone to exhaust a double.
_MAX_STEPS = 80
# For many quantiles at once, the solution is interpolated on panels of up to 8 in the log odds.
_ODDS_AXIS = Axis(lambda odds: odds / 8, lambda position: position * 8, (3, 1))


@dataclass(frozen=True)
class Inverter:
    """The quantile function of a law, called on a flat array of log odds ``log(cdf / sf)``.

    It solves in a stretched variable y, in which power tails are straight lines:
    ``x = centre + width sinh(y)``, or ``centre + side width exp(side y)`` for a one-sided law.
    `log_odds` and `log_density` are functions of a flat x.
    """

    log_odds: Callable[[Array], Array]
    log_density: Callable[[Array], Array]
    centre: float
    width: float
    # +1 or -1 for a law confined to that side of the centre.
    side: int = 0

    def _abscissa(self, y: Array) -> Array:
        stretched = self.side * np.exp(self.side * y) if self.side else np.sinh(y)
        return self.centre + self.width * stretched

    def _solve(self, target: Array) -> Array:
        """The y at which the log odds equal `target`; both have shape (n,)."""
        # A target beyond the grid has an infinite root, and NaN stays NaN.
        levels = np.maximum.accumulate(self.log_odds(self._abscissa(_GRID)))
        out = np.where(target > levels[-1], np.inf, np.where(target < levels[0], -np.inf, target))
        todo = np.flatnonzero(np.isfinite(out))
        target = target[todo]

        # Bracket each root on the grid, and start from an interpolation.
        above = np.searchsorted(levels, target).clip(1, _GRID.size - 1)
        low, high = _GRID[above - 1], _GRID[above]
        y = np.interp(np.arcsinh(target), np.arcsinh(levels.clip(-1e300, 1e300)), _GRID)

        for _ in range(_MAX_STEPS):
            if not todo.size:
                break
            x = self._abscissa(y)
            odds = self.log_odds(x)
            # The slope of the log odds in y is width * stretch * pdf / (cdf sf).
            log_stretch = self.side * y if self.side else np.logaddexp(y, -y) - np.log(2)
            log_slope = self.log_density(x) + log_stretch - log_expit(odds) - log_expit(-odds)
            # The residual is measured in asinh, which straightens a light tail too.
            residual = (np.arcsinh(odds) - np.arcsinh(target)) * np.hypot(1, odds)
            low = np.where(odds < target, y, low)
            high = np.where(odds > target, y, high)

            # Bisect where Newton's step leaves the bracket, is NaN, or stalls far from the root.
            newton = y - residual * np.exp(-log_slope) / self.width
            in_bracket = (newton >= low) & (newton <= high)
            usable = in_bracket & ((newton != y) | (np.abs(residual) < 1))
            y = np.where(usable, newton, (low + high) / 2)
            out[todo] = y

            # A NaN residual does not count as converged.
            converged = np.abs(residual) <= _RESIDUAL
            going = ~converged & (self._abscissa(y) != x)
            todo, target, y, low, high = (part[going] for part in (todo, target, y, low, high))
        return out

    def __call__(self, log_odds: Array) -> Array:
        return self._abscissa(evaluate_in_panels(self._solve, _ODDS_AXIS, log_odds))
