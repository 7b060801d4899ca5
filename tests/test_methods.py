"""Each method against a slow, obvious version of itself, or against a published figure."""

import tracemalloc

import numpy as np
import pytest
from methods import DEFAULTS, cases, hellinger
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from sklearn.base import clone
from support import assert_local_maximum, estimates, shared_table

import skstable as sk
from skstable._numerics import CRITERIA, empirical_cf
from skstable.estimators._pit import expected_squares
from skstable.estimators._spacing_criteria import variance_factor

x = sk.Stable(1.4, 0.4, 2, 1).rvs(800, 0)


def quantile(p):
    return np.quantile(x, p, method="hazen")


def slow_cf(z, t):
    return np.exp(1j * np.outer(t, z)).mean(axis=1)


def slow_regression(scale, loc, t, u, line):
    z = (x - loc) / scale
    alpha, intercept = line(np.log(t), np.log(-np.log(np.abs(slow_cf(z, t)) ** 2)))
    unit = (np.exp(intercept) / 2) ** (1 / alpha)
    design = np.column_stack([np.tan(np.pi * alpha / 2) * ((unit * u) ** alpha - unit * u), u])
    beta, shift = np.linalg.lstsq(design, np.unwrap(np.angle(slow_cf(z, u))), rcond=None)[0]
    return alpha, beta, scale * unit, loc + scale * shift


def least_squares(a, b):
    return np.polyfit(a, b, 1)


def damped(a, b):
    line = least_squares(a, b)
    for _ in range(100):
        line = np.polyfit(a, b, 1, w=(1 + np.abs(b - np.polyval(line, a))) ** -0.5)
    return line


def least_absolute(a, b):
    lines = [np.polyfit(a[[i, j]], b[[i, j]], 1) for i in range(a.size) for j in range(i)]
    return min(lines, key=lambda line: np.abs(b - np.polyval(line, a)).sum())


@pytest.mark.parametrize("grid", [(0.1, 0.1, 10), (0.13, 0.07, 33), (5.0, 0.5, 2)])
def test_empirical_cf(grid):
    start, step, count = grid
    z = sk.Stable(1.2).rvs((2, 40_000), 0)
    got = empirical_cf(z, np.array([1.0, 2]), np.array([0.0, 1]), *grid)
    t = start + step * np.arange(count)
    assert_allclose(got, [slow_cf(z[0], t), slow_cf((z[1] - 1) / 2, t)], atol=1e-12)


def test_regressions():
    start, t = estimates(sk.McCulloch().fit(x))[2:], np.linspace(0.1, 1, 10)
    assert_allclose(
        estimates(sk.KogonWilliams().fit(x)), slow_regression(*start, t, t, least_squares)
    )
    want = slow_regression(
        *start, np.pi / 25 * np.arange(1, 13), np.pi / 50 * np.arange(1, 8), least_squares
    )
    assert_allclose(
        estimates(
            sk.Koutrouvelis(n_points=12, n_phase_points=7, weighted=False, max_iter=1).fit(x)
        ),
        want,
    )
    start, t = (
        (np.ptp(quantile([0.28, 0.72])) / 1.654, stats.trim_mean(x, 0.25)),
        np.linspace(0.1, 1.05, 20),
    )
    for weighting, line in (("damped", damped), ("exact", least_absolute)):
        got = estimates(sk.LADRegression(weighting=weighting).fit(x))
        assert_allclose(got, slow_regression(*start, t, t, line), rtol=1e-6)


@pytest.mark.parametrize(
    ("alpha", "n", "points"), [(1.7, 200, (10, 10.5)), (0.7, 800, (24, 16)), (1.1, 9000, (15, 17))]
)
def test_koutrouvelis_tables(alpha, n, points):
    fit = sk.Koutrouvelis(max_iter=1).fit(sk.Stable(alpha).ppf((np.arange(n) + 0.5) / n))
    assert_allclose([fit.n_points_, fit.n_phase_points_], points, atol=0.5)


def test_koutrouvelis_weights_are_inverse_variances():
    t, start = np.pi / 25 * np.arange(1, 13), sk.McCulloch().fit(x)
    draws = sk.Stable(start.alpha_).rvs(400_000, random_state=0)
    # The delta method for log(-log c), where c is a mean of cosines.
    cosines = np.cos(t[:, None] * draws)
    spread = cosines.std(axis=1) / np.abs(cosines.mean(axis=1) * np.log(cosines.mean(axis=1)))
    modulus = np.abs(np.exp(1j * t[:, None] * x / start.scale_).mean(axis=1))
    want = np.polyfit(np.log(t), np.log(-np.log(modulus)), 1, w=1 / spread)[0]
    assert_allclose(sk.Koutrouvelis(n_points=12, max_iter=1).fit(x).alpha_, want, rtol=1e-3)


