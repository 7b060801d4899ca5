"""Every estimator, and every mode of one, for the suites that run on all of them."""

import re

import pytest
from student_t_estimator import StudentLikelihood

import skstable as sk


def hellinger(ratio):
    return -(ratio**0.5)


DEFAULTS = [
    sk.MaximumLikelihood(), sk.McCulloch(), sk.FamaRoll(), sk.Koutrouvelis(), sk.KogonWilliams(),
    sk.LADRegression(), sk.GeneralizedSpacing(), sk.IndirectInference(), sk.PITEstimator(),
    sk.TrigonometricMoments(), sk.FractionalMoments(), sk.HermiteCF(), sk.Hill(),
]  # fmt: skip
# Not in the first release, nor in the default search.
LATER = [sk.BinnedMaximumLikelihood()]
MODES = [
    sk.KogonWilliams(max_iter=10, t_min=0.13),
    sk.LADRegression(weighting="exact"),
    sk.GeneralizedSpacing(criterion="greenwood", order=3),
    sk.GeneralizedSpacing(criterion="rao"),
    sk.GeneralizedSpacing(criterion=hellinger),
    sk.GeneralizedSpacing(order=4, overlapping=False),
    sk.IndirectInference(n_quantiles=9, weighting="identity"),
    sk.IndirectInference(binding="simulated", n_simulations=5, random_state=0),
    sk.IndirectInference(n_quantiles=9, include_mean=True),
    sk.IndirectInference(auxiliary="mcculloch"),
    sk.IndirectInference(auxiliary="skewed_t"),
    sk.TrigonometricMoments(family="linnik"),
    sk.FractionalMoments(family="linnik"),
    sk.FractionalMoments(orders=(-0.2, 0.2)),
    sk.HermiteCF(family="linnik"),
    sk.Hill(k=0.1, p=0.3),
]
# Modes that by design are not equivariant.
UNIT_BOUND = [
    sk.TrigonometricMoments(standardize=False, truncate=False),
    sk.TrigonometricMoments(circular=True),
    sk.TrigonometricMoments(circular=True, family="linnik"),
    sk.Hill(tail="right"),
    sk.Hill(tail="left"),
    sk.Hill(center=None),
]


def name(estimator):
    return "".join(re.sub(r"<function (\w+) at \w+>", r"\1", repr(estimator)).split())


def cases(estimators):
    return pytest.mark.parametrize("estimator", estimators, ids=name)


every_default = cases(DEFAULTS + LATER)
every_equivariant_mode = cases(DEFAULTS + LATER + MODES)
every_mode = cases(DEFAULTS + LATER + MODES + UNIT_BOUND)
# The parts of the contract that hold for any law are also run on one that is not stable.
every_law = cases([*DEFAULTS, *LATER, *MODES, *UNIT_BOUND, StudentLikelihood()])
