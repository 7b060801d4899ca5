"""At n = 100,000 every method recovers known parameters over its range, and warns outside it."""

import numpy as np
import pytest
from methods import DEFAULTS, MODES, cases
from sklearn.base import clone
from support import estimates

import skstable as sk

NOT_HILL = [estimator for estimator in DEFAULTS + MODES if not isinstance(estimator, sk.Hill)]


def least_alpha(estimator):
    knobs = estimator.get_params()
    if isinstance(estimator, sk.PITEstimator) or knobs.get("include_mean"):
        return 1.1
    if knobs.get("auxiliary") == "skewed_t" or isinstance(estimator, sk.McCulloch):
        return 0.62
    return 0.42 if knobs.get("orders", "auto") != "auto" else 0.32


def law_for(estimator, alpha, beta):
    if estimator.get_params().get("family") == "linnik":
        return sk.Linnik(alpha, 0.01, 5), [alpha, 0, 0.01, 5]
    truth = [alpha, beta * ("beta" in estimator.get_params()), 0.01, 5]
    return sk.Stable(*truth), truth


@pytest.mark.slow
@cases(NOT_HILL)
@pytest.mark.parametrize("shape", [(None, -0.6), (1.15, 1), (1.5, 0.3), (1.9, 0)], ids=str)
def test_recovers_known_parameters(estimator, shape):
    law, truth = law_for(estimator, shape[0] or least_alpha(estimator), shape[1])
    fit = clone(estimator).fit(law.rvs(100_000, 3))
    assert (np.abs(estimates(fit) - truth) <= 4.5 * fit.std_errors_).all()
    assert (fit.std_errors_ < [0.05, 0.15, 6e-4, 6e-4]).all()


@cases([e for e in NOT_HILL if not isinstance(e, sk.MaximumLikelihood | sk.GeneralizedSpacing)])
def test_warns_below_its_range(estimator):
    law, _ = law_for(estimator, 0.2, 0)
    with pytest.warns(sk.StableFitWarning, match="outside the range|Cauchy end|least that"):
        clone(estimator).fit(law.rvs(20_000, 0))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "limit"), [(sk.GeneralizedSpacing(), 1.25), (sk.IndirectInference(), 1.4)]
)
def test_efficiency_for_alpha(estimator, limit):
    fit = estimator.fit(sk.Stable(1.5).rvs((1000, 1500), 0))
    assert np.mean((fit.alpha_ - 1.5) ** 2) < limit * 0.00236
