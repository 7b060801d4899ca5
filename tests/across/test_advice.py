"""A message that names an argument comes from an object that takes it, or names one that does."""

import inspect
import re
import warnings

import numpy as np
import pytest

import skstable as sk
from skstable.model_selection import StableSearchCV, compare_estimators, compare_laws
from skstable.stats import bootstrap, goodness_of_fit, power_law_test, symmetry_test

x = sk.Stable(1.5).rvs((200, 1), 0)
DATA = {
    "missing": np.where(np.arange(200)[:, None] == 3, np.nan, x),
    "clipped": x.clip(-2, 2),
    "floored": x.clip(0, None),
    "heaped": np.where(np.arange(200)[:, None] % 9, x, 2.5),
    "counts": np.ceil(np.abs(x)),
    "constant": np.ones((200, 1)),
    "short": x[:12],
}
MODELS = [
    sk.McCulloch(), sk.FamaRoll(), sk.Hill(), sk.GeneralizedPareto(), sk.GeneralizedSpacing(),
    sk.MaximumLikelihood(max_iter=1), sk.BinnedMaximumLikelihood(), sk.EllipticalStable(),
    sk.StableScaler(), sk.StableScaler(sk.MaximumLikelihood(max_iter=1)), sk.StableSampler(),
    sk.StableQuantileTransformer(sk.Hill()), sk.StableEnvelope(), sk.StableGARCH(),
    sk.RollingTailFeatures(sk.MaximumLikelihood(), window=100, step=50),
    sk.RollingTailFeatures(sk.Hill(), window=100, step=50), StableSearchCV(sk.McCulloch()),
]  # fmt: skip
CALLS = [(type(m), getattr(m, "fit_transform", m.fit)) for m in MODELS] + [
    (
        sk.TailIndexFeatures,
        lambda X: sk.TailIndexFeatures(sk.MaximumLikelihood()).fit_transform(X.T),
    ),
    (sk.StableRegressor, lambda X: sk.StableRegressor().fit(x[: len(X)] ** 2, X[:, 0])),
    (power_law_test, lambda X: power_law_test(X, n_resamples=9)),
    (bootstrap, lambda X: bootstrap(sk.McCulloch(), X, n_resamples=9)),
    (goodness_of_fit, lambda X: goodness_of_fit(sk.McCulloch(), X, n_resamples=9)),
    (symmetry_test, symmetry_test),
    (compare_laws, lambda X: compare_laws(X, ["normal", "stable"])),
    (compare_estimators, lambda X: compare_estimators(X, sk.McCulloch())),
]


def messages(call, X):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sk.StableFitWarning)
        try:
            call(X)
        except ValueError as error:
            return [str(error)]
    return [str(each.message) for each in caught]


def arguments(item):
    names = {*inspect.signature(item).parameters}
    return names | {*inspect.signature(item.fit).parameters} if hasattr(item, "fit") else names


@pytest.mark.parametrize(("owner", "call"), CALLS, ids=[owner.__name__ for owner, _ in CALLS])
def test_every_argument_in_a_message_has_an_owner(owner, call):
    texts = [text for X in DATA.values() for text in messages(call, X)]
    assert texts
    for text in texts:
        named = [getattr(sk, word) for word in re.findall(r"\w+", text) if word in sk.__all__]
        taken = set().union(*map(arguments, [owner, *named]))
        assert set(re.findall(r"(\w+)=|(?:raise|lower) (max_iter|k)\b", text)) <= {
            pair for name in taken for pair in ((name, ""), ("", name))
        }, text
