"""Histograms as people have them, and streams that are wide."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import estimates, our_warnings_fail  # noqa: F401

from skstable import BinnedMaximumLikelihood as Binned
from skstable import Stable, StableFitWarning
from skstable.estimators._binned import _stream

x = Stable(1.5, 0.2).rvs(3000, 0)
FINITE = np.linspace(-30, 30, 92)
OPEN = np.r_[-np.inf, FINITE, np.inf]


@pytest.mark.parametrize("edges", [FINITE, OPEN], ids=["finite", "open"])
def test_counts_are_matched_by_their_labels(edges):
    expected = estimates(Binned().fit_histogram(np.histogram(x, edges)[0], edges))
    counts = pd.Series(pd.cut(x, edges)).value_counts()
    numbered = counts.set_axis(counts.index.codes)
    for given in counts, counts[counts > 0], counts.set_axis(counts.index.astype(str)), numbered:
        assert_allclose(estimates(Binned().fit_histogram(given, edges)), expected)
    # The labels have three decimals.
    assert_allclose(estimates(Binned().fit_histogram(counts)), expected, atol=2e-3)
    with pytest.raises(ValueError, match="not the bins of edges"):
        Binned().fit_histogram(counts, 1.3 * edges)


def test_counts_that_may_be_cumulative_or_sorted():
    counts = np.histogram(x, OPEN)[0]
    with pytest.warns(StableFitWarning, match="never decrease.*np.diff"):
        Binned().fit_histogram(counts.cumsum(), OPEN)
    above = counts[::-1].cumsum()[::-1]
    with pytest.warns(StableFitWarning, match="never increase.*-np.diff"):
        Binned().fit_histogram(above, OPEN)
    assert abs(Binned().fit_histogram(-np.diff(above, append=0), OPEN).loc_ - np.median(x)) < 0.3
    named = pd.Series(counts, [f"bin {k}" for k in range(counts.size)])
    with pytest.warns(StableFitWarning, match="sorted by size"):
        Binned().fit_histogram(named.sort_values(ascending=False), OPEN)
    with pytest.raises(ValueError, match="edges must be given"):
        Binned().fit_histogram(named)


@pytest.mark.filterwarnings("ignore::skstable.StableFitWarning")
def test_buckets_that_start_at_zero():
    edges = np.array([0, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, np.inf])
    counts = np.histogram(np.random.default_rng(0).lognormal(-3, 1.5, 50_000), edges)[0]
    with pytest.warns(StableFitWarning, match="outside the edges.*first edge -np.inf"):
        Binned().fit_histogram(counts, edges)
    advised = Binned().fit_histogram(counts, np.append(-np.inf, edges[1:]))
    assert advised.distribution_.median() == pytest.approx(np.exp(-3), rel=0.1)


def test_the_buffer_of_a_stream_is_bounded_in_bytes(monkeypatch):
    monkeypatch.setattr(_stream, "_MAX_WAITING_BYTES", 100_000)
    fit, sizes, rng = Binned(), [], np.random.default_rng(0)
    for _ in range(20):
        sizes.append(len(pickle.dumps(fit.partial_fit(rng.integers(10, size=(100, 50))))))
    assert max(sizes) < 150_000
