"""A fit that contradicts its own data says so, and what else its summary shows."""

import pickle
import warnings

import numpy as np
import pytest
from methods import every_default
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import estimator_html_repr
from support import our_warnings_fail  # noqa: F401

import skstable as sk
from skstable import MaximumLikelihood, Stable, StableFitWarning, plotting

# These values are stable in the body, but those beyond 8 were thrown away.
CUT = (x := Stable(1.1).rvs(8000, 0))[np.abs(x) < 8]
TRUE = Stable(1.5, 0.3).rvs(3000, 0)
quiet_fits = pytest.mark.filterwarnings("ignore::skstable.StableFitWarning")


def verdicts(fit):
    return [text.split()[0].rstrip(":") for text in fit.summary().split("Tail check ")[1:]]


@quiet_fits
@every_default
def test_every_method_is_checked(estimator):
    assert verdicts(clone(estimator).fit(TRUE)) == ["passed"]
    spoiled = np.append(stats.uniform.rvs(size=5000, random_state=0), np.full(8, 1e9))
    fit = pickle.loads(pickle.dumps(clone(estimator).fit(spoiled)))
    with pytest.warns(
        StableFitWarning, match="right tail is far .*GeneralizedPareto.*compare_laws"
    ):
        fit.sample()


def test_the_warning_gives_the_counts_and_comes_only_with_the_law():
    fit = MaximumLikelihood().fit(CUT)
    fit.score(CUT), dir(fit), estimator_html_repr(fit), plotting.QQDisplay.from_estimator(fit, CUT)
    sk.StableQuantileTransformer().fit_transform(CUT), sk.StableSampler().fit_transform(CUT)
    with pytest.warns(StableFitWarning) as caught:
        law = fit.distribution_
    expected = (
        f"expects {CUT.size * law.sf(CUT.max()):.0f} values above {CUT.max():.6g}, and the data "
        "have none"
    )
    assert expected in str(caught[0].message)
    assert verdicts(fit.fit(TRUE)) == ["passed"]


@quiet_fits
def test_the_verdict_is_that_of_the_binomial_rule():
    X = Stable(1.2).rvs((2000, 40), 0).clip(-np.geomspace(20, 500, 40), np.inf)
    fit, ranks = MaximumLikelihood().fit(X), np.array([[1], [2], [4], [8], [16]])
    law, ordered = fit.distribution_, np.sort(X, axis=0)
    shares = np.array([law.cdf(ordered[ranks[:, 0] - 1]), law.sf(ordered[-ranks[:, 0]])])
    count = stats.binom(2000, shares)
    fails = (np.minimum(count.cdf(ranks - 1), count.sf(ranks - 1)) < 1e-4).any(axis=(0, 1))
    assert 0 < fails.sum() < 40
    assert verdicts(fit) == np.where(fails, "failed", "passed").tolist()


@quiet_fits
@pytest.mark.parametrize("kind", [MaximumLikelihood, sk.TemperedMaximumLikelihood])
def test_limits_and_ticks_are_respected(kind):
    assert verdicts(kind(limits="auto").fit(TRUE.clip(-3, 3))) == ["passed"]
    assert verdicts(kind(resolution=3).fit(3 * np.round(stats.norm(0, 2).rvs(50_000, 0) / 3))) == [
        "passed"
    ]


@quiet_fits
def test_weights():
    rng, X = np.random.default_rng(0), Stable(1.6).rvs((1000, 40), 0)
    for weights in rng.integers(1, 6, 1000), 1000 * rng.lognormal(size=1000), np.full(1000, 1e-3):
        assert verdicts(MaximumLikelihood().fit(X, sample_weight=weights)).count("failed") <= 1
    unseen = MaximumLikelihood().fit(
        np.append(TRUE, 1e30), sample_weight=np.append(np.ones(3000), 0)
    )
    assert verdicts(unseen) == ["passed"]
    values, counts = np.unique(CUT.round(2), return_counts=True)
    assert verdicts(MaximumLikelihood().fit(values, sample_weight=counts)) == ["failed"]


@quiet_fits
def test_histograms_and_streams():
    binned, edges = sk.BinnedMaximumLikelihood(), np.linspace(-8, 8, 33)
    counts = np.histogram(CUT, edges)[0]
    # With finite edges nothing is known beyond them. Empty outer bins say that nothing is there.
    assert verdicts(binned.fit_histogram(counts, edges)) == ["passed"]
    assert verdicts(binned.fit_histogram(np.pad(counts, 1), np.r_[-np.inf, edges, np.inf])) == [
        "failed"
    ]
    assert verdicts(binned.fit(CUT)) == ["failed"]
    assert verdicts(binned.partial_fit(x[np.abs(x) >= 8])) == ["passed"]


@quiet_fits
def test_the_tempered_law_fails_too_and_angles_are_not_checked():
    known = {"alpha": 1.5, "beta": 0, "left_rate": 1e-3, "right_rate": 1e-3}
    assert verdicts(sk.TemperedMaximumLikelihood(**known).fit(CUT)) == ["failed"]
    assert verdicts(sk.TrigonometricMoments(circular=True).fit(TRUE % (2 * np.pi))) == []


@quiet_fits
@pytest.mark.parametrize(
    "estimator",
    [
        MaximumLikelihood(limits=(-9, 30)),
        MaximumLikelihood(resolution=0.03),
        sk.BinnedMaximumLikelihood(),
        sk.TemperedMaximumLikelihood(),
        sk.StableGARCH(),
    ],
    ids=repr,
)
def test_the_summary_shows_the_log_likelihood(estimator):
    data = 7 * TRUE[:500]
    fit = clone(estimator).fit(data)
    shown = float(fit.summary().split("Log-likelihood:")[1].split()[0])
    assert_allclose(
        shown, getattr(fit, "log_likelihood_", None) or 500 * fit.score(data), atol=0.02
    )


@pytest.mark.parametrize(
    "kind", [MaximumLikelihood, sk.StableGARCH, sk.EllipticalStable, sk.StableRegressor]
)
def test_an_unconverged_fit_has_a_public_warning_and_says_so(kind):
    X = TRUE.reshape(-1, 2)
    with pytest.warns(sk.StableConvergenceWarning):
        fit = kind(max_iter=1).fit(X, TRUE[1500:])
    warnings.simplefilter("ignore", StableFitWarning)
    assert "did not converge" in fit.summary()
    assert issubclass(sk.StableConvergenceWarning, ConvergenceWarning)


def test_real_zeros_are_not_told_to_find_limits():
    with pytest.warns(StableFitWarning, match="zeros are real") as caught:
        sk.McCulloch().fit(np.r_[np.zeros(100), stats.lognorm(1).rvs(900, 0)])
    assert "limits='auto'" not in str(caught[0].message)
