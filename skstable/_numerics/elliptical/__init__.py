"""The elliptical stable law, that of ``sqrt(A) G`` for a positive stable A and a normal vector G.

The covariance of G is twice the *shape* matrix of the law.

- `_mixing` gives the law of the mixing variable A, and a quadrature rule over it.
- `_radial` uses that rule for the density, and for the distribution of distances from the centre.
- `_distance` presents the Mahalanobis distance as a univariate law.
- `_whitening` computes the Mahalanobis distances of rows, which may have missing entries.
- `_boxes` computes the probability of a box by quasi-Monte Carlo.
"""

from skstable._numerics.elliptical._boxes import BOX_TOLERANCE, box_probability
from skstable._numerics.elliptical._distance import distance_law
from skstable._numerics.elliptical._mixing import MixingLaw
from skstable._numerics.elliptical._radial import radial
from skstable._numerics.elliptical._whitening import (
    MissingPatterns,
    Whitening,
    log_quarter_squares,
    row_blocks,
)

__all__ = [
    "BOX_TOLERANCE",
    "MissingPatterns",
    "MixingLaw",
    "Whitening",
    "box_probability",
    "distance_law",
    "log_quarter_squares",
    "radial",
    "row_blocks",
]
