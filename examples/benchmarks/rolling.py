"""Speed of moving windows: long ones beside short ones, and a long table beside a wide one."""

import time
from functools import partial

import numpy as np
import pandas as pd
from harness import duration, every_method, ratio, run, table

import skstable as sk


def processor_seconds(call):
    start = time.process_time()
    call()
    return time.process_time() - start


def least_times(calls, rounds):
    """The calls take turns, so a busy spell slows all of them alike."""
    return np.min([[processor_seconds(call) for call in calls] for _ in range(rounds)], axis=0)


def long_windows():
    x, rows = sk.Stable(1.6).rvs(50_000, random_state=0), []

    def rolling(method, window, count):
        return partial(
            sk.RollingTailFeatures(method, window).fit_transform, x[: window + count - 1]
        )

    for method in every_method():
        # As many rows as take about a twentieth of a second with the short window.
        each = least_times([rolling(method, 250, 500)], rounds=2)[0] / 500
        count = int(np.clip(0.05 / each, 250, 40_000))
        short, long = least_times([rolling(method, n, count) for n in (250, 2500)], 3) / count
        rows.append([type(method).__name__, duration(short), duration(long), ratio(long / short)])
    return table(["Method", "250 rows", "2,500 rows", "Ratio"], rows)


def panel_speed():
    values = np.random.default_rng(0).standard_t(3, (500, 5000))
    days = pd.bdate_range("2020", periods=500, name="day")
    wide = pd.DataFrame(values, days, pd.Index([f"s{i}" for i in range(5000)], name="id"))
    long = wide.melt(ignore_index=False).reset_index()
    tables = [long, long.sort_values("day", kind="stable"), long.sample(frac=1, random_state=0)]
    rows = []
    for step in 1, 20:
        rolling = partial(sk.RollingTailFeatures, sk.McCulloch(), step=step)
        calls = [partial(rolling(by="id").fit_transform, each) for each in tables]
        base, *times = least_times([partial(rolling().fit_transform, wide), *calls], rounds=2)
        rows.append([step, duration(base), *(ratio(each / base) for each in times)])
    return table(["Step", "Wide", "Sorted by series", "Sorted by date", "Shuffled"], rows)


SECTIONS = long_windows, panel_speed

if __name__ == "__main__":
    run(*SECTIONS)
