"""The elliptical stable law ``sqrt(A) G``, where G is normal with covariance twice the shape.

`_mixing` gives the law of A as a quadrature, `_radial` sums it for the density and the distances,
and `_boxes` integrates over it for the probability of a box. `_distance` is the law of a distance,
and `_whitening` measures one.
"""
