"""Scikit-learn estimators for stable (Lévy alpha-stable) laws."""

import importlib as _importlib
import types as _types

from skstable import _moved  # noqa: F401
from skstable._utils import progress
from skstable.covariance import EllipticalStable, StableEnvelope
from skstable.distributions import (
    Linnik,
    MultivariateStable,
    SkewedT,
    Stable,
    TemperedStable,
    WrappedLinnik,
    WrappedStable,
)
from skstable.estimators import (
    BaseStableEstimator,
    BinnedMaximumLikelihood,
    FamaRoll,
    FractionalMoments,
    GeneralizedSpacing,
    HermiteCF,
    Hill,
    IndirectInference,
    KogonWilliams,
    Koutrouvelis,
    LADRegression,
    MaximumLikelihood,
    McCulloch,
    PITEstimator,
    StableConvergenceWarning,
    StableFitWarning,
    TemperedMaximumLikelihood,
    TrigonometricMoments,
)
from skstable.extremes import GeneralizedPareto, TailRegressor
from skstable.linear_model import StableRegressor
from skstable.preprocessing import (
    RollingTailFeatures,
    StableQuantileTransformer,
    StableSampler,
    StableScaler,
    TailIndexFeatures,
)
from skstable.time_series import StableGARCH, TwoScaleVolatility

__version__ = "0.5.0"

__all__ = [
    "BaseStableEstimator",
    "BinnedMaximumLikelihood",
    "EllipticalStable",
    "FamaRoll",
    "FractionalMoments",
    "GeneralizedPareto",
    "GeneralizedSpacing",
    "HermiteCF",
    "Hill",
    "IndirectInference",
    "KogonWilliams",
    "Koutrouvelis",
    "LADRegression",
    "Linnik",
    "MaximumLikelihood",
    "McCulloch",
    "MultivariateStable",
    "PITEstimator",
    "RollingTailFeatures",
    "SkewedT",
    "Stable",
    "StableConvergenceWarning",
    "StableEnvelope",
    "StableFitWarning",
    "StableGARCH",
    "StableQuantileTransformer",
    "StableRegressor",
    "StableSampler",
    "StableScaler",
    "TailIndexFeatures",
    "TailRegressor",
    "TemperedMaximumLikelihood",
    "TemperedStable",
    "TrigonometricMoments",
    "TwoScaleVolatility",
    "WrappedLinnik",
    "WrappedStable",
    "progress",
]

# The imports above do not load these public subpackages. Each is imported on first use.
_LAZY_SUBPACKAGES = "datasets", "income", "interop", "model_selection", "plotting", "stats"


def __getattr__(name: str) -> _types.ModuleType:
    if name not in _LAZY_SUBPACKAGES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _importlib.import_module(f"{__name__}.{name}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_LAZY_SUBPACKAGES})
