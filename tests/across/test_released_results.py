"""On ordinary data, estimates and seeded draws are those of the first release.

The figures were recorded by running this file on commit c6ebb92. They guard against a change that
nobody meant; whether they are right is for the other tests to say.
"""

import json
import warnings
from functools import partial

import numpy as np
import pytest
from methods import DEFAULTS, MODES, UNIT_BOUND, name
from numpy.testing import assert_allclose
from sklearn.base import clone
from support import DATA, estimates

import skstable as sk
from skstable import stats
from skstable.datasets import load_income_deciles
from skstable.income import GroupedIncomeEstimator
from skstable.model_selection import make_stable_scorer, simulation_study

FILE = DATA / "releases" / "results_c6ebb92.json"
# 600 draws from each of four stable laws, with alpha from 0.55 to 1.8. They are stored, since the
# last bit varies with NumPy and the processor, and the sampler depends on every bit of a row.
X = np.load(DATA / "releases" / "input.npy")
LAWS = [
    sk.Stable(1.5, 0.3, 2, 1), sk.Stable(0.6, -1), sk.Stable(1, 0.5, 3, parameterization="S1"),
    sk.Linnik(1.3), sk.WrappedStable(1.5, 0.5), sk.WrappedLinnik(1.2), sk.SkewedT(3, 1.2),
]  # fmt: skip
ESTIMATORS = [
    *DEFAULTS, *MODES, *UNIT_BOUND,
    sk.MaximumLikelihood(parameterization="S1"), sk.MaximumLikelihood(beta=0, loc=0.3),
]  # fmt: skip
TRANSFORMERS = [
    sk.StableScaler(), sk.StableQuantileTransformer(), sk.StableSampler(random_state=0),
    sk.RollingTailFeatures(window=300, step=7),
]  # fmt: skip


def of_law(law):
    x = law.rvs(4, random_state=0)
    return x, law.logpdf(x), law.cdf(x), law.ppf([0.01, 0.6])


def of_estimator(estimator):
    fit = clone(estimator).fit(X)
    return estimates(fit), fit.std_errors_, fit.score(X), fit.sample(1, random_state=0)


def of_transformer(transformer):
    return [clone(transformer).fit_transform(X)[-2:]]


def of_income(family):
    surveys = load_income_deciles()
    fit = GroupedIncomeEstimator(family).fit(surveys.data[:2], mean_income=surveys.mean_income[:2])
    return fit.params_, fit.conf_int(), fit.gini_, fit.j_test().statistic


def of_tests():
    options = {"n_resamples": 19, "random_state": 0}
    return [
        *stats.alpha_test(X[:, 2], 1.5, n_resamples=99),
        *stats.alpha_test(X[:, 2], 1.5, method="likelihood_ratio"),
        *stats.goodness_of_fit(sk.McCulloch(), X[:, 2], **options),
        stats.symmetry_test(X).statistic,
        stats.bootstrap(sk.KogonWilliams(), X, **options).standard_error,
        stats.bootstrap(sk.McCulloch(), X, method="block", **options).standard_error,
    ]


def of_model_selection():
    fit = sk.McCulloch().fit(X[:300])
    study = simulation_study(sk.McCulloch(), n_replications=20, level=0.9, random_state=0)
    scores = [make_stable_scorer(score)(fit, X[300:]) for score in ("ks", "ad", "log", "pinball")]
    return scores, study["mse"], study["efficiency"], study["coverage"]


CASES = {
    **{repr(law): partial(of_law, law) for law in LAWS},
    **{name(estimator): partial(of_estimator, estimator) for estimator in ESTIMATORS},
    **{name(transformer): partial(of_transformer, transformer) for transformer in TRANSFORMERS},
    **{family: partial(of_income, family) for family in ("lognormal", "pareto", "dagum")},
    "tests": of_tests,
    "model selection": of_model_selection,
}


def results(case):
    return np.concatenate([np.ravel(part) for part in CASES[case]()]).tolist()


@pytest.mark.parametrize("case", CASES)
def test_results_are_those_of_the_first_release(case):
    # The searches stop within 1e-5 standard errors, at a point that depends on the BLAS. The
    # step of indirect inference that sets its weights stops within 1e-2, and the weights move the
    # estimate by a few hundredths of that: 1e-4 is 2e-3 of a standard error here.
    atol = 1e-4 if case.startswith("IndirectInference") else 1e-6
    # With the mean, one column has beta on its bound. There the last bit of the data picks one of
    # two stopping points, 5e-4 or 3e-3 of a standard error apart.
    atol = 1e-3 if case.startswith("IndirectInference(include_mean") else atol
    want = json.loads(FILE.read_text(encoding="utf-8"))[case]
    assert_allclose(results(case), want, rtol=1e-5, atol=atol)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    lines = [f"{json.dumps(case)}: {json.dumps(results(case))}" for case in CASES]
    with FILE.open("x", encoding="utf-8") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