def test_fractional_moments_withstand_rounding():
    data = sk.Stable(1.5, scale=2).rvs(20_000, random_state=0)
    exact, rounded = (sk.FractionalMoments().fit(values) for values in (data, data.round()))
    assert abs(rounded.alpha_ - exact.alpha_) < 2 * exact.std_errors_[0]


def test_fama_roll():
    fit = sk.FamaRoll(tail_quantile=0.04).fit(x)
    levels = np.array([0.04, 0.28])
    assert_allclose(
        2 * (fit.loc_ - fit.distribution_.ppf(levels)),
        quantile(1 - levels) - quantile(levels),
        rtol=1e-4,
    )
    assert fit.loc_ == pytest.approx(stats.trim_mean(x, 0.25))


@pytest.mark.parametrize("criterion", ["log", "greenwood", "rao", hellinger])
@pytest.mark.parametrize(("order", "overlapping"), [(1, True), (3, True), (3, False)])
def test_spacings_minimise_their_criterion(criterion, order, overlapping):
    def objective(law):
        if overlapping:
            ranks = np.arange(1 - order, x.size + 1 + order).clip(0, x.size + 1)
            low, high = ranks[:-order], ranks[order:]
        else:
            low, high = np.arange(0, 801, 3), np.arange(3, 802, 3)
        u, steps = np.r_[0, law.cdf(np.sort(x)), 1], high - low
        return -steps @ CRITERIA.get(criterion, criterion)(801 * (u[high] - u[low]) / steps)

    fit = sk.GeneralizedSpacing(criterion=criterion, order=order, overlapping=overlapping).fit(x)
    assert_local_maximum(objective, fit, step=0.1 if criterion == "rao" else 0.01)


def test_spacings_see_through_rounding():
    data = sk.Stable(1.5, 0.3).rvs(5000, 0)
    exact, rounded = (
        sk.GeneralizedSpacing().fit(values) for values in (data, (4 * data).round() / 4)
    )
    assert (np.abs(estimates(rounded) - estimates(exact)) < 0.5 * exact.std_errors_).all()


def test_variance_factors():
    factors = [variance_factor(CRITERIA[name], 1, True) for name in ("log", "greenwood")]
    assert_allclose(factors, [1, 2], rtol=1e-4)
    # Worked by hand from the moments of gamma variables.
    assert variance_factor(CRITERIA["greenwood"], 4, False) == pytest.approx(7 / 5, rel=1e-4)


@pytest.mark.parametrize("include_mean", [False, True])
def test_indirect_inference_minimises_its_distance(include_mean):
    p = np.arange(1, 10) / 10

    def objective(law):
        return (
            -np.sum((quantile(p) - law.ppf(p)) ** 2) - include_mean * (x.mean() - law.mean()) ** 2
        )

    fit = sk.IndirectInference(n_quantiles=9, weighting="identity", include_mean=include_mean).fit(
        x
    )
    assert_local_maximum(objective, fit)


def test_indirect_inference_matches_its_other_statistics():
    fit = sk.IndirectInference(auxiliary="mcculloch").fit(x)
    assert_allclose(estimates(fit), estimates(sk.McCulloch().fit(x)), atol=5e-4)
    assert np.isnan(fit.j_test().pvalue)
    law = sk.IndirectInference(auxiliary="skewed_t").fit(x).distribution_
    ours, theirs = (vars(sk.SkewedT.fit(v)) for v in (law.ppf((np.arange(1e5) + 0.5) / 1e5), x))
    assert ours == pytest.approx(theirs, rel=1e-3)


@pytest.mark.parametrize(
    ("alpha", "count", "variance"),
    [(1.2, 9, 0.0034), (1.5, 9, 0.0092), (1.5, 19, 0.0036), (1.8, 49, 0.0029)],
)
def test_indirect_inference_variances(alpha, count, variance):
    fit = sk.IndirectInference(n_quantiles=count).fit(
        sk.Stable(alpha, -0.2).ppf((np.arange(1e5) + 0.5) / 1e5)
    )
    assert 100 * fit.std_errors_[0] ** 2 == pytest.approx(variance, rel=0.03)


def test_simulated_binding_adds_its_share_of_variance():
    exact = sk.IndirectInference(n_quantiles=9).fit(x)
    fits = [
        sk.IndirectInference(
            n_quantiles=9, binding="simulated", n_simulations=4, random_state=s
        ).fit(x)
        for s in range(100)
    ]
    extra = np.var([fit.loc_ for fit in fits]) / exact.std_errors_[3] ** 2
    assert extra == pytest.approx(1 / 4, rel=4 * np.sqrt(2 / 100))
    assert np.mean([fit.std_errors_[3] for fit in fits]) == pytest.approx(
        1.25**0.5 * exact.std_errors_[3], rel=0.02
    )


