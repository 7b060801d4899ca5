"""Many laws at once: the density table and the batched exact path, with alpha from 0.8 to 2."""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import levy
import numpy as np
from harness import COST, NoData, duration, fastest, peak_bytes, ratio, run, seconds, table
from scipy import stats
from sklearn.model_selection import GridSearchCV

import skstable as sk

rng = np.random.default_rng(0)


def random_laws(count):
    return sk.Stable(rng.uniform(0.8, 2, count), rng.uniform(-1, 1, count))


def many_laws():
    rows = []

    def compare(work, ours, peer, theirs, rounds=3):
        mine, other = fastest(ours, theirs, rounds=rounds)
        rows.append([work, duration(mine), peer, ratio(mine / other)])

    laws, df = random_laws(100_000), rng.uniform(1, 6, 100_000)
    x, few = laws.rvs(random_state=0), laws[:10_000]
    for method, word in ("table", "table"), ("auto", "exact"):
        for name in ("logpdf", "cdf", "logpdf_gradient"):
            call = partial(getattr(laws, name), x, method=method)
            work = f"``{name}``, {word}, 1e5 laws"
            compare(
                work,
                call,
                "``t.logpdf``",
                partial(stats.t.logpdf, x, df),
                3 if method == "table" else 1,
            )
        for name in ("value_at_risk", "expected_shortfall"):
            call = partial(getattr(few, name), 0.01, method=method)
            work = f"``{name}``, {word}, 1e4 laws"
            compare(
                work,
                call,
                "``t.ppf``",
                partial(stats.t.ppf, 0.01, df[:10_000]),
                3 if method == "table" else 1,
            )

    singles = [(laws[j], laws[j].rvs(1000, j)) for j in range(201)]
    times = [
        (seconds(law.logpdf, values, method="table"), seconds(stats.t.logpdf, values, law.alpha))
        for law, values in singles
    ]
    mine, other = np.median(times, axis=0)
    rows.append(
        [
            "``logpdf``, table, 1,000 points of a new law",
            duration(mine),
            "``t.logpdf``",
            ratio(mine / other),
        ]
    )

    search = GridSearchCV(sk.KogonWilliams(), {"n_points": [5, 10, 20]})
    results = search.fit(laws[:500].rvs((500, 500), 0)).cv_results_
    score, fit = (np.median(results[f"mean_{part}_time"]) for part in ("score", "fit"))
    rows.append(["scoring in a search, 500 x 500", duration(score), "its fits", ratio(score / fit)])
    X, scores = laws[:1000].rvs((250, 1000), 0), sk.StableQuantileTransformer()
    fit, transform = fastest(partial(scores.fit, X), partial(scores.transform, X), rounds=2)
    rows.append(
        ["normal scores of 250 x 1,000", duration(transform), "their fit", ratio(transform / fit)]
    )
    peak = peak_bytes(partial(laws.logpdf, method="table"), x)
    rows.append(
        [
            "peak memory of the first row",
            f"{peak / 1e6:.1f} MB",
            "input and output",
            ratio(peak / (4 * x.nbytes)),
        ]
    )
    return table(["work", "ours", "in units of", COST], rows)


def with_gradients():
    """Set JAX_PYTHON to the Python of an environment that has levy-stable-jax."""
    if "JAX_PYTHON" not in os.environ and "--save" in sys.argv:
        raise NoData("JAX_PYTHON, or else the saved table would lose a row")
    laws = sk.Stable(rng.uniform(1.1, 2, 100_000), rng.uniform(-1, 1, 100_000))
    x, one = laws.rvs(random_state=0), sk.Stable(1.5, 0.3)
    values = one.rvs(1000, 0)
    exact, rows = laws.logpdf(x), []

    def record(name, single, many, gradient, got, want):
        error = np.abs(got - want) / np.maximum(1, np.abs(want))
        times = (duration(each) if each else "n/a" for each in (single, many, gradient))
        rows.append([name, *times, f"{np.median(error):.0e}", f"{np.quantile(error, 0.999):.0e}"])

    calls = (one.logpdf, values), (laws.logpdf, x), (laws.logpdf_gradient, x)
    times = fastest(*(partial(*call, method="table") for call in calls))
    record("skstable, table", *times, laws.logpdf(x, method="table"), exact)
    record("levy-stable, torch", *torch_back_end(values), one.logpdf(values))
    if python := os.environ.get("JAX_PYTHON"):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "points.npy"
            np.save(path, [x, laws.alpha, laws.beta])
            script = Path(__file__).with_name("jax_peer.py")
            times = json.loads(subprocess.check_output([python, script, path]))
            record("levy-stable-jax", *times, np.load(path), exact)
    header = ["library", "1,000 points", "1e5 laws", "their gradients", "median error", "99.9%"]
    return table(header, rows)


def torch_back_end(values):
    """It takes one law a call."""
    import torch

    alpha, x = torch.tensor(1.5, dtype=torch.float64, requires_grad=True), torch.tensor(values)
    call = partial(levy.logpdf, x, alpha=alpha, beta=0.3, backend="torch")
    return fastest(call)[0], None, None, call().detach().numpy()


SECTIONS = many_laws, with_gradients

if __name__ == "__main__":
    run(*SECTIONS)
