"""Scikit-learn estimators for stable (Lévy alpha-stable) laws."""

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
from skstable.extremes import GeneralizedPareto
from skstable.linear_model import StableRegressor
from skstable.preprocessing import (
    RollingTailFeatures,
    StableQuantileTransformer,
    StableSampler,
    StableScaler,
    TailIndexFeatures,
)
from skstable.time_series import StableGARCH, TwoScaleVolatility

__version__ = "0.1.0"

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
    "TemperedMaximumLikelihood",
    "TemperedStable",
    "TrigonometricMoments",
    "TwoScaleVolatility",
    "WrappedLinnik",
    "WrappedStable",
    "progress",
]
