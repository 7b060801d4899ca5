"""`PITEstimator` against a slow version of itself, or against published figures."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from slow import x
from support import estimates, shared_table

import skstable as sk
from skstable._fitting._scale_curves import expected_squares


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
