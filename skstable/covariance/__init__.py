"""Joint laws of several columns: the elliptical stable fit, and an outlier detector.

A row of the elliptical stable law is ``loc + sqrt(A) G``, where A is a positive stable variable and
G is normal with covariance twice the *shape* matrix.

- `_elliptical` defines the estimator `EllipticalStable`, and `_envelope` the outlier detector
  `StableEnvelope` that is built on it.
- `_fit` checks and standardises a table, fits it, and collects the warnings.
- `_concentration` finds the central rows, from whose fit the detector measures distances.
- `_relations` finds constant and collinear columns, which are left out of the search.
- `_reweighting` maximises the likelihood, by a variant of the EM algorithm.
- `_distances` has the step of that algorithm that updates alpha and the overall size of the shape.
- `_shrinkage` has the leave-one-out formulas that shrinkage needs.
- `_errors` computes standard errors, and the confidence interval for alpha.
"""

from skstable.covariance._elliptical import EllipticalStable
from skstable.covariance._envelope import StableEnvelope

__all__ = ["EllipticalStable", "StableEnvelope"]
