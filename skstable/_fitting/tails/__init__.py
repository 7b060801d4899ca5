"""Generalised Pareto tails, for `GeneralizedPareto` and for the models that extend a sample's tail.

- `_fit`: fits the upper tail of sorted series, above one threshold or averaged over several.
- `_thresholds`: chooses the thresholds, and collects the excesses above them.
- `_likelihood`: the maximum of the likelihood and the posterior, at one threshold.
- `_tails`: turns those posteriors into probabilities and quantiles.
- `_one_sample`: the far quantiles of one sample.
"""

from skstable._fitting.tails._fit import fit_tails, shape_quantiles
from skstable._fitting.tails._one_sample import far_quantile
from skstable._fitting.tails._tails import FittedTails

__all__ = ["FittedTails", "far_quantile", "fit_tails", "shape_quantiles"]
