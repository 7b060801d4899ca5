"""Time levy-stable-jax, compiled, for `many_laws.py`. It runs in an environment of its own."""

import json
import sys
import timeit

import jax
import numpy as np

jax.config.update("jax_enable_x64", True)
import levy_stable_jax  # noqa: E402


def logpdf(x, alpha, beta):
    return levy_stable_jax.logpdf(x, alpha, beta, 0.0, 1.0, levy_stable_jax.Params.N0)


def fastest(function, *arguments):
    compiled = jax.jit(function)
    return min(timeit.repeat(lambda: jax.block_until_ready(compiled(*arguments)), number=1))


points = np.load(sys.argv[1])
gradient = jax.grad(lambda *arguments: logpdf(*arguments).sum(), (0, 1, 2))
calls = (logpdf, points[0, :1000], 1.5, 0.3), (logpdf, *points), (gradient, *points)
print(json.dumps([fastest(*call) for call in calls]))
np.save(sys.argv[1], logpdf(*points))
