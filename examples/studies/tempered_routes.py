"""Every route to a value of `TemperedStable`, against the others and against identities.

The laws cover the whole range that the constructor accepts, with extra weight on its edges. An
error in a log is absolute up to a size of 1, and relative beyond. A float cannot place a point
more finely than its rounding, so two routes are compared at the same float, and an identity is
allowed what a shift of the point by `SHIFT` of its size, or of the drift's, would change. A refusal
would end the study with its error.
"""

import sys
from pathlib import Path

import mpmath
import numpy as np
from scipy import special, stats

import skstable as sk

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from reporting import publish, table

LOGS = "logpdf", "logcdf", "logsf"
TOLERANCE, SHIFT = 1e-8, 1e-13
NODES, WEIGHTS = special.roots_legendre(6)


def either(rng, *options):
    """For each place, the entry of one of the arrays."""
    return np.choose(rng.integers(len(options), size=len(options[0])), options)


def shares(alpha, beta, left, right):
    """The shares of the variance that come from the left and from the right."""
    weights = np.array([(1 - beta) * left ** (alpha - 2), (1 + beta) * right ** (alpha - 2)])
    return weights / weights.sum(axis=0)


def random_laws(rng, n, alpha=None, beta=None):
    """`n` standard laws that the constructor accepts."""
    m = 10 * n + 100
    sign, small = rng.choice([-1.0, 1.0], m), 10 ** rng.uniform(-12, -1, (2, m))
    if alpha is None:
        edges = rng.choice([0.1, 0.5, 0.9 - 1e-12, 0.9, 1], m)
        near = either(rng, 1 + rng.choice([-1, 1], m) * small[0], 2 - small[0])
        alpha = either(rng, *rng.uniform(0.1, 2, (2, m)), rng.uniform(0.1, 0.3, m), near, edges)
    if beta is None:
        beta = either(rng, *rng.uniform(-1, 1, (2, m)), sign, sign * (1 - small[1]), np.zeros(m))
    left, right = (
        10
        ** either(
            rng,
            *rng.uniform(-6, 6, (2, m)),
            rng.uniform(-3, 2.7, m),
            rng.choice([-6, 6], m) * 0.9999,
        )
        for _ in range(2)
    )
    right = either(rng, right, right, right, left)
    laws = np.array(np.broadcast_arrays(alpha, beta, left, right))
    accepted = (laws[2:] * np.sqrt(shares(*laws)) < 499.9).all(axis=0)
    alpha, beta, left, right = laws[:, accepted][:, :n]
    return sk.TemperedStable(alpha, beta, left_rate=left, right_rate=right)


def drift(law):
    """Where a law of small alpha has its peak; 0 for an alpha of 1 or more."""
    of_left, of_right = shares(law.alpha, law.beta, law.left_rate, law.right_rate)
    gap = np.where(law.alpha < 1, 1 - law.alpha, np.inf)
    return (of_left * law.left_rate - of_right * law.right_rate) / gap


def slack(law, x):
    """The shift of `x` that is put down to rounding."""
    of_left, of_right = shares(law.alpha, law.beta, law.left_rate, law.right_rate)
    return SHIFT * (np.abs(x) + 10 * (of_left * law.left_rate + of_right * law.right_rate))


def random_points(rng, law, n):
    """Points in the body, in the peak, by the mean, where the tempering sets in, and far out."""
    sign = rng.choice([-1.0, 1.0], n)
    rate = np.where(sign > 0, law.right_rate, law.left_rate)
    peak = np.where(law.alpha < 0.99, drift(law), 0)
    return either(
        rng,
        3 * rng.normal(size=n),
        peak + sign * 10 ** rng.uniform(-14, 1, n),
        peak * either(rng, rng.uniform(-1, 3, n), rng.choice([0.0, 1.0], n)),
        sign * 10 ** rng.uniform(-2, 2.5, n) / rate,
        sign * 10 ** rng.uniform(-9, 9, n),
        sign
        * 10
        ** either(rng, rng.uniform(-9, 3, n), rng.uniform(0, 30, n), rng.uniform(-300, 300, n)),
    )


def random_levels(rng, n):
    return either(
        rng,
        rng.uniform(0, 0.5, n),
        10 ** rng.uniform(-12, -1, n),
        10 ** rng.uniform(-4, -1, n),
        10 ** rng.uniform(-300, -1, n),
    )


def mirrored(law):
    return sk.TemperedStable(
        law.alpha, -law.beta, left_rate=law.right_rate, right_rate=law.left_rate
    )


def logs(law, x):
    return np.array([getattr(law, name)(x) for name in LOGS])


def error(got, want):
    return np.where(got == want, 0, np.abs(got - want) / np.clip(np.abs(want), 1, 1e300))


def error_within(got, one, other):
    """The error of `got` from the nearest value between the other two."""
    return error(got, np.clip(got, np.minimum(one, other), np.maximum(one, other)))


