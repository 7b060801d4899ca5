"""Every estimator and mode on real series, which may not be distributed."""

import numpy as np
import pytest
from methods import every_mode
from sklearn.base import clone
from support import SHARED, estimates, shared_table

if not SHARED.exists():
    pytest.skip("the real series are not distributed with skstable", allow_module_level=True)


@every_mode
@pytest.mark.parametrize(
    ("table", "columns", "prices"),
    [
        ("sp500_1999_2018", ["Close"], True), ("nasdaq_1999_2018", ["Close"], True),
        ("ibm_series_b", ["close"], True), ("gold_usd_1979_2015", ["usd_per_oz"], True),
        ("otp_adjusted", ["adj_close"], True), ("bitcoin_usd_2010_2018", ["close"], True),
        ("eustockmarkets", ["DAX", "SMI", "CAC", "FTSE"], True),
        ("yahoo_dax_null_rows", ["Close"], True), ("danish_fire", ["loss_mdkk"], False),
        ("twitter_volume_aapl", ["value"], False), ("rain_sw_england", ["dat"], False),
    ],
)  # fmt: skip
def test_real_series(estimator, table, columns, prices):
    frame = shared_table(f"{table}.csv")[columns]
    data = np.log(frame).diff() if prices else frame
    fitted = clone(estimator).set_params(nan_policy="omit").fit(data)
    assert np.isfinite(estimates(fitted)).all()
    # Half of the rain series is zeros, which stop the searches.
    if table != "rain_sw_england":
        assert np.all(getattr(fitted, "converged_", True))
