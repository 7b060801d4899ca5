"""Old names of the modules whose classes have moved.

A pickle names a class by its module, and imports that module before any of our code sees the
state. So each old module stays importable, as an alias of this one.
"""

import sys

from skstable._utils import JTestResult, StableFitWarning, Summary

__all__ = ["JTestResult", "StableFitWarning", "Summary"]

for _old_name in ("_matching", "_report", "_uncertainty"):
    sys.modules[f"skstable.estimators.{_old_name}"] = sys.modules[__name__]
