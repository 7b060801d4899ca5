"""The table of a search's results, in the form of scikit-learn's ``cv_results_``."""

from numbers import Real
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.exceptions import FitFailedWarning

from skstable._fitting.models import OUTSIDE_SUPPORT
from skstable._utils import warn
from skstable.model_selection._held_out import HeldOut, gaps_to_best


def _setting_column(name: str, params: list[dict[str, Any]]) -> Any:
    """Return the values of one setting, masked for the candidates that do not have it."""
    values = [each.get(name, 0) for each in params]
    is_numeric = all(isinstance(value, Real) for value in values)
    column = np.array(values) if is_numeric else np.fromiter(values, dtype=object)
    return np.ma.MaskedArray(column, [name not in each for each in params])


def search_results(params: list[dict[str, Any]], results: list[HeldOut]) -> dict[str, Any]:
    """Return ``cv_results_``. Warn if some candidates failed, and raise if none has a score."""
    scores = np.array([each.scores for each in results])
    errors = [each.error for each in results if each.error]
    means = scores.mean(axis=1)
    first_error = f" The first error was: {errors[0]}" if errors else ""
    if not (means > -np.inf).any():
        if (means == -np.inf).any():
            raise ValueError(f"Every candidate scores -inf: held-out values {OUTSIDE_SUPPORT}")
        raise ValueError(
            f"No candidate could be fitted and scored on every split of X.{first_error}"
        )
    if errors:
        failed = f"The fits failed for {len(errors)} of {len(results)} candidates, which score NaN."
        warn(failed + first_error, FitFailedWarning)

    table: dict[str, Any] = {}
    for name in "fit_time", "score_time":
        times = np.array([getattr(each, f"{name}s") for each in results])
        table |= {f"mean_{name}": times.mean(axis=1), f"std_{name}": times.std(axis=1)}
    for name in dict.fromkeys(name for each in params for name in each):
        table[f"param_{name}"] = _setting_column(name, params)
    table["params"] = params
    table |= {f"split{k}_test_score": column for k, column in enumerate(scores.T)}
    with np.errstate(invalid="ignore"):
        table |= {"mean_test_score": means, "std_test_score": scores.std(axis=1)}
    ranks = rankdata(np.where(np.isnan(means), np.inf, -np.nan_to_num(means)), method="min")
    gap, gap_error = gaps_to_best(results)
    return table | {"rank_test_score": ranks.astype(np.int32), "gap": gap, "gap_error": gap_error}
