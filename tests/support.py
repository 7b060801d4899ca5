"""Helpers shared by the tests."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skstable import Stable, StableFitWarning

DATA = Path(__file__).parent / "data"
ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared" / "data"
NAMES = ("alpha", "beta", "scale", "loc")


def names_of(fit):
    return ("df", "scale", "loc") if hasattr(fit, "df_") else NAMES


def estimates(fit):
    return np.array([getattr(fit, f"{name}_") for name in names_of(fit)]).T


def mixed_error(got, want):
    """|got - want| / max(1, |want|), and 0 between equal infinities."""
    got, want = np.broadcast_arrays(got, want)
    with np.errstate(invalid="ignore"):
        return np.where(got == want, 0, np.abs(got - want) / np.maximum(1, np.abs(want)))


def shared_table(name):
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"{name} is not distributed with skstable")
    return pd.read_csv(path)


def assert_local_maximum(objective, fit, step=0.01):
    """No move of `step` standard errors in one parameter raises `objective` of the law."""
    best = objective(fit.distribution_)
    assert np.isfinite(best)
    for move in np.vstack([np.eye(4), -np.eye(4)]) * step * fit.std_errors_:
        alpha, beta, scale, loc = estimates(fit) + move
        law = Stable(
            min(alpha, 2), np.clip(beta, -1, 1), scale, loc, parameterization=fit.parameterization
        )
        assert objective(law) <= best + 1e-9 * abs(best)


def assert_share(observed, expected, count):
    """A proportion of `count` trials is within 3.5 standard errors of its expectation."""
    assert abs(observed - expected) < 3.5 * np.sqrt(expected * (1 - expected) / count)


@pytest.fixture(autouse=True)
def our_warnings_fail(request):
    """In a module that imports this, a test that sets no filter of its own may not warn."""
    if not request.node.get_closest_marker("filterwarnings"):
        warnings.simplefilter("error", StableFitWarning)
