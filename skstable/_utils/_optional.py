"""Optional dependencies, imported on use."""

from importlib import import_module
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}. Install skstable[{extra}], for example with "
            f'pip install ".[{extra}]" in a checkout.'
        ) from error
