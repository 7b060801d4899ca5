"""The tempered stable law, whose power tails are cut off exponentially.

- `_cumulant` defines the standard laws and their cumulant function. Read it first.
- `_descent` inverts the cumulant function accurately, along a path of steepest descent.
- `_values` derives densities, tails, quantiles, shortfalls, modes and entropies from that.
- `_for_fits` is a faster quadrature for one law, which also gives the derivatives that a fit needs.
- `_complex` provides fast complex logarithms and exponentials.
"""

from skstable._numerics.tempered._cumulant import TemperedShapes, side_cumulant
from skstable._numerics.tempered._for_fits import (
    TemperedPanels,
    side_weights,
    tempered_drift,
    tempered_information,
)
from skstable._numerics.tempered._values import tempered_summary, tempered_values

__all__ = [
    "TemperedPanels",
    "TemperedShapes",
    "side_cumulant",
    "side_weights",
    "tempered_drift",
    "tempered_information",
    "tempered_summary",
    "tempered_values",
]
