"""The families that a model's errors may have."""

from skstable._fitting.families._family import Family
from skstable._fitting.families._stable import StableFamily
from skstable._fitting.families._tempered import TemperedFamily
from skstable._utils import check_choice

BY_NAME: dict[str, type[Family]] = {"stable": StableFamily, "tempered": TemperedFamily}


def family_named(argument: str, name: str, **known: float | None) -> Family:
    """The family that a user's `argument` names, with these parameters known."""
    check_choice(argument, name, BY_NAME)
    return BY_NAME[name](**known)
