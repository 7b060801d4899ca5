"""Estimators of stable laws: one class for each method, all on `BaseStableEstimator`."""

from skstable._utils import StableFitWarning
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
    "StableFitWarning",
    "TemperedMaximumLikelihood",
    "TrigonometricMoments",
]
