"""The stable law in other libraries, which are optional and are imported on first use.

``_torch`` defines `TorchStable`, the stable law as a PyTorch distribution. ``_torch_functions``
wraps the NumPy functions of the law as differentiable operations, and ``_torch_sampling`` generates
differentiable draws.
"""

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