@pytest.mark.parametrize("weighting", ["two_step", "identity"])
def test_j_test(weighting):
    estimator = sk.IndirectInference(n_quantiles=9, weighting=weighting)
    rate = np.mean(estimator.fit(sk.Stable(1.4, 0.3).rvs((2000, 800), 0)).j_test().pvalue < 0.05)
    assert rate == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / 800))
    assert estimator.fit(sk.Linnik(1.4).rvs(5000, 0)).j_pvalue_ < 1e-6


def test_pit_constants():
    first, second = expected_squares()
    assert_allclose([first(1.5), second(1.5)], [0.0569065, 0.0974528], atol=1e-7)
    assert_allclose([first(1), second(2)], 1 / 12, rtol=1e-9)


def test_pit_matches_the_ping_pong_iteration():
    def ping_pong(psi, target):
        loc, scale = np.median(x), stats.median_abs_deviation(x)
        for _ in range(200):
            loc += scale * psi((x - loc) / scale).mean()
            scale *= np.sqrt((psi((x - loc) / scale) ** 2).sum() / (x.size - 1) / target)
        return scale, loc

    def curves(alpha):
        psis = lambda z: np.arctan(z) / np.pi, lambda z: special.ndtr(z) - 0.5
        return [ping_pong(psi, b(alpha)) for psi, b in zip(psis, expected_squares(), strict=True)]

    alpha = optimize.brentq(lambda a: np.subtract(*curves(a))[0], 1, 2)
    scale, loc = curves(alpha)[1]
    assert_allclose(
        estimates(sk.PITEstimator().fit(x)),
        [alpha, 0, scale / alpha ** (1 / alpha), loc],
        rtol=1e-7,
    )


def test_pit_on_otp():
    table = shared_table("otp_adjusted.csv")
    fit = sk.PITEstimator().fit(np.diff(np.log(table.adj_close[table.date < "2011"])))
    assert_allclose(
        [fit.alpha_, fit.scale_ * fit.alpha_ ** (1 / fit.alpha_)], [1.71, 0.020], rtol=0.03
    )


def test_trigonometric_moments_on_ibm():
    returns = 100 * np.diff(np.log(shared_table("ibm_series_b.csv").close))
    got = [
        sk.TrigonometricMoments(family=f, standardize=False).fit(returns).alpha_
        for f in ("stable", "linnik")
    ]
    assert_allclose(got, [1.0993, 1.9321], atol=1e-4)


@pytest.mark.parametrize(
    ("family", "law"), [("stable", sk.WrappedStable), ("linnik", sk.WrappedLinnik)]
)
def test_trigonometric_moments_of_angles(family, law):
    fit = sk.TrigonometricMoments(family=family, circular=True).fit(
        law(1.3, 0.5, 6.2).rvs(100_000, 0)
    )
    assert isinstance(fit.distribution_, law)
    assert (np.abs(estimates(fit) - [1.3, 0, 0.5, 6.2]) <= 4 * fit.std_errors_).all()


def test_trigonometric_truncation_and_units():
    fit = sk.TrigonometricMoments(truncate=False).fit(np.arange(100))
    assert fit.alpha_ > 2 == fit.distribution_.alpha
    with pytest.raises(ValueError, match="one spot"):
        sk.TrigonometricMoments(standardize=False).fit(1e-12 * x)


@pytest.mark.parametrize("family", ["stable", "linnik"])
def test_fractional_moments_are_matched(family):
    fit = sk.FractionalMoments(family=family, orders=(0.5, 0.2)).fit(x)
    y = np.arange(-60, 60, 0.05)
    for order in (0.2, 0.5):
        moment = 0.1 * np.exp((1 + order) * y) @ fit.distribution_.pdf(fit.loc_ + np.exp(y))
        assert moment == pytest.approx(np.mean(np.abs(x - np.median(x)) ** order), rel=1e-6)


def test_fractional_moment_warnings():
    with pytest.warns(sk.StableFitWarning, match="no variance"):
        sk.FractionalMoments(orders=(0.5, 1)).fit(x)
    with pytest.warns(sk.StableFitWarning, match="left out"):
        sk.FractionalMoments(orders=(-0.2, 0.2)).fit(x.round())


