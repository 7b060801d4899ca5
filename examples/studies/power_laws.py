"""How often `power_law_test` rejects, beside the likelihood-ratio tests of the package powerlaw.

Each sample has 2,000 values, and each test is at the 5% level. The package powerlaw has no test
against an unspecified alternative. Its comparison counts as a rejection if it favours the
alternative with a p-value under 5%. It is given our threshold, which is the one that it finds too.
"""

import sys
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from skstable import Hill
from skstable.stats import power_law_test

sys.path.append(str(Path(__file__).parents[1]))
from reporting import publish, table

N, LEVEL, N_RESAMPLES = 2000, 0.05, 39
RIVALS = {"lognormal": "lognormal", "cutoff": "truncated_power_law"}


def above_a_body(rng):
    """Return lognormal values, of which those above 5 follow a power law."""
    x = rng.lognormal(0.5, 1, N)
    return np.where(x > 5, 5 * (1 + rng.pareto(1.5, N)), x)


def cut_off(draws, rng):
    """Thin the draws of a power law by ``exp(-x / 100)``."""
    return draws[rng.random(draws.size) < np.exp(-draws / 100)][:N]


TRUE_LAWS = {
    "Pareto(1.5)": lambda rng: 1 + rng.pareto(1.5, N),
    "Pareto(3)": lambda rng: 1 + rng.pareto(3, N),
    "Pareto(1.5) above a body": above_a_body,
    "zeta(1.5), counts": lambda rng: rng.zipf(2.5, N),
    "zeta(0.8), counts": lambda rng: rng.zipf(1.8, N),
}
OTHER_LAWS = {
    "lognormal(0, 1)": lambda rng: rng.lognormal(0, 1, N),
    "lognormal(0, 2)": lambda rng: rng.lognormal(0, 2, N),
    "cut-off Pareto(0.8)": lambda rng: cut_off(1 + rng.pareto(0.8, 2 * N), rng),
    "lognormal(0, 2), counts": lambda rng: np.ceil(rng.lognormal(0, 2, N)),
    "cut-off zeta(0.8), counts": lambda rng: cut_off(rng.zipf(1.8, 2 * N), rng),
}


def peer_rejections(x):
    import powerlaw

    discrete = bool((x == np.round(x)).all())
    threshold = Hill(k="ks", center=0, discrete=discrete).fit(x).threshold_
    options = {"discrete": discrete, "estimate_discrete": False, "verbose": 0}
    fit = powerlaw.Fit(x, xmin=threshold, parameter_ranges={"alpha": [1, 20]}, **options)
    results = [fit.distribution_compare("power_law", rival) for rival in RIVALS.values()]
    return [ratio < 0 and pvalue < LEVEL for ratio, pvalue in results]


def rejections(draw, seed, with_peer):
    x = draw(np.random.default_rng(seed))
    options = {"n_resamples": N_RESAMPLES, "random_state": seed + 1}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ours = [power_law_test(x, alternative=name, **options).pvalue for name in ("any", *RIVALS)]
        return [*np.less_equal(ours, LEVEL), *(peer_rejections(x) if with_peer else [])]


def rows_of(laws, count, with_peer):
    for name, draw in laws.items():
        tasks = (delayed(rejections)(draw, 2 * seed, with_peer) for seed in range(count))
        rates = np.mean(Parallel(2 if count > 1 else 1)(tasks), axis=0)
        yield [name, *(f"{rate:.1%}" for rate in rates)]


def power_law_level(count):
    return table(["true power law", "any", *RIVALS], list(rows_of(TRUE_LAWS, count, False)))


def power_law_power(count):
    with_peer = count > 1 and find_spec("powerlaw") is not None
    header = ["law", "any", *RIVALS, *(f"powerlaw, {name}" for name in RIVALS if with_peer)]
    return table(header, list(rows_of(OTHER_LAWS, max(count // 6, 1), with_peer)))


if __name__ == "__main__":
    publish(power_law_level, power_law_power, full=300, quick=1)
