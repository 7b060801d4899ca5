"""The tempered stable law, whose power tails are cut off exponentially.

- `_cumulant` defines the standard laws and their cumulant function. Read it first.
- `_descent` inverts the cumulant function accurately, along a path of steepest descent.
- `_values` derives densities, tails, quantiles, shortfalls, modes and entropies from that.
- `_form` defines the coordinates in which a fit describes a law.
- `_rays` is a faster quadrature for one law, which also gives the derivatives that a fit needs.
- `_for_fits` interpolates that quadrature between the smallest and the largest value.
- `_complex` provides fast complex logarithms and exponentials.
"""

from skstable._numerics.tempered._cumulant import TemperedShapes, side_cumulant
from skstable._numerics.tempered._for_fits import (
    TemperedPanels,
    panel_log_odds,
    tempered_information,
)
from skstable._numerics.tempered._form import (
    POINT_LOC,
    POINT_LOG_SCALE,
    RATE_VARIABLES,
    RATES,
    TemperedForm,
)
from skstable._numerics.tempered._rays import TemperedQuadrature
from skstable._numerics.tempered._values import tempered_summary, tempered_values

__all__ = [
    "POINT_LOC",
    "POINT_LOG_SCALE",
    "RATES",
    "RATE_VARIABLES",
    "TemperedForm",
    "TemperedPanels",
    "TemperedQuadrature",
    "TemperedShapes",
    "panel_log_odds",
    "side_cumulant",
    "tempered_information",
    "tempered_summary",
    "tempered_values",
]
