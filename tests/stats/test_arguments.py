import numpy as np
import pytest

from skstable import McCulloch, Stable
from skstable.stats import alpha_test, bootstrap, goodness_of_fit, symmetry_test

x = Stable(1.5, 0.3, 2, 1).rvs(1000, random_state=0)
x.flags.writeable = False


@pytest.mark.parametrize(
    "call",
    [
        alpha_test,
        symmetry_test,
        lambda data: goodness_of_fit(McCulloch(), data),
        lambda data: bootstrap(McCulloch(), data),
    ],
)
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (x[:4], "oo few values"),
        (np.append(x, np.nan), "NaN in column 0"),
        (np.ones(50), "column 0"),
        (["a"] * 50, "text"),
    ],
)
def test_bad_data(call, data, message):
    with pytest.raises(ValueError, match=message):
        call(data)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: alpha_test(x, 2.5), "alpha0"),
        (lambda: alpha_test(x, alternative="greater"), "largest index"),
        (lambda: alpha_test(x, family="linnik", method="likelihood_ratio"), "family='stable'"),
        (lambda: symmetry_test(x, 4), "n_quantiles"),
        (lambda: goodness_of_fit(McCulloch(), x, "shapiro"), "statistic must be one of"),
        (lambda: goodness_of_fit(McCulloch(), x, n_resamples=10**9), "n_resamples"),
        (lambda: bootstrap(McCulloch(), x, level=95), "level"),
        (lambda: bootstrap(McCulloch(), x, method="wild"), "method"),
        (lambda: bootstrap(McCulloch(), x, block_length=900), "block_length"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
