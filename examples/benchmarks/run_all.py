"""Run every benchmark. With ``--save``, replace the figures of the manual's benchmark page."""

import os
import platform
from importlib.metadata import version
from pathlib import Path

import distribution
import fitting
import growth
import joint
import many_laws
import models
import rolling
import scaling
import streams
import tails
import torch_law
import wide
from harness import run


def machine():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "scipy", "scikit-learn", "levy-stable")
    )
    processor = names[0] if names else platform.machine()
    return (
        f"Measured on {processor} ({os.cpu_count()} cores) with one BLAS thread, Python\n"
        f"{platform.python_version()}, {packages}."
    )


if __name__ == "__main__":
    run(
        machine,
        *(
            section
            for module in (
                distribution,
                many_laws,
                torch_law,
                fitting,
                wide,
                rolling,
                models,
                joint,
                tails,
                scaling,
                streams,
                growth,
            )
            for section in module.SECTIONS
        ),
    )
