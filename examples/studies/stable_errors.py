"""`StableRegressor`: its precision and coverage, and beside other linear models."""

import sys
import time
import warnings
from itertools import product
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy import special
from sklearn.linear_model import HuberRegressor, LinearRegression, QuantileRegressor
from sklearn.metrics import mean_pinball_loss

from skstable import Stable, StableFitWarning, StableRegressor
from skstable.datasets import load_index_returns, make_stable_regression

sys.path.append(str(Path(__file__).parents[1]))
from reporting import publish, table

LEVELS = (0.05, 0.5, 0.95)


def one_law(alpha, beta, count):
    warnings.simplefilter("ignore", StableFitWarning)  # in the worker
    squares, slopes, held_out, varying = [], [], [], []
    for seed in range(count):
        X, y, coef = make_stable_regression(
            5000, alpha=alpha, beta=beta, coef=True, random_state=seed
        )
        fit = StableRegressor().fit(X[:1000], y[:1000])
        (low, high), (lower, upper) = fit.conf_int()[:10].T, fit.predict_interval(X[1000:]).T
        squares.append((fit.coef_ - coef) ** 2)
        slopes.append((low < coef) & (coef < high))
        held_out.append((lower < y[1000:]) & (y[1000:] < upper))
        if alpha < 2:
            X = X[:, :2]
            alphas = 0.1 + 1.9 * special.expit(special.logit((alpha - 0.1) / 1.9) + X @ [0.3, 0])
            y = Stable(alphas, beta, np.exp(X @ [0, 0.3]), X @ coef[:2]).rvs(
                random_state=seed + count
            )
            fit = StableRegressor(scale_features="all", alpha_features="all").fit(X, y)
            low, high = fit.conf_int()[-4:].T
            varying.append((low < [0, 0.3, 0.3, 0]) & (high > [0, 0.3, 0.3, 0]))
    bound = 1 / (1000 * Stable(alpha, beta).fisher_information()[3, 3])
    rest = (
        [f"{np.mean(part):.1%}" for part in np.hsplit(np.array(varying), 2)]
        if varying
        else ["n/a"] * 2
    )
    return [
        alpha,
        beta,
        f"{np.mean(squares) / bound:.2f}",
        f"{np.mean(slopes):.1%}",
        *rest,
        f"{np.mean(held_out):.1%}",
    ]


def regression_precision(count):
    laws = [*product((0.8, 1.2, 1.5, 1.8), (0, 0.8)), (2, 0)]
    rows = Parallel(-1 if count > 10 else 1)(delayed(one_law)(*law, count) for law in laws)
    header = ["alpha", "beta", "MSE / bound", "slopes", "scale slopes", "alpha slopes", "held out"]
    return table(header, rows)


def predictions(name, X, y, new):
    """The slopes, the quantiles of `new` at `LEVELS`, and the time of the fits."""
    start = time.perf_counter()
    if name == "QuantileRegressor":
        fits = [QuantileRegressor(quantile=level, alpha=0).fit(X, y) for level in LEVELS]
        seconds = time.perf_counter() - start
        return fits[1].coef_, np.column_stack([fit.predict(new) for fit in fits]), seconds
    fit = MODELS[name].fit(X, y)
    seconds = time.perf_counter() - start
    if isinstance(fit, StableRegressor):
        return fit.coef_, fit.predict_quantile(new, LEVELS), seconds
    return fit.coef_, fit.predict(new)[:, None] + np.quantile(y - fit.predict(X), LEVELS), seconds


def pinball(y, quantiles):
    return np.mean(
        [
            mean_pinball_loss(y, each, alpha=level)
            for level, each in zip(LEVELS, quantiles.T, strict=True)
        ]
    )


MODELS = {
    "least squares": LinearRegression(),
    "Huber": HuberRegressor(max_iter=1000),
    "QuantileRegressor": None,
    "StableRegressor": StableRegressor(),
}


def regression_peers(count):
    rows = []
    for alpha, beta in (1.8, 0), (1.5, 0), (1.2, 0.9), (0.8, 0):
        results = {name: [] for name in MODELS}
        for seed in range(max(count // 32, 1)):
            X, y, coef = make_stable_regression(
                6000, alpha=alpha, beta=beta, coef=True, random_state=seed
            )
            best = pinball(y[1000:], (X[1000:] @ coef)[:, None] + Stable(alpha, beta).ppf(LEVELS))
            for name, found in results.items():
                slopes, quantiles, _ = predictions(name, X[:1000], y[:1000], X[1000:])
                found.append(
                    [
                        np.sqrt(np.mean((slopes - coef) ** 2)),
                        pinball(y[1000:], quantiles) - best,
                    ]
                )
        for name, found in results.items():
            error, loss = np.median(found, axis=0)
            rows.append([f"{alpha}, {beta}", name, f"{error:.3f}", f"{loss:.4f}"])
    return table(["alpha, beta", "model", "slope error", "excess pinball loss"], rows)


def regression_nasdaq(count):
    X, y = np.hsplit(100 * load_index_returns().data, 2)
    rows, past, later = [], slice(4000), slice(4000, None)
    for name in MODELS:
        slopes, quantiles, seconds = predictions(name, X[past], y[past, 0], X[later])
        rows.append(
            [
                name,
                f"{slopes[0]:.3f}",
                f"{pinball(y[later, 0], quantiles):.4f}",
                f"{1e3 * seconds:.1f}",
            ]
        )
    return table(["model", "slope", "pinball loss", "ms"], rows)


if __name__ == "__main__":
    publish(regression_precision, regression_peers, regression_nasdaq, full=960, quick=1)
