"""Counting ties and condensing long series must save work, and change no fit."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skstable import MaximumLikelihood, Stable
from skstable._fitting.recorded import condense
from skstable._fitting.stable_search import _likelihoods
from skstable._numerics.table import LawBatch

rng = np.random.default_rng(0)
MIXED = np.column_stack(
    [Stable(1.5, 0.3).rvs(6000, 0).round(digits) for digits in (1, 2, 12)]
    + [rng.lognormal(size=6000), rng.uniform(size=6000)]
)
CASES = {
    "columns with few and many ties": (MIXED, {}, None),
    "weights": (MIXED, {}, rng.integers(0, 4, 6000)),
    "one-sided": (Stable(0.4, 1).rvs(5000, 0), {}, None),
    "a narrow spike": (Stable(0.25, 0.2).rvs(5000, 0), {}, None),
    "normal": (Stable(2).rvs(5000, 0), {}, None),
    "nearly normal": (Stable(1.995, -1).rvs(5000, 0), {}, None),
    "a wild value": (np.append(Stable(1.8).rvs(5000, 0), 1e30), {}, None),
    "only alpha free": (Stable(1.2, 1).rvs(5000, 0), {"beta": 1, "scale": 1, "loc": 0}, None),
}


def fit_and_messages(X, known, weights):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = MaximumLikelihood(**known).fit(X, sample_weight=weights)
    estimates = np.array([fit.alpha_, fit.beta_, fit.scale_, fit.loc_])
    return estimates, np.ravel(fit.converged_).tolist(), [str(each.message) for each in caught]


@pytest.mark.parametrize("name", CASES)
def test_the_fit_is_that_of_a_search_of_every_row(monkeypatch, name):
    quick = fit_and_messages(*CASES[name])
    monkeypatch.setattr(_likelihoods, "_MIN_COUNTED", np.inf)
    plain = fit_and_messages(*CASES[name])
    assert_allclose(quick[0], plain[0], rtol=1e-5, atol=1e-5)
    assert quick[1:] == plain[1:]


@pytest.mark.parametrize(("digits", "most_reads"), [(1, 5000), (12, 60_000)])
def test_a_long_series_is_read_at_most_once_in_full(monkeypatch, digits, most_reads):
    sizes, read = [], LawBatch.at

    def counting_read(self, values, *arguments, **options):
        sizes.append(values.size)
        return read(self, values, *arguments, **options)

    monkeypatch.setattr(LawBatch, "at", counting_read)
    MaximumLikelihood().fit(Stable(1.5, 0.3).rvs(50_000, 0).round(digits))
    assert 0 < sum(sizes) < most_reads


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0.3, 2), st.floats(-1, 1), st.integers(0, 100))
def test_condensed_values_keep_the_mean_log_density(alpha, beta, seed):
    law, generator = Stable(alpha, beta), np.random.default_rng(seed)
    values, shares = np.sort(law.rvs(5000, seed)), generator.dirichlet(np.ones(5000))
    points, weights = condense(values, shares)
    assert points.size < 1000
    assert (np.diff(points) >= 0).all()
    assert_allclose(weights.sum(), 1)
    assert_allclose(weights @ law.logpdf(points), shares @ law.logpdf(values), atol=1e-4)
