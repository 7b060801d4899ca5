"""Set a paper's figures beside ours, and judge the differences by the Monte Carlo errors."""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

sys.path.append(str(Path(__file__).parents[1]))
from reporting import NoData, outside_data, publish, read_rows, table

__all__ = ["Figure", "NoData", "compare", "figures", "moments", "outside_data", "publish", "table"]


class Figure(NamedTuple):
    group: str
    label: str
    printed: str
    ours: float
    error: float
    # Our replications over the paper's, whose figure has a Monte Carlo error too.
    ratio: float

    @property
    def z(self):
        rounding = 10.0 ** -len(self.printed.partition(".")[2]) / np.sqrt(12)
        return (self.ours - float(self.printed)) / np.hypot(
            self.error * np.sqrt(1 + self.ratio), rounding
        )


def figures(name):
    return read_rows(Path(__file__).parent / "figures" / name)


def moments(row, count):
    """The mean and the MSE of one row of a study, each with its error."""
    return {
        "mean": (row["true"][0] + row["bias"][0], row["std"][0] / np.sqrt(count)),
        "mse": (row["mse"][0], row["mse_error"][0]),
    }


def compare(found):
    """Every figure, and a digest by group."""
    rows = [
        [
            f.group,
            f.label,
            f.printed,
            f"{f.ours:.5f}",
            f"{f.error:.5f}",
            f"{f.z:+.1f}",
            "*" * bool(abs(f.z) > 3),
        ]
        for f in found
    ]
    digest = []
    for group in dict.fromkeys(f.group for f in found):
        members = [f for f in found if f.group == group]
        worst = max(members, key=lambda f: abs(f.z))
        agree = f"{sum(abs(f.z) <= 3 for f in members)} of {len(members)}"
        digits = max(-int(np.floor(np.log10(worst.error or 1))), 0)
        ours = f"{worst.ours:.{digits}f} ± {worst.error:.{digits}f}"
        digest.append([group, agree, worst.label, worst.printed, ours])
    return (
        table(["group", "figure", "paper", "ours", "our error", "z", "differs"], rows),
        table(["figures", "agree", "furthest off", "paper", "ours"], digest),
    )