@pytest.mark.parametrize("family", ["stable", "linnik"])
def test_hermite_minimises_its_distance(family):
    nodes, weights = np.polynomial.hermite.hermgauss(11)
    t = nodes / (np.ptp(quantile([0.25, 0.75])) / 2)
    law = sk.Stable if family == "stable" else sk.Linnik
    observed = slow_cf(x - np.median(x), t).real
    best = optimize.least_squares(
        lambda p: weights**0.5 * (observed - law(p[0], scale=p[1]).cf(t).real),
        [1.3, 2],
        gtol=1e-14,
        bounds=(0.1, [2, 9]),
    )
    assert_allclose(
        estimates(sk.HermiteCF(family=family, n_points=11).fit(x))[::2], best.x, rtol=1e-5
    )


@pytest.mark.parametrize("tail", ["both", "right", "left"])
@pytest.mark.parametrize("p", [0, 0.4])
def test_hill_formula(tail, p):
    distance = {"both": np.abs, "right": np.positive, "left": np.negative}[tail](x - 0.5)
    ratios = np.sort(distance)[-40:] / np.sort(distance)[-41]
    gamma = (1 - 1 / np.mean(ratios**p)) / p if p else np.log(ratios).mean()
    for k in (40, 0.05):
        assert sk.Hill(k=k, p=p, tail=tail, center=0.5).fit(x).tail_index_ == pytest.approx(
            1 / gamma
        )


@pytest.mark.parametrize("index", [0.7, 1.5, 3])
def test_hill_on_pareto_tails(index):
    fit = sk.Hill(center=0).fit(1 + np.random.default_rng(0).pareto(index, 100_000))
    assert fit.k_ == 881
    assert fit.tail_index_ == pytest.approx(index, rel=4 / np.sqrt(fit.k_))
    assert fit.alpha_ == min(fit.tail_index_, 2)


def test_hill_matches_the_quartiles():
    quartiles = sk.Hill(k=150).fit(x).distribution_.ppf([0.25, 0.5, 0.75])
    assert_allclose(
        [quartiles[1], np.ptp(quartiles)], [np.median(x), np.ptp(quantile([0.25, 0.75]))], rtol=1e-3
    )


KNOBS = {
    sk.McCulloch: {"tail_quantile": (0.1, 0.3), "body_quantile": (0.3, 0.5)},
    sk.FamaRoll: {"tail_quantile": (0.02, 0.95)},
    sk.Koutrouvelis: {
        "n_points": (5, 10**9),
        "n_phase_points": (5, 1),
        "weighted": (False, "no"),
        "max_iter": (1, 0),
        "tol": (0.01, 0),
    },
    sk.KogonWilliams: {
        "n_points": (5, 10**9),
        "t_min": (0.3, 1.5),
        "t_max": (2, -1),
        "max_iter": (3, 1.5),
    },
    sk.LADRegression: {
        "n_points": (5, "auto"),
        "t_min": (0.3, 0),
        "t_max": (2, np.inf),
        "weighting": ("exact", "l1"),
    },
    sk.GeneralizedSpacing: {"criterion": ("rao", np.log), "order": (3, 0), "max_iter": (1, None)},
    sk.IndirectInference: {
        "n_quantiles": (9, 10**9),
        "weighting": ("identity", "optimal"),
        "binding": ("simulated", 1),
        "include_mean": (True, "yes"),
        "auxiliary": ("skewed_t", "t"),
    },
    sk.PITEstimator: {"tol": (0.3, -1), "max_iter": (1, 0)},
    sk.TrigonometricMoments: {
        "family": ("linnik", "t"),
        "standardize": (False, 0),
        "circular": (True, None),
    },
    sk.FractionalMoments: {"family": ("linnik", None), "orders": ((0.1, 0.6), (0.5, 0.5))},
    sk.HermiteCF: {"family": ("linnik", 2), "n_points": (6, 10**9)},
    sk.Hill: {"k": (20, 1.5), "p": (0.3, -1), "tail": ("left", "upper"), "center": (0, "mean")},
}


@pytest.mark.parametrize(
    ("method", "knob"), [(method, knob) for method in KNOBS for knob in KNOBS[method]]
)
def test_knobs_matter_and_are_checked(method, knob):
    good, bad = KNOBS[method][knob]
    assert method(**{knob: good}).fit(x).alpha_ != method().fit(x).alpha_
    with pytest.raises(ValueError, match=f"{knob} must be"):
        method(**{knob: bad}).fit(x)


@cases(DEFAULTS)
def test_memory_is_linear(estimator):
    clone(estimator).fit(x)
    data = sk.Stable(1.5).rvs(500_000, 0)
    tracemalloc.start()
    clone(estimator).fit(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 9 * data.nbytes
