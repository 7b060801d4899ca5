"""Counting on the workers of Dask."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import estimates

from skstable import BinnedMaximumLikelihood, MaximumLikelihood, Stable

da = pytest.importorskip("dask.array")
dd = pytest.importorskip("dask.dataframe")
distributed = pytest.importorskip("dask.distributed")


def test_arrays_frames_and_series_give_the_exact_fit(tmp_path):
    x = np.sort(Stable(0.9, 0.3, loc=1e6).rvs(40_000, 0))
    frame = pd.DataFrame({"sorted": x, "holes": Stable(1.7).rvs(x.size, 1).round(2)})
    frame.loc[:9000, "holes"] = np.nan
    dd.from_pandas(frame, npartitions=10).to_parquet(tmp_path)
    stored, exact = dd.read_parquet(tmp_path), MaximumLikelihood(nan_policy="omit").fit(frame)
    for data in da.from_array(frame.to_numpy(), chunks=(7000, 1)), stored:
        fit = BinnedMaximumLikelihood(nan_policy="omit").fit(data)
        assert (np.abs(estimates(fit) - estimates(exact)) < 0.2 * exact.std_errors_).all()
    assert "sorted (n = 40001)" in fit.partial_fit(frame[:1]).summary()

    # Filtering empties some partitions, and few values are not binned.
    few = BinnedMaximumLikelihood().fit(stored["holes"][stored["sorted"] > x[-3001]])
    assert_allclose(
        estimates(few), estimates(MaximumLikelihood().fit(frame["holes"][-3000:])), atol=1e-6
    )
    with pytest.raises(ValueError, match="NaN in column 'holes'"):
        BinnedMaximumLikelihood().fit(stored)


@pytest.mark.slow
def test_more_data_than_the_worker_may_hold():
    """480 MB of Cauchy values, for one worker that is killed short of 450 MB and cannot spill."""
    import dask

    def block(block_id=None):
        size = 500_000
        return np.tan(np.pi * ((np.arange(size) + (block_id[0] + 0.5) / 120) / size - 0.5))

    data = da.map_blocks(block, chunks=((500_000,) * 120,), meta=np.empty(0))
    no_spilling = {f"distributed.worker.memory.{name}": False for name in ("target", "spill")}
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": "450MB"}
    with (
        dask.config.set({**no_spilling, "distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster),
    ):
        fit = BinnedMaximumLikelihood().fit(data)
    assert "n = 60000000" in fit.summary()
    assert (np.abs(estimates(fit) - [1, 0, 1, 0]) < 0.5 * fit.std_errors_).all()


def test_partitions_are_matched_by_name():
    frames, pandas = pytest.importorskip("dask.dataframe"), pytest.importorskip("pandas")
    whole = pandas.DataFrame(Stable([1.2, 1.9]).rvs((2000, 2), 0), columns=["a", "b"])
    parts = [whole[:1000], whole[1000:][["b", "a"]]]
    X = frames.from_map(lambda k: parts[k], [0, 1], meta=whole[:0], enforce_metadata=False)
    expected = BinnedMaximumLikelihood().fit(whole).alpha_
    assert_allclose(BinnedMaximumLikelihood().fit(X).alpha_, expected, rtol=1e-6)
