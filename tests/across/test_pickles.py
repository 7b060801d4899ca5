"""Pickles of every released format load whole. Run this file to add that of the present format."""

import pickle
import warnings

import numpy as np
import pytest
import sklearn
from methods import DEFAULTS
from numpy.testing import assert_allclose
from sklearn.base import clone
from support import DATA

import skstable as sk
from skstable._utils import _pickling
from skstable.datasets import load_income_deciles
from skstable.income import GroupedIncomeEstimator
from skstable.model_selection import StableSearchCV

FOLDER = DATA / "pickles"
SKLEARN = "_".join(sklearn.__version__.split(".")[:2])
# The first 300 index returns, in percent. They are stored, since the last bit of a logarithm varies
# with NumPy and the processor, and the sampler's draws depend on every bit of a row.
X = np.load(FOLDER / "input.npy")


def objects():
    fitted = [
        *DEFAULTS,
        sk.MaximumLikelihood(beta=0.1, resolution=0.01, parameterization="S1"),
        sk.IndirectInference(auxiliary="skewed_t"),
        sk.TrigonometricMoments(family="linnik"),
        StableSearchCV(sk.McCulloch(), scoring="pinball"),
        sk.StableScaler(),
        sk.StableQuantileTransformer(),
        sk.StableSampler(random_state=0),
        sk.TailIndexFeatures(),
        sk.RollingTailFeatures(),
        sk.RollingTailFeatures(history=True),
        sk.MaximumLikelihood(resolution="auto"),
        sk.Hill(k="ks"),
        sk.TemperedMaximumLikelihood(alpha=0.8),
        sk.StableGARCH(),
        sk.StableGARCH(innovations="tempered", alpha=0.8),
        sk.StableGARCH(lags=1),
        sk.TwoScaleVolatility(),
        sk.TwoScaleVolatility(innovations="stable", prior=None, lags=2),
        sk.MaximumLikelihood(limits=(-2, 2)),
        sk.TemperedMaximumLikelihood(alpha=0.8, limits=(-2, None)),
        sk.BinnedMaximumLikelihood(),
        sk.EllipticalStable(),
        sk.EllipticalStable(alpha=1.5, shrinkage="auto"),
        sk.StableEnvelope(),
        sk.TailIndexFeatures(prefilter="autoregression"),
        sk.GeneralizedPareto(),
        sk.GeneralizedPareto(k=40, tail="left"),
        sk.HermiteCF(standardize=False),
        sk.StableEnvelope(support_fraction=1),
        StableSearchCV([sk.McCulloch(), sk.KogonWilliams()], select="first_tied"),
        sk.StableQuantileTransformer(clip=True),
        sk.RollingTailFeatures(window=100, closed="left", history=True),
        StableSearchCV(sk.Hill()),
        sk.HermiteCF(weighting="equal"),
    ]
    surveys, mostly_zero = load_income_deciles(), np.maximum(X, [-np.inf, 2]) - [0, 2]
    return [
        *(
            clone(estimator).fit(X.T if isinstance(estimator, sk.TailIndexFeatures) else X)
            for estimator in fitted
        ),
        GroupedIncomeEstimator("dagum").fit(surveys.data, mean_income=surveys.mean_income),
        sk.StableRegressor().fit(X[:, :1], X[:, 1]),
        sk.StableRegressor(scale_features="all", alpha_features="all").fit(X[:, :1], X[:, 1]),
        sk.StableRegressor(scale_features="all", calibrate=True, limits=(-3, 3)).fit(
            X[:, :1], X[:, 1]
        ),
        sk.StableRegressor(family="tempered").fit(X[:, :1], X[:, 1]),
        sk.StableRegressor().fit(X[:, :1], X[:, 1].clip(max=2), censored=X[:, 1] > 2),
        sk.GeneralizedPareto(block=3, dependence="serial").fit(X),
        sk.GeneralizedPareto().fit(X, censored=X > 2, groups=np.arange(300) // 3),
        sk.Hill(discrete=True).fit(np.ceil(X**2)),
        sk.StableScaler().fit(mostly_zero),
        sk.StableQuantileTransformer().fit(mostly_zero),
        sk.BinnedMaximumLikelihood().partial_fit(X[:100]).partial_fit(X[100:]),
        sk.TwoScaleVolatility().fit(X[:250]).update(X[250:]),
        sk.TemperedStable(0.7, 0.2, left_rate=0.5),
        sk.Stable([1.2, 1.7], 0.3, parameterization="S1"),
        sk.Linnik(1.5),
        sk.WrappedStable(1.5),
        sk.WrappedLinnik(1.5),
        sk.SkewedT(3, 1.2),
        sk.MultivariateStable(1.5, [[2, 1], [1, 3]], [1, 0]),
        sk.MultivariateStable(0.8, 2),
    ]


def behaviour(item):
    if isinstance(item, GroupedIncomeEstimator):
        parts = item.conf_int(), item.lorenz(0.3), item.headcount(100), item.j_test().statistic
    elif isinstance(item, sk.StableRegressor):
        parts = item.conf_int(), item.predict_interval(X[:3, :1]), item.score(X[:, :1], X[:, 1])
    elif isinstance(item, sk.GeneralizedPareto) or getattr(item, "discrete", False):
        parts = item.conf_int(), item.tail_isf(0.001)
    elif isinstance(item, sk.StableEnvelope):
        parts = [item.decision_function(X[:5])]
    elif isinstance(item, sk.EllipticalStable):
        parts = item.score(X), item.conf_int(), item.distribution_.project([1, 2]).ppf(0.1)
    elif hasattr(item, "transform"):
        parts = [item.transform(X.T if isinstance(item, sk.TailIndexFeatures) else X)[-5:]]
    elif hasattr(item, "score"):
        parts = item.score(X), item.conf_int(), item.distribution_.ppf(0.1)
    else:
        parts = [item.logpdf(X[:3])]
    return np.concatenate([np.ravel(part) for part in parts]).tolist()


class Unpickler(pickle.Unpickler):
    """Reads the arrays of NumPy 2 on NumPy 1 too."""

    def find_class(self, module, name):
        old = np.__version__.startswith("1.")
        return super().find_class(
            module.replace("numpy._core", "numpy.core") if old else module, name
        )


@pytest.mark.parametrize("version", range(1, _pickling.FORMAT_VERSION + 1))
def test_released_pickles_load(version):
    with (FOLDER / f"format_{version}.pickle").open("rb") as file:
        pairs = Unpickler(file).load()
    for item, expected in pairs:
        assert_allclose(behaviour(item), expected, rtol=1e-5, err_msg=repr(item))


def trees():
    """These hold scikit-learn's trees, which it does not promise to read in another version."""
    fitted = sk.TailRegressor(cv=2, random_state=0).fit(X[:, :1], X[:, 1])
    return [(fitted, fitted.predict_quantile(X[:5, :1], [0.9, 0.999]))]


@pytest.mark.parametrize("file", sorted(FOLDER.glob("trees_*.pickle")), ids=lambda file: file.stem)
def test_released_pickles_with_trees_load(file):
    if not file.stem.endswith(f"sklearn_{SKLEARN}"):
        pytest.skip("it was made with another version of scikit-learn")
    with file.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        pairs = Unpickler(stream).load()
    for item, expected in pairs:
        assert_allclose(item.predict_quantile(X[:5, :1], [0.9, 0.999]), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("module", "kind"),
    [("_report", "StableFitWarning"), ("_uncertainty", "Summary"), ("_matching", "JTestResult")],
)
def test_moved_classes_are_found_under_their_old_modules(module, kind):
    reference = f"cskstable.estimators.{module}\n{kind}\n.".encode()
    assert pickle.loads(reference).__name__ == kind


def test_a_pickle_from_the_future_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_pickling, "FORMAT_VERSION", 99)
        future = pickle.dumps(sk.StableScaler())
    with pytest.raises(ValueError, match="Upgrade skstable"):
        pickle.loads(future)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with (FOLDER / f"format_{_pickling.FORMAT_VERSION}.pickle").open("xb") as file:
        pickle.dump([(item, behaviour(item)) for item in objects()], file, protocol=4)
    with (FOLDER / f"trees_{_pickling.FORMAT_VERSION}_sklearn_{SKLEARN}.pickle").open("xb") as file:
        pickle.dump(trees(), file, protocol=4)
