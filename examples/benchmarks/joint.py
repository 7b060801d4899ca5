"""The elliptical law and its fit, beside SciPy, NumPy and scikit-learn."""

from functools import partial

import numpy as np
from harness import COST, duration, fastest, peak_bytes, ratio, run, seconds, table
from scipy import stats
from sklearn.covariance import MinCovDet

from skstable import EllipticalStable, MultivariateStable, StableEnvelope


def law_of(d):
    rng = np.random.default_rng()  # a new alpha, so that set-up counts
    factor = np.random.default_rng(d).normal(size=(d, 2 * d))
    return MultivariateStable(rng.uniform(1.5, 1.7), factor @ factor.T / (2 * d))


def joint_speed():
    rows = []

    def add(work, ours, peer, cost):
        rows.append([work, duration(ours), peer, ratio(cost)])

    for d in 2, 20:
        law = law_of(d)
        X = law.rvs(10**6, 0)
        student = partial(stats.multivariate_t.logpdf, X, shape=law.shape, df=3)
        ours, theirs = fastest(lambda d=d, X=X: law_of(d).logpdf(X), student, rounds=3)
        add(f"``logpdf``, 1e6 x {d}", ours, "``multivariate_t.logpdf``", ours / theirs)
    ours, theirs = seconds(EllipticalStable().fit, X), fastest(partial(np.cov, X.T), rounds=3)[0]
    add("fit, 1e6 x 20", ours, "``np.cov``", ours / theirs)
    memory = peak_bytes(EllipticalStable().fit, X) / X.nbytes
    rows.append(["its peak memory", "", "the memory of ``X``", ratio(memory)])
    ours, theirs = (seconds(each.fit, X[:5000]) for each in (EllipticalStable(), MinCovDet()))
    add("fit, 5,000 x 20", ours, "``MinCovDet``", ours / theirs)
    for n, d in (500, 20), (5000, 20):
        table_of = law_of(d).rvs(n, 0)
        ours, theirs = (seconds(each.fit, table_of) for each in (StableEnvelope(), MinCovDet()))
        add(f"``StableEnvelope``, {n:,} x {d}", ours, "``MinCovDet``", ours / theirs)
    for d in 5, 10:
        ours = seconds(law_of(d).probability, -2, 3)
        rows.append([f"a box in {d} dimensions", duration(ours), "n/a", "n/a"])
    return table(["work", "ours", "in units of", COST], rows)


SECTIONS = (joint_speed,)

if __name__ == "__main__":
    run(*SECTIONS)
