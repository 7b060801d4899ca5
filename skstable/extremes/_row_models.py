"""The two models that `TailRegressor` fits in each fold: the threshold, and the excesses over it.

Here the target is always oriented so that its upper tail is wanted.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.stats import rankdata
from sklearn import config_context
from sklearn.base import clone
from sklearn.ensemble import ExtraTreesRegressor, HistGradientBoostingRegressor
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from skstable._utils import Array, advance, map_in_parallel
from skstable._utils.tables import take_rows

# The default threshold is this quantile. Boosting learns it well, since a fifth of the rows carry
# its gradient.
THRESHOLD_LEVEL = 0.8
# With fewer rows than this, too few exceed a threshold to show any effect of the features.
MIN_ROWS_FOR_TREES = 100
# A numeric feature is replaced by its rank, which is interpolated between this many quantiles.
_N_KNOTS = 256
# The sizes of the trees below suit this many training rows, and grow as this power of more.
_USUAL_ROWS, _GROWTH = 3000, 0.4
# The threshold needs only to be rough, because the forest corrects it.
_BOOSTING = {"learning_rate": 0.25, "max_leaf_nodes": 10, "early_stopping": False}
_N_ROUNDS, _MAX_ROUNDS = 40, 100
# A leaf of the forest must hold several excesses. This is the number of trees in each fold.
_LEAF_SIZE, _N_TREES = 45, 20
# A split tries this share of the features, and at least this many. Fewer would blur their effects.
_SHARE_TRIED, _MIN_TRIED = 0.6, 4
# Each tree draws this many rows from a longer table, which keeps the time linear.
_MAX_ROWS_PER_TREE = 100_000
# The forest sees no excess above this quantile of them, so that one wild value cannot steer it.
_CLIP_LEVEL = 0.995


class TrainingRows(NamedTuple):
    """Training rows. Row i is row ``positions[i]`` of the user's `X`, and `weights` have mean 1."""

    X: Any
    positions: Array
    features: Array
    y: Array
    weights: Array | None

    def take(self, rows: Array) -> "TrainingRows":
        weights = None if self.weights is None else self.weights[rows]
        return TrainingRows(
            self.X, self.positions[rows], self.features[rows], self.y[rows], weights
        )


def sample_quantile(values: Array, levels: Any, weights: Array | None = None) -> Any:
    """Return the least of the `values` at which their distribution function reaches `levels`."""
    order = values.argsort()
    reached = np.cumsum(np.ones(values.size) if weights is None else weights[order])
    return values[order[reached.searchsorted(np.multiply(levels, reached[-1]))]]


def _growth(n_rows: int) -> float:
    return max(n_rows / _USUAL_ROWS, 1) ** _GROWTH


def _shrunk_means(codes: Array, n_categories: int, scores: Array, weights: Array | None) -> Array:
    """Return the mean score of each category, and last that of a category that was not seen.

    The means are those of a one-way model with random effects, so that a small category is drawn
    towards the mean of all rows.
    """
    weights = np.ones(scores.size) if weights is None else weights
    scores = scores - np.average(scores, weights=weights)
    sizes, sums, squares = (
        np.bincount(codes, each, n_categories + 1)
        for each in (weights, weights * scores, weights**2)
    )
    is_seen = sizes > 0
    means = np.divide(sums, sizes, out=np.zeros(sizes.size), where=is_seen)
    n_seen, total = np.count_nonzero(is_seen), weights.sum()
    if not 1 < n_seen < scores.size:
        return np.zeros(sizes.size)
    within = weights @ (scores - means[codes]) ** 2 / (scores.size - n_seen)
    between = (sizes @ means**2 - (n_seen - 1) * within) / (total - sizes @ sizes / total)
    # A small variance keeps the order of the categories, which is all that a tree needs.
    between = max(between, 1e-3 * within, np.finfo(float).tiny)
    noise = within * squares[is_seen] / sizes[is_seen] ** 2
    means[is_seen] *= between / (between + noise)
    return means


