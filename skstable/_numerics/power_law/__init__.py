"""Power-law tails, for continuous values and for whole numbers.

- `_extremes`: the largest distances from a centre, and Hill's estimate from them.
- `_threshold`: the choice of the threshold by the Kolmogorov-Smirnov distance.
"""

from skstable._numerics.power_law._extremes import extremes, hill_origin, hill_path
from skstable._numerics.power_law._threshold import power_law_count

__all__ = ["extremes", "hill_origin", "hill_path", "power_law_count"]
