"""The stable law in other libraries. They are optional, and are imported on use."""

import typing as _typing

if _typing.TYPE_CHECKING:
    from skstable.interop._torch import TorchStable

__all__ = ["TorchStable"]


def __getattr__(name: str) -> _typing.Any:
    if name != "TorchStable":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from skstable._utils import require

    require("torch", "torch")
    from skstable.interop._torch import TorchStable

    return TorchStable
