"""Tail features beside moments on real signals, the cost of prefilters, and the block-sum index.

The vibrations are those of the Case Western Reserve University Bearing Data Center, in
``../shared/data``. Without them their tables are left out, and the saved ones stay as they are.
"""

import sys
import time
from pathlib import Path

import numpy as np
from scipy.stats import kurtosis
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import LeaveOneGroupOut
from sklearn.pipeline import make_union

from skstable import McCulloch, Stable, TailIndexFeatures
from skstable.stats import block_sum_index

sys.path.append(str(Path(__file__).parents[1]))
from reporting import outside_path, publish, table

BEARINGS = outside_path("cwru_four_loads.npz")
PREFILTERS = None, "difference", "autoregression"


def moments(X):
    return np.column_stack([kurtosis(X, axis=1), X.std(axis=1)])


def tails(*prefilters):
    steps = [TailIndexFeatures(features=["alpha", "scale"], prefilter=each) for each in prefilters]
    return make_union(*steps).fit_transform


def signal_bearings(count):
    data, rng = np.load(BEARINGS), np.random.default_rng(0)
    X, y = data["X"].astype(float), data["y"]
    spiked = X.copy()
    for row in spiked:
        row[rng.choice(row.size, 2, replace=False)] += 30 * row.std() * rng.choice([-1, 1], 2)
    rows = []
    for name, describe in {
        "moments: kurtosis, deviation": moments,
        "moments, also of the differences": lambda X: np.hstack([moments(X), moments(np.diff(X))]),
        "tails: alpha, scale": tails(None),
        "tails, also of the differences": tails(None, "difference"),
        "tails, also of both prefilters": tails(*PREFILTERS),
    }.items():
        clean, damaged, scores = describe(X), describe(spiked), []
        for train, test in LeaveOneGroupOut().split(X, y, data["load"]):
            forest = RandomForestClassifier(5 * count, random_state=0).fit(clean[train], y[train])
            scores.append([forest.score(each[test], y[test]) for each in (clean, damaged)])
        rows.append([name, *(f"{score:.2f}" for score in np.mean(scores, axis=0))])
    return table(["features", "clean", "spiked"], rows)


def signal_hum(count):
    rng, n = np.random.default_rng(0), 2048
    knocked = np.arange(10 * count) % 2
    frequency, phase = rng.uniform([0.1, 0], [1, 2 * np.pi], (knocked.size, 2)).T[..., None]
    X = 30 * np.sin(frequency * np.arange(n) + phase) + rng.normal(size=(knocked.size, n))
    X += 6 * knocked[:, None] * (rng.random(X.shape) < 0.005) * rng.choice([-1, 1], X.shape)
    scores = {"kurtosis": kurtosis(X, axis=1)}
    for each in PREFILTERS:
        scores[f"alpha, prefilter={each!r}"] = -tails(each)(X)[:, 0]
    rows = [[name, f"{roc_auc_score(knocked, score):.2f}"] for name, score in scores.items()]
    return table(["feature", "AUC"], rows)


def seconds(transformer, X):
    start = time.process_time()
    transformer.fit_transform(X)
    return time.process_time() - start


def prefilter_speed(count):
    rng = np.random.default_rng(0)
    X = Stable(1.7).rvs((25 * count, 2048), random_state=0)
    inputs = {
        "2,048 values": X,
        "256 values": X.reshape(-1, 256),
        "2,048 values, 1% missing": np.where(rng.random(X.shape) < 0.01, np.nan, X),
        "500 to 2,048 values": [row[: rng.integers(500, 2049)] for row in X],
    }
    rows = []
    for name, series in inputs.items():
        rows.append([name])
        for method in None, McCulloch():
            steps = [TailIndexFeatures(method, prefilter=each) for each in PREFILTERS]
            plain, *rest = np.min([[seconds(s, series) for s in steps] for _ in range(3)], axis=0)
            rows[-1] += [f"{each / max(plain, 1e-9):.1f}x" for each in rest]
    header = ["rows of", "difference", "autoregression"]
    return table([*header, *(f"{name}, McCulloch" for name in header[1:])], rows)


def block_sum_errors(count):
    rng, rows = np.random.default_rng(0), []
    for alpha in 1, 1.5, 2:
        rows.append([alpha])
        for shape in (100_000,), (10_000, 10):
            scales = np.geomspace(1, 1000, 10) if shape[1:] else 1
            draws = (5 + scales * Stable(alpha).rvs(shape, rng) for _ in range(count))
            errors = np.array([block_sum_index(X, random_state=rng) for X in draws]) - alpha
            rows[-1].append(f"{np.sqrt(np.mean(errors**2)):.3f}")
    return table(["alpha", "100,000 numbers", "10,000 vectors"], rows)


if __name__ == "__main__":
    real = [signal_bearings] if BEARINGS else []
    publish(*real, signal_hum, prefilter_speed, block_sum_errors, full=20, quick=1)
