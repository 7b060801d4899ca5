"""Streams, histograms and quantiles, against the exact fit and slow, obvious versions."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import estimates

from skstable import BinnedMaximumLikelihood as Binned
from skstable import (
    MaximumLikelihood,
    Stable,
    StableFitWarning,
    StableScaler,
)
from skstable._fitting.recorded import MAX_BINS, Histogram
from skstable.stats import bootstrap

x = Stable(1.5, 0.3).rvs(40_000, 0)
x.flags.writeable = False


def streamed(values, n_batches, **parameters):
    fit = Binned(**parameters)
    for batch in np.array_split(values, n_batches):
        fit.partial_fit(batch)
    return fit


def distance(fit, exact):
    errors = np.where(exact.std_errors_ > 0, exact.std_errors_, 1e-12)
    return np.abs((estimates(fit) - estimates(exact)) / errors).max()


@pytest.mark.parametrize(("alpha", "beta"), [(0.8, 1), (1, 0), (1.7, -0.5), (2, 0)])
def test_any_order_and_split_give_the_exact_fit(alpha, beta):
    data = Stable(alpha, beta, loc=1e6).rvs(60_000, 1)
    exact, rising = MaximumLikelihood().fit(data), np.sort(data)
    for order in data, rising, rising[::-1], data[np.argsort(-np.abs(data - 1e6))]:
        for n_batches in 1, 70:
            assert distance(streamed(order, n_batches), exact) < 0.5
    assert_allclose(Binned().fit(data).std_errors_[2], exact.std_errors_[2], rtol=0.01)


@settings(max_examples=15)
@given(st.floats(0.1, 2), st.integers(0, 6), st.integers(1, 9), st.booleans(), st.booleans())
def test_bins_are_bounded_disjoint_and_exactly_counted(alpha, digits, parts, weighted, ordered):
    values = Stable(alpha, 0.5).rvs(20_000, digits).round(digits)
    values = np.sort(values) if ordered else values
    weights = np.arange(values.size) % 3.0 if weighted else np.ones(values.size)
    bins = Histogram.empty()
    for rows in np.array_split(np.arange(values.size), parts):
        bins = bins.with_values(values[rows], weights[rows] if weighted else None)
    kept = np.sort(np.repeat(values, weights.astype(int)))
    assert bins.size <= MAX_BINS
    assert (bins.high[:-1] < bins.low[1:]).all()
    assert_array_equal(
        bins.counts, kept.searchsorted(bins.high, "right") - kept.searchsorted(bins.low)
    )
    assert (bins.counts.sum(), bins.high[0], bins.low[-1]) == (kept.size, kept[0], kept[-1])


@pytest.mark.parametrize(
    "known", [{"alpha": 1.5, "loc": 0}, {"scale": 1, "loc": -0.3, "parameterization": "S1"}]
)
def test_weights_missing_values_and_known_parameters(known):
    table, weights = np.column_stack([x, x]), np.arange(x.size) % 3
    table[::5, 1] = np.nan
    fit = Binned(nan_policy="omit", **known)
    for rows in np.array_split(np.arange(x.size), 9):
        assert fit.partial_fit(table[rows], sample_weight=weights[rows]).converged_.all()
    exact = MaximumLikelihood(nan_policy="omit", **known).fit(table, sample_weight=weights)
    assert distance(fit, exact) < 0.2
    assert_allclose(fit.std_errors_, exact.std_errors_, rtol=0.01)


def test_long_fits_are_equivariant():
    alpha, beta, scale, loc = estimates(Binned().fit(3e-12 - 1e-12 * x))
    moved = alpha, -beta, scale * 1e12, 3 - loc * 1e12
    assert_allclose(moved, estimates(Binned().fit(x)), atol=1e-5)


def test_a_stream_is_lazy_warm_and_resumable():
    fit, batch = Binned().partial_fit(x[:2]), x[2:5].copy()
    with pytest.raises(ValueError, match="too few values"):
        fit.summary()
    fit.partial_fit(batch)
    batch[:] = 1e9  # a reused buffer
    fit = pickle.loads(pickle.dumps(fit)).partial_fit(x[5:])
    assert distance(fit, MaximumLikelihood().fit(x)) < 0.1
    assert len(pickle.dumps(fit)) < 120_000

    heavy = Stable(0.7, 0.95).rvs(30_001, 0)
    cold = Binned().fit(heavy)
    assert Binned().fit(heavy[:-1]).partial_fit(heavy[-1:]).n_iter_ < cold.n_iter_


def test_what_is_refused_changes_nothing():
    fit = Binned()
    with pytest.raises(ValueError, match="NaN"):
        fit.partial_fit(pd.DataFrame({"a": [np.nan]}))
    assert vars(fit) == vars(Binned())
    before = pickle.dumps(fit.partial_fit(x))
    for call, cause in [
        (lambda: fit.partial_fit([1, np.inf]), "infinity"),
        (lambda: fit.partial_fit(np.ones((3, 2))), "features"),
        (lambda: fit.partial_fit([1, 2], sample_weight=[1, -1]), "non-negative"),
        (lambda: fit.fit_histogram([5] * 5, [0, 1, 3, 2, 4, 5]), "strictly increasing"),
        (lambda: fit.fit_histogram([5] * 5, [0, 1, np.nan, 3, 4, 5]), "edges"),
        (lambda: fit.fit_histogram([5] * 5, range(5)), "one more entry"),
        (lambda: fit.fit_histogram([5, 5, -1, 5, 5], range(6)), "negative"),
        (lambda: fit.fit_histogram([5, 5, 0, 5, 5], range(6)), "too few occupied bins"),
        (lambda: fit.fit_histogram([0] * 5, range(6)), "too few occupied bins"),
        (lambda: fit.fit_quantiles([0.2, 0.5, 0.8], [-1, 0, 1], 99), "too few occupied bins"),
        (lambda: fit.fit_quantiles([5, 25, 50, 75], range(4), 99), "levels"),
        (lambda: fit.fit_quantiles([0.2, 0.4, 0.6, 0.8], [0, 1, 1, 2], 99), "values must"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
        assert pickle.dumps(fit) == before
    with pytest.raises(ValueError, match="cannot add values"):
        fit.fit_histogram(*np.histogram(x, 20, (-9, 9))).partial_fit(x)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (x.clip(-8, 8), "limits"),
        (x.clip(None, np.sort(x)[-12]), "limits"),
        (x.round(), "rounded to 1"),
        (np.where(np.arange(x.size) % 5, x, 0), "tied"),
        (np.r_[x, x / 1e4], "wider-spread"),
    ],
    ids=["clipped", "slightly clipped", "rounded", "zeros", "shrinking"],
)
def test_awkward_streams_warn(data, cause):
    with pytest.warns(StableFitWarning, match=cause):
        streamed(data, 20).summary()


@pytest.mark.parametrize("outer", [[-np.inf, np.inf], [-9, 12], [-9, np.inf]])
def test_expected_counts_give_the_law_and_multinomial_errors(outer):
    truth, n = np.array([1.3, 0.4, 1.5, 0.5]), 1e6
    edges = np.sort(np.r_[outer, -4, -2, -1, 0, 1, 2, 5])

    def shares(parameters):
        masses = np.diff(Stable(*parameters).cdf(edges))
        return masses / masses.sum()

    fit = Binned().fit_histogram(n * shares(truth), edges)
    assert_allclose(estimates(fit), truth, atol=1e-4)
    slopes = np.array([shares(truth + step) - shares(truth - step) for step in 1e-4 * np.eye(4)])
    information = (slopes / 2e-4) / shares(truth) @ (slopes / 2e-4).T
    assert_allclose(fit.std_errors_**2, np.linalg.inv(n * information).diagonal(), rtol=1e-3)


def test_quantiles_of_several_columns():
    levels, laws = np.array([0.02, 0.25, 0.5, 0.75, 0.98]), Stable([0.7, 1.8], 0.5, [1e-6, 3])
    values = pd.DataFrame(laws.ppf(levels[:, None]), columns=["a", "b"])
    fit = Binned().fit_quantiles(levels, values, [1000, 4000])
    assert_allclose([fit.alpha_, fit.beta_, fit.scale_], [[0.7, 1.8], [0.5] * 2, [1e-6, 3]], 1e-4)
    assert "b (n = 4000)" in fit.summary()
    fewer = Binned().fit_quantiles(levels, values["b"], 1000)
    assert_allclose(fewer.std_errors_, 2 * fit.std_errors_[1], rtol=1e-3)


def test_shares_in_place_of_counts_warn():
    with pytest.warns(StableFitWarning, match="not shares"):
        Binned().fit_histogram(*np.histogram(x, 20, (-9, 9), density=True))


def test_tools_take_it():
    column = x[:6000, None]
    scaled = [
        StableScaler(method).fit_transform(column) for method in (Binned(), MaximumLikelihood())
    ]
    assert_allclose(*scaled, rtol=1e-3, atol=1e-3)
    spread = bootstrap(Binned(), column[:, 0], n_resamples=30, random_state=0).standard_error
    assert_allclose(spread, Binned().fit(column[:, 0]).std_errors_, rtol=0.5)


def test_an_empty_batch_changes_nothing():
    values = Stable(1.5).rvs(500, 0)
    fit = Binned().partial_fit(values)
    before = fit.alpha_
    fit.partial_fit([]).partial_fit(values[:0]).partial_fit(9 * values, sample_weight=np.zeros(500))
    assert fit.alpha_ == before


def test_a_notebook_shows_a_stream_that_is_too_short_to_fit():
    fit = Binned().partial_fit([1.0, 2.0])
    assert "BinnedMaximumLikelihood" in fit._repr_html_()
    assert "partial_fit" in dir(fit)
