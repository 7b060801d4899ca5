"""Intervals cover, or warn."""

import re
import warnings

import numpy as np
import pytest
from methods import every_default
from sklearn.base import clone
from support import ROOT

import skstable as sk


@pytest.mark.parametrize(
    ("estimator", "shape", "n"),
    [
        (sk.McCulloch(), (0.6, 1), 10_000),
        (sk.McCulloch(), (1.97, 0.9), 250),
        (sk.IndirectInference(), (0.5, 0), 100),
        (sk.MaximumLikelihood(), (0.3, 1), 30),
    ],
)
def test_few_intervals_miss_without_a_warning(estimator, shape, n):
    silent_misses, truth = np.zeros(4), np.array([*shape, 1, 0])
    for x in sk.Stable(*shape).rvs((30, n), 0):
        fit = clone(estimator).fit(x)
        with warnings.catch_warnings(record=True, action="always") as caught:
            low, high = fit.conf_int().T
        if not any("bootstrap" in str(each.message) for each in caught):
            silent_misses += (truth < low) | (truth > high)
    assert silent_misses.max() <= 3


@every_default
def test_ordinary_fits_have_no_doubts(estimator):
    fit = clone(estimator).fit(sk.Stable(1.5, 0.2).rvs(1000, 0))
    with warnings.catch_warnings(action="error"):
        assert "alpha" in fit.summary()


def test_the_manual_lists_the_regions_that_the_code_has():
    lines = (ROOT / "doc" / "results" / "weak_spots.rst").read_text(encoding="utf-8").splitlines()
    listed = {line.split()[0]: re.findall("``(.+?)``", line) for line in lines[3:-1]}
    regions = {name: getattr(getattr(sk, name), "_low_coverage_regions", ()) for name in sk.__all__}
    assert listed == {name: [*map(str, each)] for name, each in regions.items() if each}
