"""The elliptical stable law ``sqrt(A) G``, where G is normal with covariance twice the shape.

`_mixing` gives the law of A as a quadrature, `_radial` sums it for the density and the distances,
and `_boxes` integrates over it for the probability of a box. `_distance` is the law of a distance,
and `_whitening` measures one.
"""

from skstable._numerics.elliptical._boxes import BOX_TOLERANCE, box_probability
from skstable._numerics.elliptical._distance import distance_law
from skstable._numerics.elliptical._mixing import Mixing
from skstable._numerics.elliptical._radial import radial
from skstable._numerics.elliptical._whitening import (
    Gaps,
    Whitening,
    log_quarter_squares,
    row_blocks,
)

__all__ = [
    "BOX_TOLERANCE",
    "Gaps",
    "Mixing",
    "Whitening",
    "box_probability",
    "distance_law",
    "log_quarter_squares",
    "radial",
    "row_blocks",
]