def quantile_error(law, x, level):
    """How far the level is from the cdf about `x`."""
    return error_within(np.log(level), *(law.logcdf(x + side * slack(law, x)) for side in (-1, 1)))


def density_error(got, logpdf, law, x):
    """How far `got` is from the values of `logpdf` about `x`."""
    around = np.array([logpdf(x + side * slack(law, x)) for side in (-1, 0, 1)])
    # A peak may lie between those points.
    in_peak = (law.alpha < 1) & (np.abs(x - drift(law)) < slack(law, x))
    return error_within(got, around.min(axis=0), np.where(in_peak, np.inf, around.max(axis=0)))


def mirror_symmetry(rng, n):
    """The density and both tails, in shuffled batches of unlike laws."""
    law, order = random_laws(rng, n), rng.permutation(n)
    x = random_points(rng, law, n)
    other = logs(mirrored(law)[order], -x[order])[[0, 2, 1]]
    return error(logs(law, x)[:, order], other).max(axis=0)


def alone_and_in_a_batch(rng, n):
    law = random_laws(rng, n)
    x, level = random_points(rng, law, n), random_levels(rng, n)
    alone = np.transpose([logs(law[i], x[i]) for i in range(n)])
    quantiles = np.array([law[i].ppf(level[i]) for i in range(n)])
    return np.maximum(error(alone, logs(law, x)).max(axis=0), quantile_error(law, quantiles, level))


