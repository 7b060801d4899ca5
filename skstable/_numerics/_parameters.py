"""The positions of a stable law's parameters in arrays of estimates and of derivatives."""

# Every array that holds all four parameters has them in this order.
PARAMETER_NAMES = ("alpha", "beta", "scale", "loc")
ALPHA, BETA, SCALE, LOC = range(4)
# In the parameter vector of a search, and in derivatives, the scale is replaced by its logarithm.
LOG_SCALE = SCALE
# A function of a standard law is differentiated with respect to alpha, beta and its own argument,
# which therefore has this position in the gradient.
ARGUMENT = 2
# This selects the shape parameters, alpha and beta, which do not depend on the units of the data.
SHAPE = slice(ALPHA, BETA + 1)
# This selects the two parameters that are measured in the units of the data.
SCALE_AND_LOC = slice(SCALE, LOC + 1)
