"""Coverage of Hill's interval, and the level and power of the tests, at n = 1,000."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import skstable as sk
from skstable.stats import alpha_test, goodness_of_fit, symmetry_test

sys.path.append(str(Path(__file__).parents[1]))
from reporting import publish, table

N, ALPHAS = 1000, (1.2, 1.5, 1.8)


def hill_coverage(count):
    rng, rows = np.random.default_rng(0), []
    for method, signs in [
        (sk.Hill(), [-1, 1]),
        (sk.Hill(tail="right", center=0), [1]),
        (sk.Hill(), [1]),
        (sk.Hill(k="ks", center=0), [1]),
    ]:
        shares = []
        for alpha in ALPHAS:
            X = (1 + rng.pareto(alpha, (N, count))) * rng.choice(signs, (N, count))
            low, high = method.fit(X).tail_index_interval().T
            shares.append(f"{100 * np.mean((low <= alpha) & (alpha <= high)):.1f}")
        rows.append([f"``{method}``", "both" if len(signs) == 2 else "right", " ".join(shares)])
    return table(["estimator", "Pareto tails", "coverage"], rows)


def rejections(test, X):
    parts = Parallel(-1)(delayed(test)(part) for part in np.array_split(X, 2, axis=1))
    return f"{np.mean(np.concatenate([part.pvalue for part in parts]) <= 0.05):.1%}"


def level_and_power(count):
    tests, resamples = [], "auto" if count > 100 else count
    for method, name in [("trigonometric", "moments"), ("likelihood_ratio", "ratio")]:
        for alpha in (1.2, 1.5, 1.95, 2):
            test = partial(alpha_test, alpha0=alpha, method=method, n_resamples=resamples)
            tests.append((f"``alpha_test``, {name}", test, sk.Stable(alpha), count))
    for alpha in (1.5, 2):
        test = partial(alpha_test, alpha0=alpha, family="linnik", n_resamples=resamples)
        tests.append(("``alpha_test``, moments", test, sk.Linnik(alpha), count))
    for size in (3, 5):
        for alpha in (0.8, 1.5):
            test = partial(symmetry_test, n_quantiles=size)
            tests.append((f"``symmetry_test``, {size} quantiles", test, sk.Stable(alpha), count))
    for statistic in ("ad", "ks", "cvm", "chi2", "log", "greenwood", "rao"):
        test = partial(
            goodness_of_fit,
            sk.MaximumLikelihood(),
            statistic=statistic,
            n_resamples=39,
            random_state=1,
        )
        tests.append((f"``goodness_of_fit``, {statistic}", test, sk.Stable(1.5, 0.3), count // 2))

    rows, rng = [], np.random.default_rng(2)
    for name, test, law, size in tests:
        null = f"{type(law).__name__}({law.alpha:g}{', 0.3' * bool(getattr(law, 'beta', 0))})"
        level = rejections(test, law.rvs((N, size), rng))
        rows.append(
            [name, null, level, rejections(test, rng.standard_t(3, (N, max(size // 4, 2))))]
        )
    return table(["test", "null", "rejects the null", "rejects t(3)"], rows)


if __name__ == "__main__":
    publish(hill_coverage, level_and_power, full=2000, quick=20)
