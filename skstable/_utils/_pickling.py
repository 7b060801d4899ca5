"""The version of the pickle format, shared by distributions and estimators.

A pickle holds arguments, parameters and small statistics. Changing what a class stores needs a new
version, and a step in `upgrade_state` or in the class's `_upgraded`. Moving a class needs its
old module to stay importable: see ``skstable/_moved.py``.
"""

from typing import Any

from skstable._utils._state import CACHES

# This version is written into every pickle. Later versions are refused on loading.
FORMAT_VERSION = 5
# The version is stored in the pickled state under this key.
_VERSION_KEY = "_skstable_format"


def add_format_version(state: dict[str, Any]) -> dict[str, Any]:
    """Return a copy of the state to be pickled, with the format version added."""
    return {**state, _VERSION_KEY: FORMAT_VERSION}


def upgrade_state(state: dict[str, Any]) -> dict[str, Any]:
    """Return a copy of an unpickled state in the current format, without the version key."""
    state = dict(state)
    version = state.pop(_VERSION_KEY)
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
    """Mixin that pickles the attributes of an estimator together with the format version.

    List it before scikit-learn's classes among the bases, so that its pickling methods are used.
    """

    def _upgraded(self, version: int) -> None:
        """Finish loading a pickle of an older `version`, with any steps specific to this class."""

    def __getstate__(self) -> dict[str, Any]:
        return add_format_version(
            {name: value for name, value in vars(self).items() if name not in CACHES}
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(upgrade_state(state))
        if state[_VERSION_KEY] < FORMAT_VERSION:
            self._upgraded(state[_VERSION_KEY])
