"""The tempered stable law.

`_cumulant` has its cumulant function, `_descent` the exact integrals and `_values` what follows
from them. `_for_fits` is a faster rule, with derivatives. `_complex` makes their arithmetic fast.
"""

from skstable._numerics.tempered._cumulant import TemperedShapes, side_cumulant
from skstable._numerics.tempered._for_fits import (
    TemperedPanels,
    drift_of,
    side_weights,
    tempered_information,
)
from skstable._numerics.tempered._values import tempered_summary, tempered_values

__all__ = [
    "TemperedPanels",
    "TemperedShapes",
    "drift_of",
    "side_cumulant",
    "side_weights",
    "tempered_information",
    "tempered_summary",
    "tempered_values",
]
