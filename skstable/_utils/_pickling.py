"""The version of the pickle format, shared by distributions and estimators.

A pickle holds arguments, parameters and small statistics, and names its class by the module that
defines it. Moving a class or changing what it stores needs a new version and a step in `upgrade`.
"""

from typing import Any

FORMAT_VERSION = 1
_KEY = "_skstable_format"


def stamp(state: dict[str, Any]) -> dict[str, Any]:
    return {**state, _KEY: FORMAT_VERSION}


def upgrade(state: dict[str, Any]) -> dict[str, Any]:
    """The state in today's format."""
    state = dict(state)
    version = state.pop(_KEY)
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This pickle has format {version}, but this skstable reads formats up to "
            f"{FORMAT_VERSION}. Upgrade skstable."
        )
    return state


class Versioned:
    """Pickles the attributes with the format version. It goes before scikit-learn's classes."""

    def __getstate__(self) -> dict[str, Any]:
        # `_errors` is the cache of an estimator's error bars.
        return stamp({name: value for name, value in vars(self).items() if name != "_errors"})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(upgrade(state))
