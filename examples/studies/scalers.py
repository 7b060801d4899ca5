"""Our scalers beside scikit-learn's, before a linear and a nearest-neighbour model, and on targets.

The tables are those of ``../shared/data/adbench`` and ``regression_tables.txt``. Without them only
two of scikit-learn's tables are used, and nothing is saved.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from real_tables import QUICK, tables
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.datasets import load_breast_cancer
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import r2_score, roc_auc_score
from sklearn.model_selection import KFold, StratifiedKFold
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.preprocessing import QuantileTransformer, RobustScaler

import skstable as sk

sys.path.append(str(Path(__file__).parents[1]))
from reporting import outside_path, publish, table

MOST_ROWS = 5000
PAIRS = {
    "StableScaler": (sk.StableScaler(), RobustScaler()),
    "StableQuantileTransformer": (
        sk.StableQuantileTransformer(),
        QuantileTransformer(output_distribution="normal"),
    ),
    "the same, uniform": (
        sk.StableQuantileTransformer(output_distribution="uniform"),
        QuantileTransformer(),
    ),
}
MODELS = {
    "AUC": (LogisticRegression(max_iter=1000), KNeighborsClassifier(15)),
    "R²": (Ridge(), KNeighborsRegressor(5)),
}


def labelled_tables(count):
    if count == QUICK:
        X, y = load_breast_cancer(return_X_y=True)
        return {"tumours": (X[:, :3], y)}
    found = {}
    for path in sorted(outside_path("adbench").glob("*.npz")):
        data = np.load(path)
        rows = np.random.default_rng(0).permutation(len(data["y"]))[:MOST_ROWS]
        found[path.stem] = data["X"][rows].astype(float), data["y"][rows]
    return found


def scores(measure, X, y):
    """The held-out scores, of shape (pair, ours or theirs, model), and the share of fallbacks."""
    warnings.simplefilter("ignore")
    folds = (StratifiedKFold if measure == "AUC" else KFold)(3, shuffle=True, random_state=0)
    predicted, shares = np.empty((len(PAIRS), 2, 2, len(y))), []
    for train, test in folds.split(X, y):
        for i, j in np.ndindex(len(PAIRS), 2):
            scaler = clone([*PAIRS.values()][i][j])
            seen, new = scaler.fit_transform(X[train]), scaler.transform(X[test])
            shares += [] if j else [scaler.fallback_.mean()]
            for k, model in enumerate(MODELS[measure]):
                model = clone(model).fit(seen, y[train])
                output = model.predict_proba(new)[:, 1] if measure == "AUC" else model.predict(new)
                predicted[i, j, k, test] = output
    score = roc_auc_score if measure == "AUC" else r2_score
    return np.apply_along_axis(lambda output: score(y, output), -1, predicted), np.mean(shares)


def scalers(count):
    rows, details = [], []
    for measure, group in ("R²", tables(count)), ("AUC", labelled_tables(count)):
        tasks = (delayed(scores)(measure, *data) for data in group.values())
        found, shares = map(
            np.array, zip(*Parallel(1 if count == QUICK else -1)(tasks), strict=True)
        )
        details.append(f"{measure}: {shares.mean():.0%} of the columns fall back")
        for i, k in np.ndindex(len(PAIRS), 2):
            ours, theirs = found[:, i, 0, k], found[:, i, 1, k]
            gain, model = ours - theirs, f"{('linear', 'neighbours')[k]}, {measure}"
            worst = f"{gain.min():+.3f} ({[*group][gain.argmin()]})"
            wins = f"{np.sum(gain > 0)} of {gain.size}"
            rows.append(
                [[*PAIRS][i], model, f"{ours.mean():.4f}", f"{theirs.mean():.4f}", wins, worst]
            )
            details.append(
                str(
                    {
                        name: round(g, 2)
                        for name, g in zip(group, gain.tolist(), strict=True)
                        if abs(g) > 0.03
                    }
                )
            )
    return *details, table(["scaler", "model", "ours", "scikit-learn", "wins", "worst loss"], rows)


TARGET_MODELS = {"linear": Ridge(), "boosted trees": HistGradientBoostingRegressor(max_iter=50)}
TARGET_TRANSFORMERS = (
    QuantileTransformer(output_distribution="normal"),
    sk.StableQuantileTransformer(clip=True),
    sk.StableQuantileTransformer(),
)


def target_errors(model, X, y):
    """For each transformer of the target: the held-out error, the reach, and whether it warned.

    The reach is how far a prediction lies outside the training range, in widths of that range.
    """
    errors, reach, warned = np.zeros((3, len(TARGET_TRANSFORMERS)))
    for k, transformer in enumerate(TARGET_TRANSFORMERS):
        regressor = TransformedTargetRegressor(model, transformer=transformer)
        for train, test in KFold(3, shuffle=True, random_state=0).split(X):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                predicted = regressor.fit(X[train], y[train]).predict(X[test])
            errors[k] += np.abs(predicted - y[test]).sum()
            outside = np.abs(predicted - predicted.clip(y[train].min(), y[train].max()))
            reach[k] = max(reach[k], outside.max() / np.ptp(y[train]))
            warned[k] += any("clip=True" in str(each.message) for each in caught)
    return errors / errors[0], reach, warned > 0


def transformed_targets(count):
    rows, details, group = [], [], tables(count)
    for name, model in TARGET_MODELS.items():
        tasks = (delayed(target_errors)(model, *data) for data in group.values())
        ratios, reach, warned = np.moveaxis(Parallel(1 if count == QUICK else -1)(tasks), 0, -1)
        for k, setting in (1, "clip=True"), (2, "clip=False"):
            explodes, warns = ratios[k] > 2, warned[k] > 0
            rows.append(
                [
                    name,
                    setting,
                    f"{np.median(ratios[k]):.2f}",
                    f"{ratios[k].max():.3g}",
                    f"{explodes.sum()}, {np.sum(explodes & warns)}",
                    np.sum(warns & ~explodes),
                ]
            )
            for j in np.flatnonzero((ratios[k] > 1.3) | warns | (reach[k] > 0.2)):
                found = f"error {ratios[k, j]:.3g}, reach {reach[k, j]:.3g}, warned {warns[j]}"
                details.append(f"{name}, {setting}, {[*group][j]}: {found}")
    header = ["model", "ours", "median", "worst", "over 2, and warned", "others warned"]
    return *details, table(header, rows)


if __name__ == "__main__":
    publish(scalers, transformed_targets, full=0, quick=QUICK)
