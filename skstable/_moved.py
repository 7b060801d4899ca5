"""Keep the old names of modules importable, so that old pickles still load.

A pickle names a class by its module, and imports that module before any of our code sees the state.
Each module from which a pickled class has moved is therefore registered as an alias of this one,
which exports the class.
"""

import sys

from skstable._utils import JTestResult, StableFitWarning, Summary

__all__ = ["JTestResult", "StableFitWarning", "Summary"]

for _old_name in ("_matching", "_report", "_uncertainty"):
    sys.modules[f"skstable.estimators.{_old_name}"] = sys.modules[__name__]
