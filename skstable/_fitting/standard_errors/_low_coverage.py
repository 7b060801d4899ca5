"""Regions of sample size and shape in which a method's confidence intervals cover too rarely.

Each method lists its own regions. They come from the simulations in
``examples/studies/coverage.py``, and include a margin because they are applied to estimates and not
to the true parameters.
"""

from typing import NamedTuple

import numpy as np

from skstable._fitting import Fits
from skstable._numerics import BETA
from skstable._utils import Array

_ADVICE = "(compare them with skstable.stats.bootstrap)"


class LowCoverageRegion(NamedTuple):
    """A region of low coverage, which contains the fits that meet all of these conditions."""

    n_below: float = np.inf
    alpha_below: float = np.inf
    alpha_above: float = -np.inf
    # A limit on ``|beta|``, which applies only if beta is estimated.
    beta_above: float = -np.inf
    # A limit on ``n (2 - alpha)``, which measures how much a sample tells about beta. It applies
    # only if beta is estimated.
    tail_below: float = np.inf

    def holds(self, fits: Fits, free: Array) -> Array:
        """Return the mask of the fits in this region. `free` marks the estimated parameters."""
        inside = (fits.n_values < self.n_below) & (fits["alpha"] < self.alpha_below)
        inside &= fits["alpha"] > self.alpha_above
        if self.beta_above >= 0:
            inside &= free[BETA] & (np.abs(fits["beta"]) > self.beta_above)
        if self.tail_below < np.inf:
            # At alpha = 2 the interval of beta is its whole range.
            tail = fits.n_values * (2 - fits["alpha"])
            inside &= free[BETA] & (tail < self.tail_below) & (tail > 0)
        return inside

    def __str__(self) -> str:
        conditions = {
            f"n < {self.n_below:g}": self.n_below,
            f"alpha < {self.alpha_below:g}": self.alpha_below,
            f"alpha > {self.alpha_above:g}": self.alpha_above,
            f"|beta| > {self.beta_above:g}": self.beta_above,
            f"n (2 - alpha) < {self.tail_below:g}": self.tail_below,
        }
        return " and ".join(text for text, limit in conditions.items() if np.isfinite(limit))


# The regions of low coverage of maximum likelihood, whether it uses the values or fine bins.
LIKELIHOOD_LOW_COVERAGE = (
    LowCoverageRegion(n_below=50),
    LowCoverageRegion(n_below=200, alpha_below=0.7),
    LowCoverageRegion(n_below=500, beta_above=0.7),
    LowCoverageRegion(n_below=2000, beta_above=0.9),
    LowCoverageRegion(tail_below=15),
)


def low_coverage_caveat(reason: str) -> str:
    """Return the warning that confidence intervals may be too narrow, for the given `reason`."""
    return f"the intervals may cover under 90% {reason} {_ADVICE}"
