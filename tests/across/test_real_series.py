"""Every estimator and mode on real series, which may not be distributed."""

import numpy as np
import pytest
from methods import every_mode
from sklearn.base import clone
from support import SHARED, estimates, shared_table

from skstable import StableGARCH, TemperedMaximumLikelihood

if not SHARED.exists():
    pytest.skip("the real series are not distributed with skstable", allow_module_level=True)


every_series = pytest.mark.parametrize(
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


@pytest.mark.slow
@every_mode
@every_series
def test_real_series(estimator, table, columns, prices):
    frame = shared_table(f"{table}.csv")[columns]
    data = np.log(frame).diff() if prices else frame
    fitted = clone(estimator).set_params(nan_policy="omit").fit(data)
    assert np.isfinite(estimates(fitted)).all()
    # Half of the rain series is zeros, which stop the searches.
    if table != "rain_sw_england":
        assert np.all(getattr(fitted, "converged_", True))


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [TemperedMaximumLikelihood(), StableGARCH(), StableGARCH(innovations="tempered")],
    ids=["tempered", "garch", "tempered garch"],
)
@every_series
def test_models_on_real_series(model, table, columns, prices):
    series = shared_table(f"{table}.csv")[columns[0]][:3000]
    fitted = (
        clone(model).set_params(nan_policy="omit").fit(np.log(series).diff() if prices else series)
    )
    assert np.isfinite(fitted.to_frame().to_numpy()).all()
    assert np.isfinite(fitted.distribution_.value_at_risk())
