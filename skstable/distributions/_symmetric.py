"""The constructor that the symmetric laws share."""

from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from skstable._numerics import ALPHA_MIN
from skstable._numerics.laws import Law
from skstable._utils import check_within


class Symmetric(Law):
    """Base class of the laws whose parameters are a tail index, a scale and a centre."""

    _parameters = ("alpha", "scale", "loc")
    alpha: Any
    scale: Any
    loc: Any

    def __init__(
        self,
        alpha: ArrayLike,
        scale: ArrayLike = 1,
        loc: ArrayLike = 0,
        *,
        nan_policy: str = "raise",
    ) -> None:
        check = partial(check_within, nan_policy=nan_policy)
        self._set(
            alpha=check("alpha", alpha, ALPHA_MIN, 2, "[]"),
            scale=check("scale", scale, 0),
            loc=check("loc", loc),
        )
