"""Statistics of samples: quantiles, extremes, ticks, transforms, spacings and distances.

`_skewed_t_fit` is the likelihood of the skewed t, which serves as an auxiliary model.
"""
