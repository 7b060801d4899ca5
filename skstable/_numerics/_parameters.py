"""The order of a stable law's parameters in every array that holds all four.

In a *point* of a search, and in derivatives, the third is the logarithm of the scale.
"""

PARAMETER_NAMES = ("alpha", "beta", "scale", "loc")
ALPHA, BETA, SCALE, LOC = range(4)
LOG_SCALE = SCALE
ARGUMENT = 2
# Alpha and beta; and the two that carry the data's units.
SHAPE = slice(ALPHA, BETA + 1)
SCALE_AND_LOC = slice(SCALE, LOC + 1)
