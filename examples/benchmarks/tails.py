"""The estimators and tests of tails, beside SciPy and the packages powerlaw and tailestim."""

import logging
from functools import partial

import numpy as np
import powerlaw
from harness import COST, duration, fastest, ratio, run, seconds, table
from scipy import stats
from tailestim import HillEstimator

from skstable import GeneralizedPareto, Hill
from skstable.stats import power_law_test

N, COUNT = 5000, 40
# Each law, with its true tail index.
LAWS = {
    "Pareto(1.5)": (stats.pareto(1.5), 1.5),
    "Student t(3), in size": (stats.t(3), 3),
    "Burr(1, 2)": (stats.burr12(1, 2), 2),
    "Fréchet(2)": (stats.invweibull(2), 2),
}


def threshold_speed():
    hill, rng = Hill(k="ks", center=0), np.random.default_rng(0)
    few, many = 1 + rng.pareto(1.5, 10_000), 1 + rng.pareto(1.5, 5_000_000)
    (ours,) = fastest(lambda: hill.fit(few))
    theirs = seconds(lambda: powerlaw.Fit(few, verbose=0).xmin)
    long, sort = fastest(lambda: hill.fit(many), lambda: np.sort(many), rounds=2)
    rows = [
        ["1e4", duration(ours), "``powerlaw.Fit``", ratio(ours / theirs)],
        ["5e6", duration(long), "``np.sort``", ratio(long / sort)],
    ]
    return table(["values", "our time", "peer", COST], rows)


def scipy_top_tenth(x):
    threshold = np.quantile(x, 0.9)
    return stats.genpareto.fit(x[x > threshold] - threshold, floc=0)


def far_tail_speed():
    rng, rows = np.random.default_rng(0), []
    for exponent in range(3, 8):
        x = rng.standard_t(3, 10**exponent)
        ours, theirs = fastest(
            lambda x=x: GeneralizedPareto().fit(x).tail_isf_interval(1e-3),
            lambda x=x: scipy_top_tenth(x),
            rounds=10 if exponent < 6 else 2,
        )
        rows.append([f"1e{exponent}", duration(ours), ratio(ours / theirs)])
    return table(["values", "fit and one interval", COST], rows)


def tail_evaluation_speed():
    rng = np.random.default_rng(0)
    fit, peer = GeneralizedPareto().fit(rng.standard_t(3, 5000)), stats.genpareto(1 / 3)
    p = 10 ** rng.uniform(-8, -1.5, 10**6)
    x, rows = fit.tail_isf(p), []
    for name, points in ("isf", p), ("sf", x):
        calls = getattr(fit, f"tail_{name}"), getattr(peer, name)
        ours, theirs = fastest(*(partial(call, points) for call in calls))
        rows.append([f"``tail_{name}``", duration(ours), ratio(ours / theirs)])
    return table(["1e6 points", "ours", COST], rows)


def power_law_test_speed():
    rng = np.random.default_rng(0)
    samples = {
        "continuous": 1 + rng.pareto(1.5, 10_000),
        "small counts": rng.zipf(2.5, 10_000),
        "large counts": np.round(1000 * (1 + rng.pareto(1.5, 10_000))),
    }
    rows = [[name, duration(seconds(power_law_test, x))] for name, x in samples.items()]
    return table(["10,000 values", "default test"], rows)


def double_bootstrap(x):
    logging.disable(logging.WARNING)
    try:
        estimator = HillEstimator(base_seed=0)
        estimator.fit(x)
        return 1 / estimator.get_result().xi_star_
    except RuntimeError:
        return np.nan


def tail_errors():
    rows, times = [], []
    for name, (law, index) in LAWS.items():
        X = np.abs(law.rvs((N, COUNT), random_state=0))
        found = [Hill(k=k, center=0).fit(X).tail_index_ for k in ("auto", "ks")]
        times.append(seconds(lambda X=X, found=found: found.append([*map(double_bootstrap, X.T)])))
        errors = np.sqrt(np.nanmean((np.array(found) - index) ** 2, axis=1))
        rows.append([name, *(f"{error:.3f}" for error in errors)])
    ours = (fastest(lambda k=k: Hill(k=k, center=0).fit(X[:, 0]))[0] for k in ("auto", "ks"))
    rows.append(["time of one fit", *map(duration, ours), duration(np.median(times) / COUNT)])
    return table(["law", '``k="auto"``', '``k="ks"``', "tailestim"], rows)


SECTIONS = threshold_speed, far_tail_speed, tail_evaluation_speed, power_law_test_speed, tail_errors

if __name__ == "__main__":
    run(*SECTIONS)
