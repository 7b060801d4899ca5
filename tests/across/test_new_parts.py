"""A new family or recursion fits in the models, with no change to them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.signal import lfilter
from student_t import StudentFamily

from skstable import StableGARCH, StableRegressor
from skstable._fitting.families import _by_name
from skstable._fitting.search import Variable
from skstable._utils import Parameter
from skstable.datasets import load_index_returns
from skstable.time_series._parts._recursion import Recursion, linear_filter_from

RETURNS = 100 * load_index_returns().data[:, 0]


@pytest.fixture(autouse=True)
def student_t(monkeypatch):
    monkeypatch.setitem(_by_name.BY_NAME, "t", StudentFamily)


def direct_fit(log_likelihood, start):
    """The maximum by SciPy alone, and the errors from a difference Hessian there."""
    found = optimize.minimize(lambda p: -log_likelihood(p), start, method="BFGS", tol=1e-7)
    steps = np.diag(1e-4 * np.maximum(np.abs(found.x), 0.01))
    corners = (1, 1), (1, -1), (-1, 1), (-1, -1)
    hessian = [
        [sum(i * j * log_likelihood(found.x + i * a + j * b) for i, j in corners) for a in steps]
        for b in steps
    ] / (4 * np.outer(steps.diagonal(), steps.diagonal()))
    return found.x, np.sqrt(np.linalg.inv(-hessian).diagonal())


def test_a_student_t_regression_is_scipys():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(3000, 2))
    y = 1 + X @ [2, -1] + 0.5 * np.exp(0.3 * X[:, 0]) * rng.standard_t(3, 3000)

    def log_likelihood(p):
        scale = p[4] * np.exp(p[5] * (X[:, 0] - X[:, 0].mean()))
        return stats.t.logpdf(y, p[3], X @ p[:2] + p[2], scale).sum()

    want, errors = direct_fit(log_likelihood, [2, -1, 1, 3, 0.5, 0.3])
    fit = StableRegressor(family="t", scale_features=[0]).fit(X, y)
    assert fit.parameter_names_ == ("x0", "x1", "intercept", "df", "scale", "scale:x0")
    assert_allclose(fit.to_frame()["estimate"], want, atol=1e-5)
    assert_allclose(fit.std_errors_, errors, rtol=0.1)
    assert 3000 * fit.score(X, y) == pytest.approx(log_likelihood(want))
    assert fit.predict_interval(X[:2]).shape == (2, 2)


def test_a_student_t_garch_is_scipys():
    x = RETURNS[:1500]
    fit = StableGARCH(innovations="t", power=2, asymmetric=False).fit(x)
    shock = fit.conditional_scale_[0] ** 2 - fit.omega_
    shock /= fit.arch_ + fit.garch_

    def log_likelihood(p):
        loc, omega, arch, garch, df = p
        inputs = omega + np.append((arch + garch) * shock, arch * (x[:-1] - loc) ** 2)
        return stats.t.logpdf(x, df, loc, np.sqrt(lfilter([1], [1, -garch], inputs))).sum()

    got = [fit.loc_, fit.omega_, fit.arch_, fit.garch_, fit.df_]
    with np.errstate(invalid="ignore"):
        want, errors = direct_fit(log_likelihood, [0, 0.01, 0.05, 0.93, 10])
    assert (np.abs(got - want) < 0.01 * errors).all()
    assert fit.log_likelihood_ == pytest.approx(log_likelihood(want), abs=1e-3)
    assert np.isfinite(fit.simulate(3, 2, random_state=0)).all()


def test_a_student_t_garch_is_that_of_arch():
    arch = pytest.importorskip("arch")
    fit = StableGARCH(innovations="t", power=2).fit(RETURNS)
    # Their t has variance 1. They start the recursion from our first shock.
    variance = fit.df_ / (fit.df_ - 2)
    first = variance * fit.conditional_scale_[0] ** 2
    theirs = arch.arch_model(RETURNS, o=1, dist="t").fit(disp="off", backcast=first)
    of_variance = variance * np.array([fit.omega_, fit.arch_, fit.asymmetry_])
    got = np.array([fit.loc_, *of_variance, fit.garch_, fit.df_])
    assert (np.abs(got - theirs.params) < 0.05 * theirs.std_err).all()
    assert fit.log_likelihood_ == pytest.approx(theirs.loglikelihood, abs=0.05)


def test_a_known_parameter_of_another_family_is_refused():
    with pytest.raises(ValueError, match="alpha must be None"):
        StableGARCH(innovations="t", alpha=1.5).fit(RETURNS)


class MovingAverage(Recursion):
    """The scale is `size` times an exponential average of the absolute errors."""

    variables = (
        Variable(Parameter("size", 0), 0.3, searched=(0.01, 100)),
        Variable(Parameter("memory", 0, 1), 0.05, searched=(0, 0.999)),
    )

    def start(self, x, spread):
        return np.array([spread, 0.9])

    def first_state(self, variables, x, errors):
        return np.array([np.abs(x[:60]).mean()])

    def advance(self, variables, state, errors):
        memory = np.asarray(variables[1])
        return linear_filter_from(state, (1 - memory[..., None]) * np.abs(errors)[None], memory)

    def scale(self, variables, states):
        return variables[0] * states[0]


class MovingAverageModel(StableGARCH):
    def _recursion(self):
        return MovingAverage()


def test_another_recursion():
    fit = MovingAverageModel().fit(RETURNS[:2000])
    assert fit.converged_
    assert fit.parameter_names_ == ("loc", "size", "memory", "alpha", "beta")
    sizes = fit.size_ * np.abs(RETURNS[:1999] - fit.loc_)
    want = fit.memory_ * fit.conditional_scale_[:-1] + (1 - fit.memory_) * sizes
    assert_allclose(fit.conditional_scale_[1:], want)

    again = MovingAverageModel().fit(fit.simulate(2000, 1, random_state=0)[:, 0])
    assert (
        np.abs(again.to_frame().estimate - fit.to_frame().estimate)[1:] < 4 * fit.std_errors_[1:]
    ).all()
