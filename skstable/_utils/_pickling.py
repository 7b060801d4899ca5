"""The version of the pickle format, shared by distributions and estimators.

A pickle holds arguments, parameters and small statistics. Changing what a class stores needs a new
version, and a step in `upgrade` or in the class's `_upgraded`. Moving a class needs its old module
to stay importable: see ``skstable/_moved.py``.
"""

from typing import Any

FORMAT_VERSION = 3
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
    if version == 1 and "_bare" in state:
        state["_is_1d"] = state.pop("_bare")
    if version == 1 and "_fits" in state:
        state["_fits"] = {name.removesuffix("_"): rows for name, rows in state["_fits"].items()}
    return state


class Versioned:
    """Pickles the attributes with the format version. It goes before scikit-learn's classes."""

    def _upgraded(self, version: int) -> None:
        """Finish loading an older format, with the steps that concern this class alone."""

    def __getstate__(self) -> dict[str, Any]:
        # `_errors` is the cache of an estimator's error bars.
        return stamp({name: value for name, value in vars(self).items() if name != "_errors"})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(upgrade(state))
        if state[_KEY] < FORMAT_VERSION:
            self._upgraded(state[_KEY])