def _fit_encoding(rows: TrainingRows, categories: list[Any]) -> list[Array]:
    """Return, for each column, its quantiles, or an array (n_categories + 1, 2) of mean scores.

    One score is the rank of the target, and the other is by how much that rank is in the tail.
    """
    ranks = rankdata(rows.y) / rows.y.size
    scores = ranks, np.maximum(ranks - THRESHOLD_LEVEL, 0)
    encoding = []
    for column, names in zip(rows.features.T, categories, strict=True):
        if names is None:
            finite = np.append(column[np.isfinite(column)], [] if np.isfinite(column).any() else 0)
            encoding.append(np.unique(sample_quantile(finite, np.linspace(0, 1, _N_KNOTS))))
        else:
            means = [_shrunk_means(column.astype(int), len(names), s, rows.weights) for s in scores]
            encoding.append(np.column_stack(means))
    return encoding


def _encoded(encoding: list[Array], features: Array) -> Array:
    """Return the ranks of the numeric features, and the mean scores of the categorical ones."""
    columns = []
    for table, column in zip(encoding, features.T, strict=True):
        if table.ndim == 2:
            columns.append(table[column.astype(int)])
        else:
            columns.append(np.interp(column, table, np.arange(table.size)))
    return np.column_stack(columns)


def _fit_own_estimator(estimator: Any, X: Any, y: Array, weights: Array | None, seed: int) -> Any:
    """Fit a copy of the user's estimator, with `seed` where it has none and weights if it can."""
    model = last = clone(estimator)
    settings = model.get_params()
    unseeded = [name for name in settings if name.rpartition("__")[2] == "random_state"]
    model.set_params(**{name: seed for name in unseeded if settings[name] is None})
    prefix = ""
    while isinstance(last, Pipeline):
        prefix, last = f"{prefix}{last.steps[-1][0]}__", last.steps[-1][1]
    if weights is None or not has_fit_parameter(last, "sample_weight"):
        return model.fit(X, y)
    with config_context(enable_metadata_routing=False):
        return model.fit(X, y, **{f"{prefix}sample_weight": weights})


class FoldModel(NamedTuple):
    """What was learned from the training rows of one fold.

    Attributes
    ----------
    encoding : list of ndarray
        See `_fit_encoding`.
    threshold : estimator or float
        The user's estimator, boosted trees for ``asinh(y / unit)``, or a constant.
    sign : int or None
        For the user's estimator, the factor that turns its predictions to the upper tail.
    unit : float
        A small typical size of the target.
    forest, moments : estimator and ndarray of shape (2, 3), or None
        See `with_forest`. The moments are the means and the deviations of its targets.
    """

    encoding: list[Array]
    threshold: Any
    sign: int | None
    unit: float
    forest: Any = None
    moments: Any = None

    def thresholds(self, X: Any, features: Array) -> Array:
        """Return the threshold of each row, from the user's `X` or from its `features`."""
        if self.sign:
            return self.sign * np.ravel(self.threshold.predict(X)).astype(float)
        if isinstance(self.threshold, float):
            return np.full(len(features), self.threshold)
        return self.unit * np.sinh(self.threshold.predict(_encoded(self.encoding, features)))

    def _forest_features(self, features: Array, thresholds: Array) -> Array:
        return np.c_[_encoded(self.encoding, features), np.arcsinh(thresholds / self.unit)]

    def excesses(self, features: Array, thresholds: Array) -> Array:
        """Return the forest's three estimates for each row, of shape (n_rows, 3)."""
        if self.forest is None:
            return np.ones((len(features), 3))
        mean, deviation = self.moments
        scores = self.forest.predict(self._forest_features(features, thresholds))
        return np.maximum(mean + deviation * scores, 0)

    def with_forest(self, rows: TrainingRows, thresholds: Array, seed: int) -> "FoldModel":
        """Add a forest of the excesses of `rows` over their held-out `thresholds`.

        Its three targets are the excess ``max(y - u, 0)``, the excess over ``hypot(u, unit)``, and
        the indicator of an excess.
        """
        excess = np.maximum(rows.y - thresholds, 0)
        if excess.size < MIN_ROWS_FOR_TREES or not excess.any():
            return self
        sizes = np.column_stack([excess / self.unit, excess / np.hypot(thresholds, self.unit)])
        sizes = np.minimum(sizes, np.quantile(sizes[excess > 0], _CLIP_LEVEL, axis=0))
        targets = np.column_stack([sizes, excess > 0])
        mean, deviation = targets.mean(axis=0), np.maximum(targets.std(axis=0), 1e-300)
        features = self._forest_features(rows.features, thresholds)
        width = features.shape[1]
        is_long = excess.size > _MAX_ROWS_PER_TREE
        forest = ExtraTreesRegressor(
            _N_TREES,
            min_samples_leaf=round(_LEAF_SIZE * _growth(min(excess.size, _MAX_ROWS_PER_TREE))),
            bootstrap=is_long,
            max_samples=_MAX_ROWS_PER_TREE if is_long else None,
            max_features=max(round(_SHARE_TRIED * width), min(width, _MIN_TRIED)),
            random_state=seed,
        )
        forest.fit(features, (targets - mean) / deviation, rows.weights)
        return self._replace(forest=forest, moments=np.array([mean, deviation]))


