"""`power_law_test`, and the zeta law of `Hill(discrete=True)`."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, special, stats
from support import our_warnings_fail  # noqa: F401

import skstable as sk
from skstable import Hill, StableFitWarning
from skstable._numerics.power_law import draw_zeta
from skstable._numerics.power_law._zeta import log_zeta
from skstable.stats import bootstrap, goodness_of_fit, power_law_test

quiet = pytest.mark.filterwarnings("ignore::skstable.StableFitWarning")
RNG = np.random.default_rng(0)
PARETO, COUNTS = 1 + RNG.pareto(2.5, 20_000), RNG.zipf(2.5, 5000)
BENT_COUNTS = np.ceil(RNG.lognormal(1, 1.3, 2000))


@given(st.floats(0.05, 30), st.floats(0, 8))
def test_the_zeta_function_is_scipys(index, log_least):
    least = np.round(10**log_least)
    want = np.log(special.zeta(1 + index, least))
    assert log_zeta(np.array(index), least) == pytest.approx(want, abs=1e-9)


def test_zeta_draws_invert_the_survival_function():
    uniforms = np.geomspace(1, 1e-6, 200)
    draws = draw_zeta(np.array(1.2), np.array(3.0), uniforms)
    at_least, beyond = special.zeta(2.2, [draws, draws + 1]) / special.zeta(2.2, 3)
    assert ((beyond <= uniforms * (1 + 1e-6)) & (uniforms <= at_least * (1 + 1e-6))).all()


def slow_discrete_fit(values):
    """Return the distance, the threshold and the exponent, by trying every threshold."""
    found = []
    for least in np.unique(values)[:-1]:
        tail = values[values >= least]
        exponent = optimize.minimize_scalar(
            lambda a, tail=tail: np.log(special.zeta(a, tail.min())) + a * np.log(tail).mean(),
            bounds=(1.01, 60),
            options={"xatol": 1e-9},
        ).x
        points = np.unique(tail)
        fitted = special.zeta(exponent, points) / special.zeta(exponent, least)
        observed = (tail >= points[:, None]).mean(axis=1)
        found.append((np.abs(fitted - observed).max(), least, exponent))
    return min(found)


@quiet
@pytest.mark.parametrize("values", [COUNTS, BENT_COUNTS, np.r_[np.zeros(9000), COUNTS]])
def test_the_discrete_fit_is_that_of_a_full_search(values):
    distance, least, exponent = slow_discrete_fit(values[values > 0])
    fit = Hill(k="ks", discrete=True).fit(values)
    assert (fit.threshold_, fit.k_) == (least, np.sum(values >= least))
    assert fit.tail_index_ + 1 == pytest.approx(exponent, rel=1e-6)
    assert power_law_test(values, n_resamples=2).statistic == pytest.approx(distance, rel=1e-4)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("values", [COUNTS, BENT_COUNTS])
def test_the_discrete_fit_is_that_of_powerlaw(values):
    powerlaw = pytest.importorskip("powerlaw")
    theirs = powerlaw.Fit(
        values, discrete=True, estimate_discrete=False, parameter_ranges={"alpha": [1, 20]}
    )
    fit = Hill(k="ks", discrete=True).fit(values)
    assert fit.threshold_ == theirs.xmin
    assert fit.tail_index_ + 1 == pytest.approx(theirs.power_law.alpha, abs=1e-3)


def test_the_discrete_tail_is_scipys_zipf():
    fit = Hill(k="ks", discrete=True).fit(COUNTS)
    law, p = stats.zipf(fit.tail_index_ + 1), np.array([0.9, 0.2, 0.01, 1e-4])
    assert_allclose(fit.tail_sf([1, 2.5, 100]), law.sf([1, 2, 100]), rtol=1e-7)
    assert_array_equal(fit.tail_isf(p), law.isf(p))


@quiet
@pytest.mark.parametrize("k", [0.5, 200])
def test_the_discrete_interval_covers(k):
    count = 300
    fit = Hill(k=k, discrete=True).fit(np.random.default_rng(1).zipf(2.5, (2000, count)))
    low, high = fit.tail_index_interval().T
    assert abs(np.mean((low < 1.5) & (high > 1.5)) - 0.95) < 3.5 * np.sqrt(0.95 * 0.05 / count)


@pytest.mark.parametrize("k", ["auto", "ks"])
def test_counts_are_sent_to_the_discrete_fit(k):
    with pytest.warns(StableFitWarning, match="use discrete=True") as caught:
        Hill(k=k, tail="right", center=0).fit(COUNTS)
    assert "clipped" not in str(caught[0].message)
    fit = Hill(k=k, tail="right", center=0, discrete=True).fit(COUNTS)
    assert abs(fit.tail_index_ - 1.5) < 3 * 1.5 / np.sqrt(fit.k_)


@pytest.mark.parametrize(
    ("settings", "message"), [({}, "needs whole numbers"), ({"p": 0.2}, "p must be 0")]
)
def test_the_discrete_fit_refuses(settings, message):
    with pytest.raises(ValueError, match=message):
        Hill(discrete=True, **settings).fit(PARETO)


def test_a_hill_pickled_without_discrete_is_continuous():
    fit = Hill(tail="right", center=0).fit(PARETO)
    del fit.discrete, fit._fitted_with["discrete"]
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.get_params()["discrete"] is False
    assert copy.tail_sf(100) == fit.k_ / 20_000 * (100 / fit.threshold_) ** -fit.tail_index_


def test_hill_reports_its_index_and_not_the_stable_law():
    hill = Hill(tail="right", center=0)
    summary = hill.fit(PARETO).summary()
    assert summary.index("index") < summary.index("alpha")
    assert f"index plus 1, which is {hill.tail_index_ + 1:.5g}" in summary
    with pytest.warns(StableFitWarning, match="power_law_test"):
        goodness_of_fit(hill, PARETO[:500], n_resamples=9, random_state=0)

    result = bootstrap(hill, PARETO[:3000], n_resamples=200, random_state=0)
    index = pickle.loads(pickle.dumps(result)).tail_index
    assert len(result) == result.statistic.size == 4
    assert index.confidence_interval.low < 2.5 < index.confidence_interval.high
    assert index.standard_error == pytest.approx(2.5 / np.sqrt(hill.fit(PARETO[:3000]).k_), rel=0.3)


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("alternative", ["any", "lognormal", "cutoff"])
@pytest.mark.parametrize("draw", ["pareto", "zipf"])
def test_true_power_laws_are_seldom_rejected(alternative, draw):
    count, rng = 25, np.random.default_rng(2)
    X = 1 + rng.pareto(1.5, (300, count)) if draw == "pareto" else rng.zipf(2.5, (300, count))
    pvalues = power_law_test(X, alternative=alternative, n_resamples=19, random_state=0).pvalue
    assert np.mean(pvalues <= 0.1) < 0.1 + 3 * np.sqrt(0.1 * 0.9 / count)


@pytest.mark.parametrize("alternative", ["any", "lognormal", "cutoff"])
@pytest.mark.parametrize("discrete", [False, True])
def test_a_lognormal_tail_is_rejected(alternative, discrete):
    values = np.random.default_rng(0).lognormal(2, 1, 4000)
    hill = Hill(k=0.5, center=0, discrete=discrete)
    options = {"alternative": alternative, "n_resamples": 39, "random_state": 0}
    assert power_law_test(np.ceil(values) if discrete else values, hill, **options).pvalue <= 0.025


@quiet
@pytest.mark.parametrize(("name", "bend"), [("lognormal", np.square), ("cutoff", np.expm1)])
@pytest.mark.parametrize("discrete", [False, True])
def test_the_likelihood_ratio_is_that_of_a_direct_search(name, bend, discrete):
    values = BENT_COUNTS if discrete else np.random.default_rng(0).lognormal(1, 1.3, 2000)
    hill = Hill(k=0.3, center=0, discrete=discrete)
    least = hill.fit(values).threshold_
    tail, whole = values[values >= least], least + np.arange(200_000)

    def loss(point):
        def log_kernel(x):
            return -point[0] * np.log(x / least) - abs(point[1]) * bend(np.log(x / least))

        if discrete:
            total = np.exp(log_kernel(whole)).sum()
        else:
            total = integrate.quad(lambda x: np.exp(log_kernel(x)), least, np.inf)[0]
        return tail.size * np.log(total) - log_kernel(tail).sum()

    power_law = optimize.minimize_scalar(lambda a: loss([a, 0]), bounds=(1.5, 4)).fun
    best = optimize.minimize(loss, [2, 0.1], method="Nelder-Mead", tol=1e-4).fun
    result = power_law_test(values, hill, alternative=name, n_resamples=2)
    assert result.statistic == pytest.approx(2 * (power_law - best), rel=0.01)


def test_columns_are_tested_alone_and_progress_is_shown(capsys):
    X, options = PARETO[:2000].reshape(-1, 2), {"n_resamples": 30, "random_state": 0}
    with sk.progress():
        both = power_law_test(X, **options)
    assert "60/60" in capsys.readouterr().err
    assert power_law_test(X[:, 1], **options) == (both.statistic[1], both.pvalue[1])
    assert power_law_test(-X[:, 1], Hill(k="ks", tail="left", center=0), **options).statistic == (
        pytest.approx(both.statistic[1])
    )


def test_the_test_names_what_is_wrong():
    with pytest.raises(ValueError, match="must be a Hill"):
        power_law_test(PARETO, sk.McCulloch())
    with pytest.raises(ValueError, match="alternative must be one of"):
        power_law_test(PARETO, alternative="exponential")
    with pytest.raises(ValueError, match="column 0: its tail has fewer than two"):
        power_law_test(-PARETO)
    with pytest.warns(StableFitWarning, match="says nothing"):
        power_law_test(PARETO[:22], n_resamples=9)
    with pytest.warns(StableFitWarning, match="divide them by their step"):
        power_law_test(PARETO.round(1), alternative="cutoff", n_resamples=9)


@pytest.mark.filterwarnings("ignore:.*has fewer than")
def test_shifted_counts_give_a_result_and_negative_ones_their_cause():
    counts = np.random.default_rng(0).zipf(2.5, 3000)
    assert 0 < power_law_test(counts + 100, n_resamples=49, random_state=0).pvalue <= 1
    with pytest.raises(ValueError, match="for negative data, use tail='left'") as caught:
        power_law_test(-1.5 * counts)
    assert "discrete" not in str(caught.value)
