"""A maximum is never below the truth: random fits over the whole space of laws and settings."""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

sys.path.append(str(Path(__file__).parents[1]))
sys.path.append(str(Path(__file__).parents[2] / "tests"))
from random_fits import TOLERANCE, RandomFit
from reporting import publish, table


def outcomes(seeds):
    warnings.simplefilter("ignore")
    rows = []
    for seed in seeds:
        case = RandomFit(seed)
        start = time.process_time()
        fit = case.fit()
        seconds = time.process_time() - start
        held = fit is None or case.is_held(fit)
        shortfall = 0 if held else case.shortfall(fit)
        rows.append((seed, case.kind, held, held or fit.converged_, shortfall, seconds))
    return rows


def maximum(count):
    parts = np.array_split(np.arange(count), max(count // 500, 1))
    results = Parallel(-1 if count > 500 else 1)(delayed(outcomes)(part) for part in parts)
    seed, kind, held, converged, shortfall, seconds = (
        np.array(column) for column in zip(*(row for part in results for row in part), strict=True)
    )
    below = converged & (shortfall > TOLERANCE)
    rows = [
        [
            name,
            f"{mine.sum():,}",
            f"{held[mine].sum():,}",
            (~converged[mine]).sum(),
            below[mine].sum(),
            f"{seconds[mine].max() / np.median(seconds[mine]):.0f}x",
        ]
        for name in np.unique(kind)
        for mine in [kind == name]
    ]
    header = ["objective", "fits", "too tied", "unconverged", "below the truth", "slowest/median"]
    details = (
        f"seeds below the truth: {seed[below].tolist()[:60]}",
        f"unconverged: {seed[~converged].tolist()[:60]}",
        f"slowest: {seed[np.argsort(-seconds)[:8]].tolist()}, median {np.median(seconds):.4f} s",
    )
    return *details, table(header, rows)


if __name__ == "__main__":
    publish(maximum, full=100_000, quick=20)
