"""The families that a model's errors may have."""

from skstable._fitting.families._family import Family
from skstable._fitting.families._stable import StableFamily
from skstable._fitting.families._tempered import TemperedFamily
from skstable._utils import check_choice

BY_NAME: dict[str, type[Family]] = {"stable": StableFamily, "tempered": TemperedFamily}


def family_named(argument: str, name: str, **known: float | None) -> Family:
    """Return the family called `name`, with the `known` parameters fixed.

    `argument` is the name of the user's setting, for the error message.
    """
    check_choice(argument, name, BY_NAME)
    return BY_NAME[name](**known)
