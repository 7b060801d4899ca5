"""The elliptical fit: its coverage, and its results on real returns and tables of anomalies."""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import optimize, stats
from sklearn.covariance import MinCovDet
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score

from skstable import EllipticalStable, MaximumLikelihood, MultivariateStable, StableEnvelope
from skstable.datasets import load_index_returns

sys.path.append(str(Path(__file__).parents[1]))
from reporting import NoData, outside_path, publish, table

MOST_ROWS = 3000


def in_parallel(function, cases, count):
    return Parallel(-1 if count > 10 else 1)(delayed(function)(*case) for case in cases)


def coverage_case(alpha, n, d, count):
    warnings.simplefilter("ignore")  # in the worker
    law, rows = MultivariateStable(alpha, 0.5 + 0.5 * np.eye(d)), []
    for seed in range(count):
        X = law.rvs(n, seed)
        fit = EllipticalStable(tol=1e-4).fit(X)
        low, high = fit.conf_int()[[0, 1, -1]].T
        truth = np.array([alpha, 1, 0])
        is_short = not fit.converged_ or fit.score(X) < law.logpdf(X).mean()
        rows.append([is_short, *((low <= truth) & (truth <= high))])
    short, *covered = np.transpose(rows)
    return [alpha, f"{n:,} x {d}", short.sum(), *(f"{each.mean():.1%}" for each in covered)]


def joint_coverage(count):
    cases = [
        (0.6, 500, 2),
        (1.0, 1000, 20),
        (1.5, 200, 3),
        (1.7, 1000, 5),
        (1.9, 2000, 2),
        (1.9, 500, 10),
    ]
    rows = in_parallel(coverage_case, [(*case, count) for case in cases], count)
    return table(["alpha", "table", "short of the truth", "covers alpha", "a scale", "a loc"], rows)


def fit_student_t(X):
    """By reweighting, with a search over the degrees of freedom in each round."""
    loc, shape, df = np.median(X, axis=0), np.cov(X.T), 5.0
    for _ in range(40):
        distances = np.einsum("ij,ji->i", X - loc, np.linalg.solve(shape, (X - loc).T))
        weights = (df + X.shape[1]) / (df + distances)
        loc = weights @ X / weights.sum()
        shape = ((X - loc).T * weights) @ (X - loc) / weights.sum()

        def loss(df, loc=loc, shape=shape):
            return -stats.multivariate_t.logpdf(X, loc, shape, df).sum()

        df = optimize.minimize_scalar(loss, bounds=(1, 50), options={"xatol": 0.01}).x
    return stats.multivariate_t(loc, shape, df)


def returns(count):
    found = {"S&P 500 and NASDAQ": 100 * load_index_returns().data[: None if count > 10 else 300]}
    if count > 10:
        names = "eustockmarkets", "returns_dow_stocks", "returns_public_domain"
        paths = [outside_path(f"{name}.csv") for name in names]
        if not all(paths):
            raise NoData
        indices, stocks, rates = (pd.read_csv(path, index_col=0) for path in paths)
        found["European indices"] = 100 * np.diff(np.log(indices), axis=0)
        found["Dow stocks"] = stocks.to_numpy()
        floating = rates.filter(like="fx_").drop(columns=["fx_china", "fx_malaysia"])
        found["currencies"] = floating.dropna().to_numpy()
    return found


def joint_returns(count):
    rows = []
    for name, X in returns(count).items():
        fitted, other = X[::2], X[1::2]
        fit = EllipticalStable().fit(fitted)
        rivals = (
            fit_student_t(fitted).logpdf(other).mean(),
            stats.multivariate_normal(fitted.mean(axis=0), np.cov(fitted.T)).logpdf(other).mean(),
            MaximumLikelihood().fit(fitted).score(other),
        )
        gains = (f"{fit.score(other) - rival:+.3f}" for rival in rivals)
        rows.append([name, X.shape[1], f"{fit.alpha_:.2f}", *gains])
    return table(["returns", "columns", "alpha", "over the t", "the normal", "separate fits"], rows)


def detection_case(path):
    data = np.load(path)
    rows = np.random.default_rng(0).permutation(len(data["y"]))[:MOST_ROWS]
    X, y = data["X"][rows], data["y"][rows]
    with warnings.catch_warnings(record=True, action="always") as caught:
        ours = StableEnvelope().fit(X).dist_
    with warnings.catch_warnings(action="ignore"):
        robust = MinCovDet(random_state=0).fit(X).mahalanobis(X)
    forest = -IsolationForest(random_state=0).fit(X).score_samples(X)
    return [roc_auc_score(y, scores) for scores in (ours, robust, forest)], bool(caught)


def joint_outliers(count):
    if count < 10 or not (folder := outside_path("adbench")):
        raise NoData
    paths = sorted(folder.glob("*.npz"), key=lambda path: path.name.lower())
    areas, warned = zip(*in_parallel(detection_case, zip(paths), count), strict=True)
    rows = [
        [path.stem, *(f"{area:.3f}" for area in each), "yes" if warns else "no"]
        for path, each, warns in zip(paths, areas, warned, strict=True)
    ]
    rows.append(["mean", *(f"{area:.3f}" for area in np.mean(areas, axis=0)), ""])
    return table(["table", "ours", "MinCovDet", "IsolationForest", "ours warns"], rows)


def rare_alarms(X, contamination=1e-4, n_fitted=500):
    """The share of new rows flagged, over `contamination`: by the envelope and by its quantile."""
    rng, shares = np.random.default_rng(0), []
    for _ in range(8):
        seen, new = np.split(rng.permutation(X), [n_fitted])
        detector = StableEnvelope(contamination=contamination).fit(seen)
        squared, own = detector.mahalanobis(new), np.quantile(detector.dist_, 1 - contamination)
        shares.append([np.mean(squared > -detector.offset_), np.mean(squared > own)])
    return np.mean(shares, axis=0) / contamination


def joint_alarms(count):
    if count < 10 or not (folder := outside_path("adbench")):
        raise NoData
    tables = [np.load(path) for path in sorted(folder.glob("*.npz"))]
    ordinary = [each["X"][each["y"] == 0].astype(float) for each in tables]
    real = np.array([rare_alarms(X) for X in ordinary if len(X) > 1500])
    simulated = rare_alarms(np.random.default_rng(0).standard_t(3, (200_000, 3)))
    rows = [
        ["three columns of t(3)", *simulated.round(1)],
        [f"{len(real)} tables: median", *np.median(real, axis=0).round(1)],
        ["worst", *real.max(axis=0).round(1)],
    ]
    return table(["rows", "fitted tail", "quantile of the sample"], rows)


if __name__ == "__main__":
    publish(joint_returns, joint_outliers, joint_alarms, joint_coverage, full=600, quick=1)
