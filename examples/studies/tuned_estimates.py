"""What a five-fold search over its default grid does to the error of each method's estimate.

Each entry is the root mean squared error after the search, divided by that of the default setting.
A search for each of the many samples would take hours. So all samples are fitted as the columns of
one table, on the folds that the searches use, and each column takes its own best setting. On the
first samples of every law, ``GridSearchCV`` and `StableSearchCV` are run too, and the study counts
how often they make the same choice.
"""

import sys
import warnings
from itertools import product
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy import stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold, ParameterGrid

import skstable as sk
from skstable.model_selection import StableSearchCV, default_param_grid, make_stable_scorer

sys.path.append(str(Path(__file__).parents[1]))
from reporting import every_method, publish, table

QUICK, SEARCHED = 3, 2
ALPHAS, BETAS, SIZES = (0.75, 1.15, 1.55, 1.85), (0, 0.6), (200, 1000)
TAIL_SIZE, TAIL_PROBABILITIES = 5000, np.array([0.05, 0.01, 0.001])
TAIL_LAWS = {
    "Pareto(1.5)": (stats.pareto(1.5), 1.5),
    "Pareto(3)": (stats.pareto(3), 3),
    "t(1.5)": (stats.t(1.5), 1.5),
    "t(3)": (stats.t(3), 3),
    "t(5)": (stats.t(5), 5),
}


def log_likelihoods(fit, X):
    return fit.distribution_.logpdf(X, method="table").mean(axis=0)


def tail_scores(fit, X):
    """What the tail scorer gives to each column, for a right tail that is measured from 0."""
    excess = X[:, None] - fit.tail_isf(TAIL_PROBABILITIES[:, None])
    return -(excess * (1 - TAIL_PROBABILITIES[:, None] - (excess < 0))).mean(axis=(0, 1))


def tuned(method, X, estimates, column_scores, scoring):
    """The default and the tuned `estimates` of each column, and the share of agreeing searches."""
    warnings.simplefilter("ignore")  # in the worker
    grid = default_param_grid(method)
    settings = list(ParameterGrid(grid))
    candidates = [clone(method).set_params(**each) for each in settings]
    scores = [
        np.mean([column_scores(each.fit(X[a]), X[b]) for a, b in KFold().split(X)], axis=0)
        for each in candidates
    ]
    chosen = np.argmax(scores, axis=0)
    found = np.array([estimates(each.fit(X)) for each in candidates])
    agree = []
    for x, choice in zip(X.T[:SEARCHED], chosen, strict=False):
        searches = GridSearchCV(method, grid, scoring=scoring), StableSearchCV(method)
        # Settings such as "auto" and the number that it stands for give one and the same fit.
        want = estimates(candidates[choice].fit(x))
        agree += [np.allclose(estimates(s.fit(x).best_estimator_), want) for s in searches]
    best = found[chosen, :, np.arange(X.shape[1])].T
    return estimates(clone(method).fit(X)), best, np.mean(agree)


def error_ratio(default, best, truth):
    return np.sqrt(np.mean((best.T - truth) ** 2, 0) / np.mean((default.T - truth) ** 2, 0))


def stable_case(method, n, beta, alpha, count):
    X = sk.Stable(alpha, beta).rvs((n, count), random_state=n + round(100 * (alpha + beta)))
    *fits, agree = tuned(
        method, X, lambda fit: np.array([fit.alpha_, np.log(fit.scale_)]), log_likelihoods, None
    )
    return *error_ratio(*fits, [alpha, 0]), agree


def tuned_methods(count):
    laws = [*product(SIZES, BETAS, ALPHAS)] if count > QUICK else [(200, 0, 1.55)]
    methods = [m for m in every_method() if default_param_grid(m) and not isinstance(m, sk.Hill)]
    rows, details = [], []
    for method in methods if count > QUICK else [sk.McCulloch()]:
        tasks = (delayed(stable_case)(method, *law, count) for law in laws)
        alpha, scale, agree = np.transpose(Parallel(-1 if count > QUICK else 1)(tasks))
        name, settings = type(method).__name__, ", ".join(default_param_grid(method))
        details.append(f"{name}: alpha {alpha.round(2).tolist()}; scale {scale.round(2).tolist()}")
        spread = [f"{f(alpha):.2f}" for f in (np.min, np.median, np.max)]
        rows.append([name, settings, *spread, f"{scale.max():.2f}", f"{agree.mean():.0%}"])
    header = ["method", "settings", "alpha: best", "median", "worst", "scale: worst"]
    return *details, table([*header, "searches agree"], rows)


def tail_case(method, law, index, count):
    X = law.rvs((TAIL_SIZE, count), random_state=0)

    def estimates(fit):
        own = fit.shape_ if isinstance(fit, sk.GeneralizedPareto) else fit.tail_index_
        return np.array([own, np.log(fit.tail_isf(0.001))])

    *fits, agree = tuned(method, X, estimates, tail_scores, make_stable_scorer("tail"))
    own = 1 / index if isinstance(method, sk.GeneralizedPareto) else index
    return *error_ratio(*fits, [own, np.log(law.isf(0.001))]), agree


def tuned_tails(count):
    rows = []
    for method in sk.Hill(tail="right", center=0), sk.GeneralizedPareto():
        tasks = (delayed(tail_case)(method, *law, count) for law in TAIL_LAWS.values())
        index, far, agree = np.transpose(Parallel(-1 if count > QUICK else 1)(tasks))
        for name, ratios in ("index or shape", index), ("1-in-1,000 value", far):
            cells = [f"{ratio:.2f}" for ratio in ratios]
            rows.append([type(method).__name__, name, *cells, f"{agree.mean():.0%}"])
    return table(["method", "estimate", *TAIL_LAWS, "searches agree"], rows)


if __name__ == "__main__":
    publish(tuned_tails, tuned_methods, full=200, quick=QUICK)
