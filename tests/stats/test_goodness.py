"""Tests of fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone
from support import assert_share

import skstable as sk
from skstable import MaximumLikelihood, McCulloch, Stable
from skstable.datasets import load_index_returns
from skstable.stats import goodness_of_fit

x = Stable(1.5, 0.3, 2, 1).rvs(1000, random_state=0)
x.flags.writeable = False
CRISIS = load_index_returns(as_frame=True).data.sp500["2008-01-03":"2010-12-31"]


@pytest.mark.slow
@pytest.mark.parametrize("statistic", ["ad", "ks", "cvm", "chi2", "log", "greenwood", "rao"])
def test_goodness_of_fit_holds_its_level(statistic):
    X = Stable(1.5, 0.3).rvs((150, 150), random_state=0)
    pvalues = goodness_of_fit(
        sk.KogonWilliams(), X, statistic, n_resamples=19, random_state=1
    ).pvalue
    assert_share(np.mean(pvalues <= 0.2), 0.2, 150)


@pytest.mark.parametrize(
    "estimator", [MaximumLikelihood(), McCulloch(beta=1), sk.HermiteCF(family="linnik")]
)
def test_goodness_of_fit_agrees_with_a_loop(estimator):
    def distance(sample):
        return stats.cramervonmises(
            sample, clone(estimator).fit(sample).distribution_.cdf
        ).statistic

    data = clone(estimator).fit(x).sample(300, random_state=1)
    null = [distance(row) for row in clone(estimator).fit(data).distribution_.rvs((19, 300), 2)]
    want = distance(data), (1 + np.sum(np.array(null) >= distance(data))) / 20
    assert_allclose(goodness_of_fit(estimator, data, "cvm", n_resamples=19, random_state=2), want)


def test_goodness_of_fit_rejects_real_returns_but_not_rounding_it_was_told_of():
    assert (
        goodness_of_fit(MaximumLikelihood(), CRISIS, n_resamples=39, random_state=0).pvalue < 0.05
    )
    told, untold = (
        goodness_of_fit(
            MaximumLikelihood(resolution=tick), x.round(), n_resamples=39, random_state=0
        )
        for tick in (1, None)
    )
    assert untold.pvalue < 0.05 < told.pvalue
