"""Generalised Pareto tails, for `GeneralizedPareto` and for the models that extend a sample's tail.

- `_sample`: sorted series, with their weights and censored values.
- `_fit`: fits the upper tail of those, above one threshold or averaged over several.
- `_thresholds`: chooses the thresholds, and collects the excesses above them.
- `_design_effect`: measures what dependence and unequal weights cost.
- `_likelihood`: the maximum of the likelihood and the posterior, at one threshold.
- `_checks`: finds piles, wild values and badly placed thresholds.
- `_tails`: turns the posteriors into probabilities and quantiles.
- `_interpolation`: does so quickly at many points.
- `_one_sample`: the far quantiles of one sample.
"""

from skstable._fitting.tails._checks import count_far_apart
from skstable._fitting.tails._design_effect import DependentRows, cluster_in_order
from skstable._fitting.tails._fit import TAIL_PARAMETERS, TailRule, fit_tails, shape_quantiles
from skstable._fitting.tails._interpolation import HazardTable
from skstable._fitting.tails._one_sample import far_quantiles
from skstable._fitting.tails._sample import TailSample, redistributed
from skstable._fitting.tails._tails import BODY_LEVELS, FittedTails

__all__ = [
    "BODY_LEVELS",
    "TAIL_PARAMETERS",
    "DependentRows",
    "FittedTails",
    "HazardTable",
    "TailRule",
    "TailSample",
    "cluster_in_order",
    "count_far_apart",
    "far_quantiles",
    "fit_tails",
    "redistributed",
    "shape_quantiles",
]
