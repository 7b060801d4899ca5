"""The ranges of the stable law's parameters."""

from skstable._numerics import ALPHA_MIN
from skstable._utils import Parameter

STABLE_PARAMETERS = (
    Parameter("alpha", ALPHA_MIN, 2),
    Parameter("beta", -1, 1),
    Parameter("scale", 0, in_logs=True),
    Parameter("loc"),
)
