"""Speed of the regression, the tempered law and the volatility model, beside their peers."""

from functools import partial

import numpy as np
from arch import arch_model
from harness import COST, duration, fastest, peak_bytes, ratio, run, table
from scipy import stats
from sklearn.base import clone
from sklearn.linear_model import HuberRegressor

from skstable import (
    Stable,
    StableGARCH,
    StableRegressor,
    TemperedMaximumLikelihood,
    TemperedStable,
    TwoScaleVolatility,
)
from skstable.datasets import load_index_returns, make_stable_regression


def regression_speed():
    models = [
        HuberRegressor(),
        StableRegressor(),
        StableRegressor(scale_features="all"),
        StableRegressor(alpha_features="all"),
    ]
    rows = []
    for n, width, alphas, rounds in (
        (1000, 10, np.linspace(0.8, 1.95, 15), 3),
        (10**6, 20, [1.5], 1),
    ):
        times = []
        for seed, alpha in enumerate(alphas):
            X, y = make_stable_regression(
                n, width, alpha=alpha, beta=0.8 * (seed % 2), random_state=seed
            )
            times.append(fastest(*(partial(model.fit, X, y) for model in models), rounds=rounds))
        costs = np.median(np.divide(times, np.array(times)[:, :1]), axis=0)[1:]
        memory = peak_bytes(models[1].fit, X, y) / X.nbytes
        rows.append(
            [
                f"{n:,} x {width}",
                duration(np.median(times, axis=0)[0]),
                *map(ratio, costs),
                ratio(memory) if n > 1000 else "n/a",
            ]
        )
    header = ["X", "Huber", "ours", "with scale_features", "with alpha_features", "memory over X"]
    return table(header, rows)


def risk_speed():
    rows, rng = [], np.random.default_rng(0)

    def compare(work, peer, pairs):
        times = np.array([fastest(*pair, rounds=2) for pair in pairs])
        rows.append(
            [
                work,
                duration(np.median(times[:, 0])),
                peer,
                ratio(np.median(times[:, 0] / times[:, 1])),
            ]
        )

    pairs = []
    for alpha in np.linspace(0.4, 1.8, 5):
        left, right = 10 ** rng.uniform(-1, 0.5, 2)
        laws = TemperedStable(alpha, 0.2, left_rate=left, right_rate=right), Stable(alpha, 0.2)
        pairs.append([partial(law.logpdf, law.rvs(10**6, 0)) for law in laws])
    compare("tempered ``logpdf``, 1e6 points", "``Stable.logpdf``", pairs)

    returns = 100 * load_index_returns().data.T
    fits = TemperedMaximumLikelihood().fit, stats.norminvgauss.fit
    compare(
        "tempered fit, 5,030 returns",
        "``norminvgauss.fit``",
        [[partial(fit, x) for fit in fits] for x in returns],
    )

    def skewed_t(x):
        return arch_model(x, o=1, dist="skewt").fit(disp="off")

    for innovations in "stable", "tempered":
        fits = StableGARCH(innovations=innovations).fit, skewed_t
        pairs = [[partial(fit, x) for fit in fits] for x in (*returns.reshape(4, -1), *returns)]
        compare(
            f"GARCH, {innovations}, 2,515 or 5,030 returns", "``arch``, GJR with skewed t", pairs
        )

    def tarch(x):
        return arch_model(x, o=1, power=1.0, dist="skewt").fit(disp="off")

    fit = TwoScaleVolatility().fit
    pairs = [[partial(fit, x), partial(tarch, x)] for x in (*returns.reshape(4, -1), *returns)]
    compare("two scales, the same returns", "``arch``, TARCH with skewed t", pairs)
    long = np.tile(returns[0], 200)
    for name, model in ("GARCH, stable", StableGARCH()), ("two scales", TwoScaleVolatility()):
        pairs = [[partial(model.fit, x) for x in (long, long[:100_000])]]
        compare(f"{name}, 1e6 rows", "1e5 rows", pairs)
        past, later = returns[0, :2530], returns[0, 2530:]
        fitted = clone(model).fit(past)
        pairs = [[partial(fitted.update, value), partial(model.fit, past)] for value in later[:3]]
        compare(f"{name}, ``update`` by one row", "a fit to 2,530 rows", pairs)
        pairs = [[partial(fitted.forecast, later, horizon=10), partial(model.fit, past)]]
        compare(f"{name}, 2,500 ten-day forecasts", "the same", pairs)
    return table(["work", "ours", "in units of", COST], rows)


SECTIONS = regression_speed, risk_speed

if __name__ == "__main__":
    run(*SECTIONS)
