"""What the default search over methods and settings gains on real returns."""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.model_selection import KFold

from skstable import MaximumLikelihood
from skstable.model_selection import StableSearchCV

sys.path.append(str(Path(__file__).parents[1]))
from reporting import NoData, outside_path, publish, table


def one_search(seen, new, cv):
    """The gain of the winner over maximum likelihood on new days, and how many tie with it."""
    warnings.simplefilter("ignore")  # in the worker
    search = StableSearchCV(cv=cv).fit(seen)
    gain = search.score(new) - MaximumLikelihood().fit(seen).score(new)
    tied = search.cv_results_["gap"] <= 2 * search.cv_results_["gap_error"]
    return gain, tied.sum(), tied.size


def summary(splits, cv):
    searches = Parallel(-1)(delayed(one_search)(seen, new, cv) for seen, new in splits)
    gain, n_tied, n_candidates = np.transpose(searches)
    return [
        f"{gain.mean():+.4f} ± {gain.std(ddof=1) / gain.size**0.5:.4f}",
        f"{np.sum(gain > 0)}, {np.sum(gain < 0)}",
        f"{np.median(n_tied):.0f} of {n_candidates[0]:.0f}",
    ]


def tuning_gain():
    if not (path := outside_path("returns_dow_stocks.csv")):
        raise NoData
    stocks = pd.read_csv(path, index_col=0).to_numpy().T
    alternate, halves = [(x[::2], x[1::2]) for x in stocks], [np.array_split(x, 2) for x in stocks]
    shuffled = KFold(shuffle=True, random_state=0)
    rows = [
        ["every other day", "shuffled", *summary(alternate, shuffled)],
        ["every other day", "consecutive", *summary(alternate, None)],
        ["the later half", "consecutive", *summary(halves, None)],
    ]
    header = ["held out", "folds", "mean gain", "stocks that gain, lose", "tied with the winner"]
    return table(header, rows)


if __name__ == "__main__":
    publish(tuning_gain)
