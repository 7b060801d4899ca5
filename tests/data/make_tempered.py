"""Write tempered.csv: log density, cdf and sf of standard tempered stable laws, from mpmath.

It shares no code with skstable. The inversion integral is taken at 50 digits along a fixed ray
from half the rate on the value's side, and whatever cancels is paid for in digits.
"""

from pathlib import Path

import mpmath as mp
import numpy as np
from joblib import Parallel, delayed

from skstable import TemperedStable


def reference(x, alpha, beta, left, right):
    mp.mp.dps = 50
    side = 1 if x > 0 else -1
    if side < 0:
        beta, left, right = -beta, right, left
    x, beta, left, right = map(mp.mpf, (abs(x), beta, left, right))
    alpha = mp.mpf(alpha) + (mp.mpf(10) ** -15 if alpha == 1 else 0)
    c = mp.gamma(-alpha) / mp.gamma(2 - alpha)
    c /= (1 + beta) * right ** (alpha - 2) + (1 - beta) * left ** (alpha - 2)

    def exponent(s):
        up = (right - s) ** alpha - right**alpha + alpha * s * right ** (alpha - 1)
        down = (left + s) ** alpha - left**alpha - alpha * s * left ** (alpha - 1)
        return c * ((1 + beta) * up + (1 - beta) * down) - s * x

    start, best = min(right / 2, mp.mpf(2)), None
    # Of a few rays, the one on which the integrand dies soonest without growing.
    for turn in (0.5, 0.25, 0.08, 0, -0.08, -0.25, -0.5):
        way, r, top = mp.expj(mp.pi / 2 - turn), start / 8, exponent(start)
        edges = [0, r]
        while (
            -75 < (level := (exponent(start + r * way) - top).real + mp.log(r + 1)) < 25
            and len(edges) < 300
        ):
            r *= 1.6
            edges.append(r)
        cost = abs(exponent(start + r * way) - top) + 3 * len(edges)
        if level <= -75 and (best is None or cost < best[0]):
            best = cost, way, edges
    _, way, edges = best
    results = []
    for order in (0, 1):
        value, error = mp.quad(
            lambda r, m=order: mp.exp(exponent(start + r * way)) * way / (start + r * way) ** m,
            edges, error=True, method="gauss-legendre", maxdegree=5,
        )  # fmt: skip
        results.append(value.imag / mp.pi if error < 1e-13 * value.imag else mp.nan)
    density, tail = results
    return [float(mp.log(value)) for value in (density, *(1 - tail, tail)[::side])]


def rows(seed):
    rng = np.random.default_rng(seed)
    alpha = (0.1, 0.3, 0.5, 0.8, 0.95, 1, 1.000001, 1.2, 1.5, 1.9, 1.999)[seed % 11]
    beta = (0, 1, 0.6, -1, -0.999999)[seed % 5]
    left, right = rng.choice([0.01, 0.1, 1, 4, 20], 2)
    law = TemperedStable(alpha, beta, left_rate=left, right_rate=right)
    low, high = law.support()
    points = [*law.ppf([1e-12, 1e-4, 0.3]), *law.isf([0.02, 1e-6, 1e-12])]
    # Next to a sharp peak or an edge, one rounding of the drift would decide the result.
    points = [
        x for x in points if abs(law.logpdf(x + 1e-13) - law.logpdf(x)) < 1e-7 and low < x < high
    ]
    return [[x, alpha, beta, left, right, *reference(x, alpha, beta, left, right)] for x in points]


if __name__ == "__main__":
    table = np.array([row for part in Parallel(-1)(map(delayed(rows), range(55))) for row in part])
    header = "x,alpha,beta,left_rate,right_rate,logpdf,logcdf,logsf"
    table = table[~np.isnan(table).any(axis=1)]
    np.savetxt(
        Path(__file__).with_name("tempered.csv"), table, "%.17g", ",", header=header, comments=""
    )
