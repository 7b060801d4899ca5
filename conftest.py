"""Settings for the tests and the doctests."""

import os
import sys
import warnings

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from skstable import StableFitWarning

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """The tests run in parallel, and BLAS threads would only compete with them."""
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def examples_show_their_warnings(request, monkeypatch):
    """In the manual and the docstrings, our warnings are output, and all others are errors."""
    if isinstance(request.node, pytest.DoctestItem):
        warnings.simplefilter("error")
        warnings.simplefilter("always", StableFitWarning)
        monkeypatch.setattr(
            warnings, "showwarning", lambda text, kind, *_: print(f"{kind.__name__}: {text}")
        )


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
