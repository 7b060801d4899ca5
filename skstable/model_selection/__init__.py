"""Tools that score, tune and compare estimators.

- `_scorers`: scorers for scikit-learn's searches and cross-validation.
- `_search`: `StableSearchCV`, a grid search over methods and their settings.
- `_compare`: `compare_estimators`, which cross-validates several methods on one data set.
- `_compare_laws`: `compare_laws`, which cross-validates different laws on each column.
- `_laws`: the laws that it takes, and how each is fitted.
- `_scipy_fit`, `_scipy_laws`: maximum likelihood for SciPy's families, and SciPy's kinds of law.
- `_law_scores`: the held-out scores and the check of tails, for one law on one column.
- `_decisive_rows`: the wild values that decide a comparison.
- `_tied_values`: the intervals on which it fits and scores tied values.
- `_held_out`: cross-validation that keeps the scores of rows, and the errors of their differences.
- `_cv_results`: the table of a search's results.
- `_study`: `simulation_study`, which measures bias and variance on simulated samples.
- `_folds`: the preparation of candidates and splits that the search and the comparison share.
- `_routing`: where a search sends weights, groups and other metadata.
- `_grids`: the default list of methods, and the default grid of each.
- `_table`: `ResultTable`, in which comparisons and studies are returned.
"""

from skstable.model_selection._compare import compare_estimators
from skstable.model_selection._compare_laws import compare_laws
from skstable.model_selection._grids import default_param_grid
from skstable.model_selection._scorers import make_stable_scorer
from skstable.model_selection._search import StableSearchCV
from skstable.model_selection._study import simulation_study
from skstable.model_selection._table import ResultTable

__all__ = [
    "ResultTable",
    "StableSearchCV",
    "compare_estimators",
    "compare_laws",
    "default_param_grid",
    "make_stable_scorer",
    "simulation_study",
]
