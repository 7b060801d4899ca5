"""The models and the tempered fit give the results of the release that brought them.

The figures were recorded by running this file on commit 1ad7a36. They guard against a change that
nobody meant; whether they are right is for the other tests to say.
"""

import json
import warnings
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import DATA

import skstable as sk
from skstable.datasets import load_index_returns, make_stable_regression

FILE = DATA / "releases" / "results_1ad7a36.json"
RETURNS = 100 * load_index_returns().data


def summary(fit, *predictions):
    table = fit.to_frame()
    return {
        "estimates": table["estimate"].tolist(),
        "errors": table["std_error"].tolist(),
        "bounds": table[["lower", "upper"]].to_numpy().ravel().tolist(),
        "predictions": np.concatenate([np.ravel(part) for part in predictions]).tolist(),
    }


def of_regression(shape, weighted=False, **options):
    X, y = make_stable_regression(500, 3, alpha=shape[0], beta=shape[1], random_state=1)
    model = sk.StableRegressor(**options)
    vars(model)["cov_type"] = "model"  # the only kind that there was
    fit = model.fit(X, y, 1 + np.arange(500) % 3 if weighted else None)
    return summary(fit, fit.predict(X[:3]), fit.predict_interval(X[:3]), fit.score(X, y))


def of_garch(**options):
    fit, later = sk.StableGARCH(**options).fit(RETURNS[2000:3500]), RETURNS[3500:3600]
    risk = fit.predict_distribution(later).value_at_risk(0.01)[::25]
    paths = fit.simulate(3, 2, random_state=0, dependence="independent")[..., 0]
    return summary(fit, risk, fit.score(later), fit.conditional_scale_[::500], paths)


def of_tempered(**options):
    fit = sk.TemperedMaximumLikelihood(**options).fit(RETURNS[:2500])
    return summary(fit, fit.distribution_.ppf(0.01), fit.score(RETURNS[2500:]))


CASES = {
    "regression": partial(of_regression, (1.5, 0.3)),
    "regression, heavy": partial(of_regression, (0.7, -0.5)),
    "regression, skewed": partial(of_regression, (1.1, 0.9)),
    "regression, normal": partial(of_regression, (2, 0)),
    "regression, weights": partial(of_regression, (1.5, 0.3), weighted=True),
    "regression, known shape": partial(of_regression, (1.5, 0.3), alpha=1.5, beta=0),
    "regression, least squares": partial(of_regression, (2, 0), alpha=2),
    "regression, penalty": partial(of_regression, (1.5, 0.3), l2_penalty=5, fit_intercept=False),
    "regression, scale": partial(of_regression, (1.5, 0.3), scale_features="all"),
    "regression, alpha": partial(of_regression, (1.3, 0), alpha_features=[1]),
    "garch": of_garch,
    "garch, symmetric": partial(of_garch, asymmetric=False, beta=0),
    "garch, power": partial(of_garch, power=1.6, alpha=1.85),
    "garch, normal": partial(of_garch, alpha=2, power=2, asymmetric=False),
    "garch, tempered": partial(of_garch, innovations="tempered", alpha=0.8),
    "tempered": of_tempered,
    "tempered, known shape": partial(of_tempered, alpha=0.9, beta=0),
    "tempered, known mean": partial(of_tempered, loc=0, left_rate=0.4),
}


@pytest.mark.parametrize("case", CASES)
def test_results_are_those_of_the_second_release(case):
    # A search stops within 1e-5 standard errors of one observation, and the tempered likelihood is
    # itself good to 1e-7. Both are under 2e-3 of the standard errors here.
    got, want = CASES[case](), json.loads(FILE.read_text(encoding="utf-8"))[case]
    slack = 2e-3 * np.array(want["errors"]) + 1e-12
    assert (np.abs(np.subtract(got["estimates"], want["estimates"])) <= slack).all()
    assert_allclose(got["errors"], want["errors"], rtol=2e-3)
    assert (np.abs(np.subtract(got["bounds"], want["bounds"])) <= 5 * slack.repeat(2)).all()
    assert_allclose(got["predictions"], want["predictions"], rtol=1e-4, atol=1e-5)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    lines = [f"{json.dumps(case)}: {json.dumps(results())}" for case, results in CASES.items()]
    with FILE.open("x", encoding="utf-8") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