def fit_threshold(
    rows: TrainingRows, categories: list[Any], estimator: Any, sign: int, unit: float, seed: int
) -> FoldModel:
    """Fit the user's `estimator` to ``sign * y``, or else the default model of the threshold.

    The default works on ``asinh(y / unit)``. That changes no quantile, and lets the steps of the
    boosting suit rows of very different sizes.
    """
    encoding = _fit_encoding(rows, categories)
    if estimator is not None:
        X = take_rows(rows.X, rows.positions)
        fitted = _fit_own_estimator(estimator, X, sign * rows.y, rows.weights, seed)
        return FoldModel(encoding, fitted, sign, unit)
    if rows.y.size < MIN_ROWS_FOR_TREES:
        constant = float(sample_quantile(rows.y, THRESHOLD_LEVEL, rows.weights))
        return FoldModel(encoding, constant, None, unit)
    trees = HistGradientBoostingRegressor(
        loss="quantile",
        quantile=THRESHOLD_LEVEL,
        max_iter=min(round(_N_ROUNDS * _growth(rows.y.size)), _MAX_ROUNDS),
        random_state=seed,
        **_BOOSTING,
    )
    trees.fit(_encoded(encoding, rows.features), np.arcsinh(rows.y / unit), rows.weights)
    return FoldModel(encoding, trees, None, unit)


def cross_fit(
    rows: TrainingRows,
    splits: list[tuple[Array, ...]],
    categories: list[Any],
    estimator: Any,
    sign: int,
    unit: float,
    rng: np.random.Generator,
    n_jobs: int | None,
) -> tuple[list[FoldModel], Array, Array, Array]:
    """Fit both models in each split.

    Returns
    -------
    models : list of FoldModel
    held_out : ndarray of shape (n_held_out,)
        The rows that some split holds out.
    thresholds, estimates : ndarray of shape (n_held_out,) and (n_held_out, 3)
        For those rows, the mean `thresholds` and `excesses` of the models that did not see them.
    """
    seeds = rng.integers(2**31, size=len(splits)).tolist()
    n_tests = np.bincount(np.concatenate([test for _, test in splits]), minlength=rows.y.size)
    held_out, others = np.flatnonzero(n_tests), np.flatnonzero(n_tests == 0)
    thresholds, estimates = np.zeros(rows.y.size), np.zeros((rows.y.size, 3))

    def predict(model: FoldModel, some: Array) -> Array:
        X = take_rows(rows.X, rows.positions[some]) if model.sign else None
        return model.thresholds(X, rows.features[some])

    def first_stage(k: int) -> FoldModel:
        return fit_threshold(rows.take(splits[k][0]), categories, estimator, sign, unit, seeds[k])

    def second_stage(k: int) -> FoldModel:
        return first[k].with_forest(rows.take(splits[k][0]), thresholds[splits[k][0]], seeds[k])

    first, models = [], []
    for model, (_, test) in zip(
        map_in_parallel(first_stage, range(len(splits)), n_jobs), splits, strict=True
    ):
        first.append(model)
        thresholds[test] += predict(model, test) / n_tests[test]
        if others.size:
            thresholds[others] += predict(model, others) / len(splits)
        advance(1, "model")
    for model, (_, test) in zip(
        map_in_parallel(second_stage, range(len(splits)), n_jobs), splits, strict=True
    ):
        models.append(model)
        estimates[test] += (
            model.excesses(rows.features[test], thresholds[test]) / n_tests[test, None]
        )
        advance(1, "model")
    return models, held_out, thresholds[held_out], estimates[held_out]
