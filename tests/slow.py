"""One sample, and slow, obvious versions of what the methods compute from it."""

import numpy as np

import skstable as sk

x = sk.Stable(1.4, 0.4, 2, 1).rvs(800, 0)


def quantile(p):
    return np.quantile(x, p, method="hazen")


def slow_cf(z, t):
    return np.exp(1j * np.outer(t, z)).mean(axis=1)


def slow_regression(scale, loc, t, u, line):
    z = (x - loc) / scale
    alpha, intercept = line(np.log(t), np.log(-np.log(np.abs(slow_cf(z, t)) ** 2)))
    unit = (np.exp(intercept) / 2) ** (1 / alpha)
    design = np.column_stack([np.tan(np.pi * alpha / 2) * ((unit * u) ** alpha - unit * u), u])
    beta, shift = np.linalg.lstsq(design, np.unwrap(np.angle(slow_cf(z, u))), rcond=None)[0]
    return alpha, beta, scale * unit, loc + scale * shift


def least_squares(a, b):
    return np.polyfit(a, b, 1)
