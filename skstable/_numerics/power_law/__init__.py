"""Power-law tails, for continuous values and for whole numbers.

- `_extremes`: the largest distances from a centre, and Hill's estimate from them.
- `_threshold`: the choice of the threshold by the Kolmogorov-Smirnov distance.
- `_zeta`: the power law of whole numbers.
- `_alternatives`: likelihood ratios against a lognormal tail and a cut-off one.
"""

from skstable._numerics.power_law._alternatives import BENDS, power_law_likelihood_ratios
from skstable._numerics.power_law._extremes import extremes, hill_origin, hill_path
from skstable._numerics.power_law._threshold import power_law_count
from skstable._numerics.power_law._zeta import (
    are_whole,
    draw_zeta,
    zeta_at_least,
    zeta_index,
    zeta_isf,
    zeta_log_moments,
)

__all__ = [
    "BENDS",
    "are_whole",
    "draw_zeta",
    "extremes",
    "hill_origin",
    "hill_path",
    "power_law_count",
    "power_law_likelihood_ratios",
    "zeta_at_least",
    "zeta_index",
    "zeta_isf",
    "zeta_log_moments",
]
