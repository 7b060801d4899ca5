"""Speed of fitting many short series, and the memory of rolling windows."""

from functools import partial

import levy
import numpy as np
from harness import COST, duration, fastest, peak_bytes, ratio, run, seconds, table
from scipy.stats import levy_stable

import skstable as sk
from skstable.datasets import make_stable
from skstable.stats import bootstrap

COUNT, LENGTH = 10_000, 250


def series():
    rng = np.random.default_rng(0)
    return make_stable(
        LENGTH,
        alpha=rng.uniform(0.6, 1.95, COUNT),
        beta=rng.uniform(-0.9, 0.9, COUNT),
        scale=rng.lognormal(size=COUNT),
        loc=rng.normal(size=COUNT),
        random_state=rng,
    )


def one_core():
    X = series()
    # SciPy's quantile estimate has no public name.
    start = (
        "SciPy's quantile start",
        np.median([seconds(levy_stable._fitstart, x) for x in X.T[:2000]]),
    )
    peer = "``levy.fit``", np.median([seconds(levy.fit, x) for x in X.T[:20]])
    rows = []
    for method, (name, theirs) in [
        (sk.McCulloch, start),
        (sk.KogonWilliams, start),
        (sk.LADRegression, start),
        (sk.MaximumLikelihood, peer),
    ]:
        ours = min(seconds(method().fit, X) for _ in range(2)) / COUNT
        rows.append([method.__name__, duration(ours), name, ratio(ours / theirs)])
    return table(["estimator", "a series", "loop over", COST], rows)


def sharing():
    X, one, two = series(), sk.MaximumLikelihood(), sk.MaximumLikelihood(n_jobs=2)
    cold = seconds(two.fit, X)
    alone, warm = fastest(lambda: one.fit(X), lambda: two.fit(X), rounds=3)
    gap = 0
    for j in range(0, COUNT, 20):
        single = sk.MaximumLikelihood().fit(X[:, j])
        moves = [
            getattr(one, name)[j] - getattr(single, name)
            for name in ("alpha_", "beta_", "scale_", "loc_")
        ]
        gap = max(gap, np.abs(moves / single.std_errors_).max())
    x = sk.Stable(1.5).rvs(10**6, 0)
    extra = peak_bytes(sk.RollingTailFeatures().fit_transform, x) - 4 * x.nbytes
    rows = [
        ["likelihood with ``n_jobs=2``, time over one core's", ratio(warm / alone)],
        ["the same, with the start of the workers", ratio(cold / alone)],
        ["wide against single fits, in standard errors", f"{gap:.0e}"],
        [
            "rolling windows over 1e6 rows, beyond input and output",
            f"{extra / 1e6:.0f} MB",
        ],
    ]
    return table(["measure", "lower is better"], rows)


def pipelines():
    rng = np.random.default_rng(0)
    lengths = rng.integers(50, 501, 100_000)
    values = sk.Stable(1.5).rvs(lengths.sum(), 0)
    ragged = np.split(values, lengths.cumsum()[:-1])
    even = values[: values.size // lengths.size * lengths.size].reshape(lengths.size, -1)
    features, x = sk.TailIndexFeatures().fit_transform, values[:1000]
    resample = partial(bootstrap, sk.KogonWilliams(), x)
    risk = partial(resample, statistic=lambda law: law.value_at_risk(0.01))
    rows = []
    for work, peer, calls, rounds in [
        (
            "features of 100,000 series of 50 to 500",
            "an even table",
            (partial(features, ragged), partial(features, even)),
            1,
        ),
        ("999 resamples of a value at risk", "the plain bootstrap", (risk, resample), 3),
    ]:
        ours, plain = fastest(*calls, rounds=rounds)
        rows.append([work, duration(ours), peer, ratio(ours / plain)])
    return table(["work", "time", "in units of", COST], rows)


SECTIONS = one_core, sharing, pipelines

if __name__ == "__main__":
    run(*SECTIONS)
