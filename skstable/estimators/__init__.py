"""Estimators of stable laws: one class for each method, all derived from `BaseStableEstimator`.

`_law_estimator` implements the interface that all estimators share, and `_base` adds what is
particular to the stable law. Each method has its own file:

- likelihood: `_maximum_likelihood`, `_binned_likelihood` (with the subpackage `_binned`) and
  `_tempered_likelihood` (with the subpackage `_tempered`);
- quantiles: `_mcculloch` and `_fama_roll`;
- characteristic function: `_kogon_williams`, `_koutrouvelis`, `_lad_regression`, `_hermite_cf` and
  `_trigonometric_moments`;
- moments and M-estimation: `_fractional_moments` and `_pit`;
- spacings: `_generalized_spacing` (with `_spacing_criteria`);
- indirect inference: `_indirect_inference` (with `_auxiliary`);
- tail index: `_hill`.

The subpackage `_shared` holds the base classes of groups of related methods.
"""

from skstable._utils import StableConvergenceWarning, StableFitWarning
from skstable.estimators._base import BaseStableEstimator
from skstable.estimators._binned_likelihood import BinnedMaximumLikelihood
from skstable.estimators._fama_roll import FamaRoll
from skstable.estimators._fractional_moments import FractionalMoments
from skstable.estimators._generalized_spacing import GeneralizedSpacing
from skstable.estimators._hermite_cf import HermiteCF
from skstable.estimators._hill import Hill
from skstable.estimators._indirect_inference import IndirectInference
from skstable.estimators._kogon_williams import KogonWilliams
from skstable.estimators._koutrouvelis import Koutrouvelis
from skstable.estimators._lad_regression import LADRegression
from skstable.estimators._maximum_likelihood import MaximumLikelihood
from skstable.estimators._mcculloch import McCulloch
from skstable.estimators._pit import PITEstimator
from skstable.estimators._tempered_likelihood import TemperedMaximumLikelihood
from skstable.estimators._trigonometric_moments import TrigonometricMoments

__all__ = [
    "BaseStableEstimator",
    "BinnedMaximumLikelihood",
    "FamaRoll",
    "FractionalMoments",
    "GeneralizedSpacing",
    "HermiteCF",
    "Hill",
    "IndirectInference",
    "KogonWilliams",
    "Koutrouvelis",
    "LADRegression",
    "MaximumLikelihood",
    "McCulloch",
    "PITEstimator",
    "StableConvergenceWarning",
    "StableFitWarning",
    "TemperedMaximumLikelihood",
    "TrigonometricMoments",
]
