"""Time and peak memory as one series grows."""

import numpy as np
from harness import duration, every_method, peak_bytes, ratio, run, seconds, table

from skstable import Stable

SIZE = 10**7


def scaling():
    law = Stable(1.5, 0.3, 0.01, 5)
    x = law.rvs(SIZE, 0)
    jobs = {
        "logpdf": (law.logpdf, x),
        "cdf": (law.cdf, x),
        "ppf": (law.ppf, np.random.default_rng(0).random(x.size)),
        **{type(method).__name__: (method.fit, x) for method in every_method()},
    }
    rows = []
    for name, (function, values) in jobs.items():
        function(values[:1000])  # reads the shipped tables
        tenth, whole = (seconds(function, part) for part in (values[: SIZE // 10], values))
        memory = f"{peak_bytes(function, values) / 1e6:.0f} MB"
        rows.append([name, duration(whole), ratio(whole / tenth), memory])
    return table(["1e7 values", "time", "over that for 1e6", "peak memory"], rows)


SECTIONS = (scaling,)

if __name__ == "__main__":
    run(*SECTIONS)
