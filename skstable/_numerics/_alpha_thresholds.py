"""The values of alpha at which the package refuses a law, changes its method or searches again.

Two facts explain most of them. As alpha falls, the density develops a narrow spike at
``zeta = -beta tan(pi alpha / 2)``, which is the position of the S1 location in a standard S0 law.
As alpha approaches 2, the power tails vanish and beta loses its effect. The range in which a single
estimator is consistent is stated by that estimator.
"""

# Supported ranges

# This is the smallest alpha supported. The peak of the density is then only 3e-13 scales wide.
ALPHA_MIN = 0.1
# An elliptical law mixes normal laws over a stable law whose index is half of its own.
ELLIPTICAL_ALPHA_MIN = 2 * ALPHA_MIN
# An elliptical fit searches alpha up to this value, and tries the normal law separately.
ELLIPTICAL_SEARCH_ALPHA_MAX = 2 - 1e-5
# A tempered fit searches alpha up to this value, because the tempered law needs alpha < 2.
TEMPERED_ALPHA_MAX = 1.999
# Below this alpha the characteristic function decays too slowly for any affordable Fourier grid.
FFT_ALPHA_MIN = 0.5
# Indirect inference can match the mean only from here: the mean has a pole at alpha = 1.
MATCHED_MEAN_ALPHA_MIN = 1.05
# Below this alpha the stable peak is too sharp for the quadrature of the skewed t score.
SKEWED_T_AUXILIARY_ALPHA_MIN = 0.6

# Evaluating the law

# Below this alpha several laws cannot share one quadrature, because the inversion integral of each
# must be centred on its own zeta.
BATCHED_ALPHA_MIN = 0.7
# Below this alpha the spike is so sharp that derivatives with respect to alpha and beta are taken
# at a fixed S1 value, so that the spike does not move.
S1_SCORES_BELOW = 0.7
# Only below this alpha can a value with a positive density lie close to the edge of the support.
NEAR_SUPPORT_EDGE_BELOW = 0.9
# Within this distance of alpha = 1, an S0 draw is formed without subtracting the large shift
# between S1 and S0, which would cancel its digits.
SHIFT_FREE_DRAWS_WITHIN = 0.05
# Within this distance of alpha = 1, the saddle point of the inversion integral is found without
# forming the S1 value, which is huge.
SHIFT_FREE_SADDLE_WITHIN = 0.1
# Below this alpha, values are measured from the drift. The drift is then at most 10 times a rate
# from the mean, so subtracting it loses few digits.
FROM_DRIFT_BELOW = 0.9

# Searching for a stable law

# Below this alpha a search starts with the S1 location, which holds the spike still.
S1_SEARCH_BELOW = 0.6
# A search in S1 stops at this alpha, short of the pole at alpha = 1, and continues in S0.
S1_SEARCH_ALPHA_MAX = 0.8
# Below this alpha quantiles do not locate the spike well enough, and the start uses the mode.
START_AT_SPIKE_BELOW = 0.35
# Below this alpha the likelihood may have a local maximum at each value near the spike.
SCAN_PEAKS_BELOW = 0.8
# Below this alpha one value on the short side of a skewed sample can create a second maximum.
SECOND_MAXIMUM_BELOW = 1.4
# A search that has stalled restarts from this alpha, which has neither a spike nor a light tail.
FRESH_START_ALPHA = 1.1
# A search that ends above this alpha may have the wrong sign of beta.
BETA_UNCERTAIN_ABOVE = 2 - 1e-3
# With a known S0 location, the likelihood is a narrow curved ridge below this alpha.
KNOWN_S0_RIDGE_BELOW = 0.75
# With a known S1 location, it is such a ridge between these two values.
KNOWN_S1_RIDGE_BETWEEN = 0.6, 1.45

# Searching for a tempered law

# Below this alpha, the end of a one-sided law's support can serve as its location. That end is the
# drift, which has a pole at alpha = 1.
TEMPERED_EDGE_BELOW = 0.8
# Below this alpha the tempered likelihood may have a maximum for each value near the peak.
TEMPERED_PEAKS_BELOW = 0.35

# Regression and volatility models

# Below this alpha the likelihood may have several maxima in the slopes, however many rows it has.
RIVAL_SLOPES_BELOW = 0.75
# Above this alpha the light tail at beta = -1 or 1 is much like a normal tail, and is not reported.
LIGHT_TAIL_MATTERS_BELOW = 1.8
# Below this alpha, the mean of the simulated tail losses tends to underestimate the shortfall.
SIMULATED_SHORTFALL_LOW_BELOW = 1.6
# Below this alpha the tempered density has a cusp, which a likelihood can lay on single values.
TEMPERED_CUSP_BELOW = 0.5
