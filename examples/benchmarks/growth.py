"""How time and memory grow when a job has ten times its usual rows, columns or horizon."""

import pickle
import resource

import numpy as np
from harness import peak_bytes, run, seconds, table

import skstable as sk
from skstable import stats
from skstable.model_selection import StableSearchCV, compare_estimators, compare_laws
from skstable.time_series import backtest

ROWS, COLUMNS, HORIZON = 2000, 3, 10
# The process may not use more memory than this, so a job that grows too fast fails.
MEMORY_CAP = 4 << 30
FEW = {"n_resamples": 9, "random_state": 0}
GARCH = sk.StableGARCH()


def every_method_of(estimator):
    def work(X):
        fit = estimator.fit(X, X[::-1, 0])
        for name in "score_samples", "transform", "predict", "predict_interval", "forecast":
            if hasattr(fit, name):
                getattr(fit, name)(X)
        for name in "summary", "sample", "simulate":
            if hasattr(fit, name):
                getattr(fit, name)()
        pickle.dumps(fit)

    return work


def stream(X):
    fit = sk.BinnedMaximumLikelihood()
    for batch in np.array_split(X, len(X) // 100):
        fit.partial_fit(batch)
    return fit.alpha_


def daily_job(X):
    model = GARCH.fit(X[:1000])
    for rows in np.array_split(X[1000:], len(X) // 100):
        model.update(rows)


CLASSES = [getattr(sk, name) for name in sk.__all__ if name != "BaseStableEstimator"]
JOBS = {
    kind.__name__: every_method_of(kind()) for kind in CLASSES if hasattr(kind, "get_params")
} | {
    "partial_fit": stream,
    "update": daily_job,
    "backtest": lambda X: backtest(GARCH, X, start=len(X) // 2),
    "compare_laws": lambda X: compare_laws(X, ["student t", "stable"]),
    "compare_estimators": lambda X: compare_estimators(X, [sk.McCulloch(), sk.KogonWilliams()]),
    "StableSearchCV": lambda X: StableSearchCV(sk.McCulloch()).fit(X),
    "bootstrap": lambda X: stats.bootstrap(sk.McCulloch(), X, **FEW),
    "goodness_of_fit": lambda X: stats.goodness_of_fit(sk.McCulloch(), X, **FEW),
    "power_law_test": lambda X: stats.power_law_test(X, **FEW),
    "alpha_test": lambda X: stats.alpha_test(X, 1.5, n_resamples=9),
    "symmetry_test": stats.symmetry_test,
    "block_sum_index": stats.block_sum_index,
}


def data(rows, columns):
    return np.random.default_rng(0).standard_t(3, (rows, columns))


def costs(job, argument):
    return np.array([seconds(job, argument), peak_bytes(job, argument)])


def growth():
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, resource.RLIM_INFINITY))
    model, found = sk.TwoScaleVolatility().fit(data(ROWS, 1)), {}
    horizons = {
        "forecast": lambda horizon: model.forecast(horizon=horizon),
        "simulate": lambda horizon: model.simulate(horizon, 10_000),
    }
    for direction, jobs, usual, large in (
        ("rows", JOBS, data(ROWS, COLUMNS), data(10 * ROWS, COLUMNS)),
        ("columns", JOBS, data(ROWS, COLUMNS), data(ROWS, 10 * COLUMNS)),
        ("horizon", horizons, HORIZON, 10 * HORIZON),
    ):
        for name, job in jobs.items():
            job(usual)
            after = costs(job, large)
            found[direction, name] = np.append(after / costs(job, usual), after[1] / 1e6)
    rows, details = [], [f"{key}: {value.round(1)}" for key, value in found.items()]
    for direction in "rows", "columns", "horizon":
        group = {name: value for (way, name), value in found.items() if way == direction}
        worst = [max(group, key=lambda name, k=k: group[name][k]) for k in range(3)]
        cells = [
            f"{group[name][k]:.0f}{unit} (``{name}``)"
            for k, (name, unit) in enumerate(zip(worst, ["x", "x", " MB"], strict=True))
        ]
        rows.append([direction, *cells])
    resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
    return *details, table(["ten times the", "most time", "most memory", "largest peak"], rows)


SECTIONS = (growth,)

if __name__ == "__main__":
    run(*SECTIONS)
