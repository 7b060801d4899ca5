"""A regressor for the far quantiles of a target."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted

from skstable._fitting.recorded import find_piles
from skstable._fitting.tails import count_far_apart
from skstable._utils import (
    Array,
    BaseEstimator,
    Count,
    Diagnostics,
    RegressorMixin,
    Seed,
    Versioned,
    as_generator,
    check_jobs,
    check_real,
    check_within,
    forget_fit,
    silence,
    tracking,
)
from skstable._utils.tables import (
    as_table,
    read_groups,
    read_mixed,
    read_per_row,
    read_target,
    read_weights,
    row_index,
)
from skstable.extremes._generalized_pareto import GeneralizedPareto
from skstable.extremes._row_models import FoldModel, TrainingRows, cross_fit, sample_quantile
from skstable.extremes._splits import list_splits, repeat_rows
from skstable.extremes._standardisation import (
    Standardisation,
    choose_standardisation,
    pinball_loss,
)

# The unit of the target is this quantile of its absolute values, leaving out zeros.
_UNIT_LEVEL = 0.1
# The tail is tabulated at these log odds of a lower value. They reach a probability of 4e-18, and
# are closest where the order statistics and the thresholds of the tail make kinks.
_LOG_ODDS = np.r_[np.linspace(-12, 0, 40, endpoint=False), 40 * np.linspace(0, 1, 360) ** 1.5]
# The standardised values keep this many decimals, so that rounding errors break no ties.
_N_DIGITS = 9
# The largest value is the end of a short scale if it has this many rows, and this share of them.
_MIN_AT_END, _MIN_SHARE_AT_END = 10, 0.005
# With fewer rows than this, the forest has only a few leaves and the tail rests on a few values.
_FEW_ROWS = 500
# A level gets a warning if fewer training rows than this are expected beyond it.
_MIN_EXPECTED_ROWS = 0.1

_FEW = (
    f"with fewer than {_FEW_ROWS} rows, far quantiles are little more than a guess, and hardly "
    "depend on the features (use more rows)"
)
_NO_TAIL = (
    "y has no tail to fit, because it is constant or takes only a few values, so no prediction "
    "goes beyond its most extreme value (check y, or use a classifier)"
)
_CAPPED = (
    "the values of y pile up at an extreme, as under a cap or on a scale of ratings, and no "
    "prediction goes beyond it (if the cap is only a limit of recording, use "
    "StableRegressor(limits='auto').predict_distribution)"
)
_FAR_APART = (
    "y lies far beyond what the other rows allow in {} of them, such as {:.6g} in row {}, which "
    "makes every prediction more extreme (check them for typing errors and codes of missing values)"
)
_TOO_FAR = (
    "some levels are over ten times rarer than anything in the training rows, and a real tail may "
    "change its shape before that (treat those predictions as rough, or use more rows)"
)


def _is_capped(y: Array) -> bool:
    """Return whether `y` piles up at its largest value, or is a rating that cannot exceed it."""
    is_common = np.count_nonzero(y == y.max()) >= max(_MIN_AT_END, _MIN_SHARE_AT_END * y.size)
    return bool(is_common or find_piles(np.sort(y)[None], None)[0, 1])


class TailRegressor(Versioned, RegressorMixin, BaseEstimator):
    r"""Predict a far quantile of the target, such as the 99.9% delay of a route, from features.

    Few rows lie beyond a far quantile, so it cannot be learned directly. This model learns a
    moderate threshold :math:`u(x)`, and then the scale :math:`s(x)` and the relative frequency
    :math:`r(x)` of the excesses over it, by a forest. It extrapolates with one generalised Pareto
    tail for the held-out values of :math:`z = (y - u(x)) / s(x)`. Far in that tail,

    .. math:: P(y > u(x) + s(x) t \mid x) = r(x) P(z > t).

    See :doc:`/regression` for when to use it.

    Parameters
    ----------
    estimator : regressor, optional
        It is fitted to `X` and `y` as they are, and its prediction is the threshold. A moderate
        quantile on the side of the tail is best, and a mean also works. The default is gradient
        boosting for the 80% quantile, or the 20% quantile for a left tail.
    quantile : float, default=0.99
        The level of `predict` and `score`. Above 0.5 the right tail is modelled, and below it the
        left.
    cv : int or cross-validation splitter, default=4
        The folds that give the held-out values. A number gives shuffled folds, which keep any
        ``groups`` together. New rows get the mean of the folds' models.
    random_state : int, RandomState or Generator, optional
        It seeds the folds and the trees, and `estimator` if that has no seed of its own.
    n_jobs : int, optional
        Number of joblib workers among which the folds are shared.

    Attributes
    ----------
    tail_ : GeneralizedPareto
        The fitted tail of :math:`z`, which is negated for a left tail.
    n_features_in_ : int
        Number of columns seen by `fit`.
    feature_names_in_ : ndarray of str
        The names of those columns, if the input had names.

    See Also
    --------
    GeneralizedPareto : The far quantiles of a column without features, with intervals.
    StableRegressor : A linear model that predicts a whole law.

    Notes
    -----
    For a right tail, no prediction is below the least training value, or above a cap at which the
    values pile up. Under 100 rows in a fold, the default model ignores the features. A pickle
    holds scikit-learn's trees, so it needs the version of scikit-learn that made it.

    Examples
    --------
    >>> import numpy as np
    >>> from skstable import TailRegressor
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(1, 5, (4000, 1))
    >>> y = X[:, 0] * rng.exponential(size=4000)  # the 99.9% quantile is 6.9 x
    >>> model = TailRegressor(quantile=0.999, random_state=0).fit(X, y)
    >>> bool(20 < model.predict([[4]])[0] < 35)
    True
    """

    tail_: GeneralizedPareto
    # As for a splitter, routed groups arrive without being asked for.
    __metadata_request__fit: ClassVar = {"groups": True}

    def __init__(
        self,
        estimator: Any = None,
        *,
        quantile: float = 0.99,
        cv: Any = 4,
        random_state: Seed = None,
        n_jobs: Count | None = None,
    ) -> None:
        self.estimator = estimator
        self.quantile = quantile
        self.cv = cv
        self.random_state = random_state
        self.n_jobs: Any = n_jobs

    def _check_parameters(self) -> None:
        check_real("quantile", self.quantile, 0, 1)
        if self.quantile == 0.5:
            raise ValueError(
                "quantile must be above 0.5 for the right tail, or below for the left."
            )
        check_jobs(self.n_jobs)
        is_regressor = hasattr(self.estimator, "predict") and not isinstance(self.estimator, type)
        if not (self.estimator is None or is_regressor):
            raise ValueError(f"estimator must be a regressor or None; got {self.estimator!r:.80}.")

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Numbers, dates, categories or text, with any missing values. Whole numbers count as
            numbers, so give keys a categorical type. A sparse matrix is made dense.
        y : array-like of shape (n_samples,)
            The target.
        sample_weight : array-like of shape (n_samples,), optional
            Whole numbers repeat their rows. Other weights count only relative to each other, and so
            do whole numbers with a mean above 5 on rows whose features mostly differ. `estimator`
            gets such weights only if it takes them.
        groups : array-like of shape (n_samples,), optional
            Labels of rows that belong together, such as one day's flights. They stay in one fold,
            so that the tail is that of a new group.

        Returns
        -------
        self
        """
        self._check_parameters()
        forget_fit(self, ["tail_"])
        features, categories = read_mixed(self, X := as_table(X))
        n_rows, index, rng = len(features), row_index(X), as_generator(self.random_state)
        target, labels = read_target(y, n_rows, index), read_groups(groups, n_rows, index)
        positions, weights, units = repeat_rows(
            features, read_weights(sample_weight, n_rows, index)
        )
        splits = list_splits(self.cv, X, target, labels, positions, units, rng)
        sign = 1 if self.quantile > 0.5 else -1
        rows = TrainingRows(X, positions, features[positions], sign * target[positions], weights)
        sizes = np.abs(rows.y[rows.y != 0])
        unit = float(sample_quantile(sizes, _UNIT_LEVEL)) if sizes.size else 1.0
        with tracking(type(self).__name__, 2 * len(splits), "model"):
            models, held_out, thresholds, estimates = cross_fit(
                rows, splits, categories, self.estimator, sign, unit, rng, self.n_jobs
            )
        ends = rows.y.min(), rows.y.max()
        is_capped, rows = _is_capped(rows.y), rows.take(held_out)
        chosen = choose_standardisation(rows.y, thresholds, estimates, unit, rows.weights)
        scales, _ = chosen.scales_and_rates(thresholds, estimates)
        z = ((rows.y - thresholds) / scales).round(_N_DIGITS)
        tail = GeneralizedPareto(dependence="none", on_error="nan")
        with silence("all"):
            table = tail.fit(z, sample_weight=rows.weights).tail_isf(expit(-_LOG_ODDS))
        if not (has_tail := np.isfinite(table[0])):
            table = sample_quantile(z, expit(_LOG_ODDS), rows.weights)
        n_apart, worst = count_far_apart(z), rows.positions[z.argmax()]
        causes = {
            _FEW: z.size < _FEW_ROWS,
            _NO_TAIL: not has_tail,
            _CAPPED: is_capped and has_tail,
            _FAR_APART.format(n_apart, target[worst], worst): n_apart > 0,
        }
        Diagnostics(causes).issue(type(self).__name__)
        self.tail_ = tail
        self._fits: dict[str, Any] = {
            "categories": categories,
            "models": [model._asdict() for model in models],
            "standardisation": chosen._asdict(),
            "table": np.arcsinh(np.maximum.accumulate(np.nan_to_num(table))),
            "bounds": ends if is_capped or not has_tail else (ends[0], np.inf),
            "n_rows": z.size,
            "sign": sign,
        }
        return self

    def _rows(self, X: Any) -> tuple[Array, Array, Array]:
        """Return the threshold, the scale and the log of the rate of each row of `X`."""
        check_is_fitted(self, "tail_")
        features, _ = read_mixed(self, X := as_table(X), self._fits["categories"])
        models = [FoldModel(**model) for model in self._fits["models"]]
        thresholds = np.mean([model.thresholds(X, features) for model in models], axis=0)
        estimates = np.mean([model.excesses(features, thresholds) for model in models], axis=0)
        chosen = Standardisation(**self._fits["standardisation"])
        scales, rates = chosen.scales_and_rates(thresholds, estimates)
        return thresholds, scales, np.log(rates)

    def predict(self, X: Any, quantiles: ArrayLike | None = None) -> Array:
        """Predict the `quantile` of the target in each row.

        If `quantiles` is given, the result is that of `predict_quantile`. A pipeline, which
        forwards only `predict`, can thus return other quantiles too.
        """
        return self.predict_quantile(X, self.quantile if quantiles is None else quantiles)

    def predict_quantile(self, X: Any, q: ArrayLike) -> Array:
        """Predict any quantiles `q` in the fitted tail, which never cross.

        The result has shape (n_samples,) for one level `q`, and (n_samples, len(q)) for several.
        """
        check_is_fitted(self, "tail_")
        levels, sign = check_within("q", q, 0, 1), self._fits["sign"]
        if levels.ndim > 1:
            raise ValueError(f"q must be one level or a list of levels; got shape {levels.shape}.")
        if (sign * (levels - 0.5) < 0).any():
            bound, side = ("least", "right") if sign > 0 else ("most", "left")
            raise ValueError(f"q must be at {bound} 0.5, since the {side} tail was fitted.")
        log_odds = sign * logit(levels)[..., None]
        is_far = (self._fits["n_rows"] * expit(-log_odds) < _MIN_EXPECTED_ROWS * (1 - 1e-9)).any()
        Diagnostics({_TOO_FAR: is_far}).issue(type(self).__name__)
        thresholds, scales, log_rates = self._rows(X)
        z = np.sinh(np.interp(log_odds + log_rates, _LOG_ODDS, self._fits["table"]))
        return sign * np.clip(thresholds + scales * z, *self._fits["bounds"]).T

    def predict_sf(self, X: Any, y: ArrayLike) -> Array:
        """Return, for each row, the probability of a target that is more extreme than `y`.

        `y` has a value for each row, or one for all. This inverts `predict_quantile`, and for a
        left tail it is the probability of a smaller value. It is only rough above about 0.2.
        """
        thresholds, scales, log_rates = self._rows(X)
        values = self._fits["sign"] * read_per_row("y", y, thresholds.size, row_index(X))
        position = np.arcsinh((values - thresholds) / scales)
        probability = expit(log_rates - np.interp(position, self._fits["table"], _LOG_ODDS))
        low, high = self._fits["bounds"]
        return np.select([values < low, values >= high], [1.0, 0.0], probability)

    def score(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return minus the mean pinball loss of the predictions at `quantile`. Higher is better."""
        predictions, index = self.predict(X), row_index(X)
        errors = read_target(y, predictions.size, index) - predictions
        return -pinball_loss(errors, self.quantile, read_weights(sample_weight, errors.size, index))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True
        inner = None if self.estimator is None else get_tags(self.estimator).input_tags
        tags.input_tags.allow_nan = inner is None or inner.allow_nan
        tags.input_tags.sparse = inner is None or inner.sparse
        return tags