def interpolated_and_direct(rng, n):
    """50 entries of each long array, against those points alone."""
    errors, laws = [], random_laws(rng, max(n // 50, 2))
    for i in range(laws.alpha.size):
        law, level = laws[i], special.expit(rng.logistic(size=3000))
        quantiles = law.ppf(level)
        x = either(rng, quantiles, quantiles, random_points(rng, law, 3000))
        of_logs = error(logs(law, x)[:, :50], logs(law, x[:50])).max(axis=0)
        errors.append(np.maximum(of_logs, quantile_error(law, quantiles[:50], level[:50])))
    return np.concatenate(errors)


def tail_and_integral_of_density(rng, n):
    """The smaller tail at a point is that a little further out, plus the mass between them."""
    law = random_laws(rng, n)
    x = random_points(rng, law, n)
    density, below, above = logs(law, x)
    side, tail = np.where(below < above, -1, 1), np.minimum(below, above)
    # The step is short beside the tail's own scale, and beside the way to the peak.
    step = np.minimum(np.exp(tail - density), np.abs(x - law.median())) / 20
    step = np.fmin(step, np.where(law.alpha < 1, np.abs(x - drift(law)) / 20, np.inf))
    end = x + side * np.fmin(step, 0.05 * (1 + np.abs(x)))
    inner = law.logpdf(x + (end - x) * (1 + NODES[:, None]) / 2)
    mass = special.logsumexp(inner, b=WEIGHTS[:, None] / 2, axis=0) + np.log(np.abs(end - x))
    total = np.logaddexp(mass, np.where(side < 0, law.logcdf(end), law.logsf(end)))
    rounding = np.nan_to_num(slack(law, x) * np.exp(density - tail) / np.maximum(-tail, 1))
    errors = np.maximum(error(total, tail) - rounding / 100, 0)
    # So far out, the two logs are equal to within the tolerance, and no step is short enough.
    far = tail < -1e11
    errors[far] = density_error(tail, law.logpdf, law, x)[far]
    return errors


def quantile_round_trip(rng, n):
    law, level = random_laws(rng, n), random_levels(rng, n)
    return quantile_error(law, law.ppf(level), level)


def shortfall_and_integral_of_cdf(rng, n):
    """``E[max(q - X, 0)]`` is the integral of the cdf up to q."""
    laws, levels = random_laws(rng, n), np.maximum(random_levels(rng, n), 1e-12)
    nodes, weights = special.roots_legendre(10)
    errors = []
    for i, (got, q) in enumerate(
        zip(laws.expected_shortfall(levels), laws.ppf(levels), strict=True)
    ):
        law = laws[i]
        spans = np.exp(np.arange(-45, np.log(60 + 60 / law.left_rate), 0.4))
        spans = spans[spans > slack(law, q) / 100]
        edges = np.concatenate([[q], q - spans, drift(law) - spans])
        edges = np.unique(edges.clip(q - spans[-1], q))
        half = np.diff(edges)[:, None] / 2
        excess = (law.cdf(edges[:-1, None] + half * (1 + nodes)) * half * weights).sum()
        want = excess / levels[i] - q
        errors.append(abs(got - want) / abs(want))
    return np.array(errors)


def tilted_stable_law(rng, n):
    """A law with upward jumps only is a totally skewed stable law, times ``exp(-rate x)``."""
    alpha = either(
        rng, rng.uniform(0.1, 0.98, 10 * n + 100), rng.uniform(1.02, 1.999, 10 * n + 100)
    )
    law = random_laws(rng, n, alpha, 1.0)
    alpha, rate = law.alpha, law.right_rate
    size = rate ** (2 - alpha) / (alpha * (alpha - 1))
    scale = (-size * np.cos(np.pi * alpha / 2)) ** (1 / alpha)
    x = law.ppf(special.expit(rng.uniform(-20, 20, n)))

    def want(at):
        y = at - rate / (alpha - 1)
        stable = sk.Stable(alpha, 1, scale, parameterization="S1")
        return stable.logpdf(y) - rate * y - size * rate**alpha

    return density_error(law.logpdf(x), want, law, x)


def inverse_gaussian_law(rng, n):
    law = random_laws(rng, n, 0.5, 1.0)
    mean = 2 * law.right_rate
    x = mean * (np.exp(rng.normal(size=n) * np.minimum(3 / mean, 8)) - 1)
    exact = stats.invgauss(mean**-2, scale=mean**3)
    ends = [x + mean + side * slack(law, x) for side in (-1, 1)]
    return np.maximum(
        density_error(law.logpdf(x), lambda at: exact.logpdf(at + mean), law, x),
        error_within(law.logcdf(x), *map(exact.logcdf, ends)),
    )


def slow_right_tail(x, alpha, beta, left, right):
    """The log survival function, along one ray from halfway to the nearer of R and 1.

    It is NaN where that ray does not serve: its terms do not die out, or cancel too much.
    """
    x, alpha, beta, left, right = (mpmath.mpf(float(v)) for v in (x, alpha, beta, left, right))
    alpha += mpmath.mpf(10) ** -18 * (alpha == 1)
    sides = [((1 + beta) * right ** (alpha - 2), right), ((1 - beta) * left ** (alpha - 2), -left)]
    norm = (sides[0][0] + sides[1][0]) * alpha * (alpha - 1)
    way = mpmath.expjpi(mpmath.mpf(3) / 8)

    def integrand(t):
        s = min(right, 1) / 2 + way * mpmath.exp(t)
        cumulant = sum(w * r * r * ((1 - s / r) ** alpha - 1 + alpha * s / r) for w, r in sides)
        return mpmath.exp(cumulant / norm - s * x + t) * way / s

    # The trapezoid rule in the log of the distance, checked by that on every other node.
    t, step = mpmath.log(min(right, 1)) - 55, mpmath.mpf(1) / 20
    terms = [integrand(t)]
    while t < 0 or abs(terms[-1]) > 1e-24:
        t += step
        terms.append(integrand(t))
        if abs(terms[-1]) > 1e3:
            return np.nan
    fine, coarse = (sum(terms[::k]).imag * k * step / mpmath.pi for k in (1, 2))
    return float(mpmath.log(fine)) if fine > 1e-13 and abs(coarse / fine - 1) < 1e-6 else np.nan


def slow_quadrature(rng, n):
    """At the first `n` points right of the mean for which `slow_right_tail` has a value."""
    law, errors = random_laws(rng, 50 * n), []
    x = 10 ** rng.uniform(-4, 0.5, 50 * n)
    cases = np.transpose([x, law.alpha, law.beta, law.left_rate, law.right_rate])
    for got, case in zip(law.logsf(x), cases, strict=True):
        with mpmath.workdps(50):
            want = slow_right_tail(*case)
        if not np.isnan(want):
            errors.append(error(got, want))
        if len(errors) == n:
            break
    return np.array(errors)


# Each check with its label and its share of the cases.
CHECKS = {
    mirror_symmetry: ("mirror image, in shuffled batches", 0.4),
    alone_and_in_a_batch: ("alone and in a batch", 0.003),
    interpolated_and_direct: ("in a long array and direct", 0.025),
    tail_and_integral_of_density: ("tail and integral of the density", 0.2),
    quantile_round_trip: ("cdf of the quantile", 0.2),
    shortfall_and_integral_of_cdf: ("shortfall and integral of the cdf", 0.002),
    tilted_stable_law: ("one-sided law and tilted Stable", 0.05),
    inverse_gaussian_law: ("inverse Gaussian law", 0.12),
    slow_quadrature: ("50-digit quadrature", 0.0004),
}


def tempered_routes(cases):
    rows = []
    for seed, (check, (label, share)) in enumerate(CHECKS.items()):
        with np.errstate(all="ignore"):
            errors = check(np.random.default_rng(seed), max(round(share * cases), 2))
        beyond = np.count_nonzero(~(errors <= TOLERANCE))
        rows.append([label, f"{errors.size:,}", f"{errors.max():.0e}", beyond])
    return table(["check", "cases", "largest error", f"beyond {TOLERANCE:.0e}"], rows)


if __name__ == "__main__":
    publish(tempered_routes, full=100_000, quick=300)
