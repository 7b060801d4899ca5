"""The bootstrap, the block-sum index, and tests of alpha, of symmetry, of fit and of a power law.

Each public function has its own file: `_bootstrap`, `_block_sums`, `_alpha`, `_symmetry`,
`_goodness` and `_power_law`. The tests share `_columns`, which applies a test to each column,
`_pvalues`, which turns a statistic into a p-value, and `_results`, which holds their result type.
"""

from skstable.stats._alpha import alpha_test
from skstable.stats._block_sums import block_sum_index
from skstable.stats._bootstrap import BootstrapResult, bootstrap
from skstable.stats._goodness import goodness_of_fit
from skstable.stats._power_law import power_law_test
from skstable.stats._results import SignificanceResult
from skstable.stats._symmetry import symmetry_test

__all__ = [
    "BootstrapResult",
    "SignificanceResult",
    "alpha_test",
    "block_sum_index",
    "bootstrap",
    "goodness_of_fit",
    "power_law_test",
    "symmetry_test",
]
