"""The skewed t law."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize

from skstable import SkewedT


@pytest.mark.parametrize(("df", "gamma"), [(0.6, 2), (4, 0.7), (300, 1.2)])
@pytest.mark.parametrize("z", [-1e5, -2, 0.5, 40])
def test_skewed_t_against_mpmath(df, gamma, z):
    stretch = mp.mpf(gamma) ** np.sign(z)
    share = 1 / (1 + (z / stretch) ** 2 / df)
    pdf = 2 / (gamma + 1 / gamma) * share ** ((df + 1) / 2) / mp.beta(0.5, df / 2) / mp.sqrt(df) / 3
    tail = mp.betainc(df / 2, 0.5, 0, share, regularized=True) / (1 + stretch**-2)
    law = SkewedT(df, gamma, 3, 1)
    got = law.logpdf(1 + 3 * z), (law.logsf if z > 0 else law.logcdf)(1 + 3 * z)
    assert_allclose(got, [float(mp.log(pdf)), float(mp.log(tail))], rtol=1e-10)


def test_skewed_t_summaries():
    law = SkewedT(5, 0.7, 2, 1)

    def mean_of(function, end=np.inf):
        return integrate.quad(lambda x: function(x) * law.pdf(x), -np.inf, end)[0]

    assert law.mean() == pytest.approx(mean_of(lambda x: x))
    assert law.var() == pytest.approx(mean_of(lambda x: (x - law.mean()) ** 2))
    for gamma in (0.7, 3):
        law = SkewedT(5, gamma)
        assert law.expected_shortfall(0.3) == pytest.approx(
            -mean_of(float, law.ppf(0.3)) / 0.3, rel=1e-6
        )
    assert_allclose(SkewedT(1).cf([-2, 0, 0.01]), np.exp([-2, 0, -0.01]), atol=1e-7)


def test_skewed_t_fit_is_the_maximum():
    x = SkewedT(2.5, 0.8, 0.01, 5).rvs(2000, 0)
    fit = SkewedT.fit(x)
    start = [fit.df, fit.gamma, fit.scale, fit.loc]
    best = optimize.minimize(lambda p: -SkewedT(*p).logpdf(x).sum(), start, method="Nelder-Mead")
    assert fit.logpdf(x).sum() > -best.fun - 1e-6
    for bad, message in [([1, 2], "at least 5"), (np.ones(9), "constant"), ([np.nan] * 9, "NaN")]:
        with pytest.raises(ValueError, match=message):
            SkewedT.fit(bad)
