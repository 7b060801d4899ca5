"""Each knob of each method changes the result, and is checked."""

import numpy as np
import pytest
from slow import x

import skstable as sk

KNOBS = {
    sk.McCulloch: {"tail_quantile": (0.1, 0.3), "body_quantile": (0.3, 0.5)},
    sk.FamaRoll: {"tail_quantile": (0.02, 0.95)},
    sk.Koutrouvelis: {
        "n_points": (5, 10**9),
        "n_phase_points": (5, 1),
        "weighted": (False, "no"),
        "max_iter": (1, 0),
        "tol": (0.01, 0),
    },
    sk.KogonWilliams: {
        "n_points": (5, 10**9),
        "t_min": (0.3, 1.5),
        "t_max": (2, -1),
        "max_iter": (3, 1.5),
    },
    sk.LADRegression: {
        "n_points": (5, "auto"),
        "t_min": (0.3, 0),
        "t_max": (2, np.inf),
        "weighting": ("exact", "l1"),
    },
    sk.GeneralizedSpacing: {"criterion": ("rao", np.log), "order": (3, 0), "max_iter": (1, None)},
    sk.IndirectInference: {
        "n_quantiles": (9, 10**9),
        "weighting": ("identity", "optimal"),
        "binding": ("simulated", 1),
        "include_mean": (True, "yes"),
        "auxiliary": ("skewed_t", "t"),
    },
    sk.PITEstimator: {"tol": (0.3, -1), "max_iter": (1, 0)},
    sk.TrigonometricMoments: {
        "family": ("linnik", "t"),
        "standardize": (False, 0),
        "circular": (True, None),
    },
    sk.FractionalMoments: {"family": ("linnik", None), "orders": ((0.1, 0.6), (0.5, 0.5))},
    sk.HermiteCF: {"family": ("linnik", 2), "n_points": (6, 10**9), "weighting": ("equal", None)},
    sk.Hill: {"k": (20, 1.5), "p": (0.3, -1), "tail": ("left", "upper"), "center": (0, "mean")},
}


@pytest.mark.parametrize(
    ("method", "knob"), [(method, knob) for method in KNOBS for knob in KNOBS[method]]
)
def test_knobs_matter_and_are_checked(method, knob):
    good, bad = KNOBS[method][knob]
    assert method(**{knob: good}).fit(x).alpha_ != method().fit(x).alpha_
    with pytest.raises(ValueError, match=f"{knob} must be"):
        method(**{knob: bad}).fit(x)
