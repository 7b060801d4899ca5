"""The isotropic stable density by its Mellin-Barnes integral, in mpmath.

With h = d / 2 and t a quarter of the squared distance, ``E t ** -s`` is
``Gamma(1 + 2 s / alpha) Gamma(h - s) / (Gamma(1 + s) Gamma(h))``. The package never uses that.
"""

import mpmath
import numpy as np
from scipy import optimize, special


def log_density(alpha, d, squared, digits=25):
    """On a vertical line near the saddle. `digits` must cover the cancellation near alpha = 2."""
    u, h, a = np.log(squared / 4), d / 2, alpha / 2

    def height(s):
        return special.gammaln(1 + s / a) + special.gammaln(h - s) + s * u - special.gammaln(1 + s)

    gap = min(0.25, (h + a) / 2)
    line = optimize.minimize_scalar(height, bounds=(gap - a, h - gap), method="bounded").x
    room = min(line + a, h - line, 3)
    with mpmath.workdps(digits + 8):
        u, a = mpmath.log(mpmath.mpf(squared) / 4), mpmath.mpf(alpha) / 2
        step = 2 * np.pi * room / (2.3 * digits + 2 * room * abs(float(u)))
        step, total, k = mpmath.mpf(step), 0, 0
        while True:
            s = mpmath.mpc(line, k * step)
            term = (
                mpmath.gamma(1 + s / a)
                * mpmath.gamma(h - s)
                * mpmath.rgamma(1 + s)
                * mpmath.exp(s * u)
            )
            total += term.real * (2 if k else 1)
            k += 1
            if abs(term) < 1e-16 * abs(total):
                break
        of_u = mpmath.log(total * step / (2 * mpmath.pi))
        return float(of_u - h * (u + mpmath.log(4 * mpmath.pi)))
