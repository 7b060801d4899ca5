"""The layers of the package, and what it makes public."""

import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

import skstable

PACKAGE = Path(skstable.__file__).parent
LAYERS = {
    "distributions": 1, "estimators": 2,
    "preprocessing": 3, "model_selection": 3, "stats": 3, "income": 3,
    "plotting": 4, "datasets": 4,
}  # fmt: skip
PRIVATE_PEERS = ("sklearn", "scipy", "numpy", "joblib")


def imports(folder):
    for path in (PACKAGE / folder).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{name.name}".split(".") for name in node.names)
            elif isinstance(node, ast.Import):
                yield from (name.name.split(".") for name in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_above_and_only_public_names_of_others(layer):
    for top, *rest in imports(layer):
        if top == "skstable" and rest[0] != layer:
            assert LAYERS.get(rest[0], 0) < LAYERS[layer]
        assert top not in PRIVATE_PEERS or not any(part.startswith("_") for part in rest)
        assert layer != "distributions" or top not in ("sklearn", "joblib")


@pytest.mark.parametrize("layer", LAYERS)
def test_only_documented_names_are_public(layer):
    module = importlib.import_module(f"skstable.{layer}")
    assert {name for name in vars(module) if not name.startswith("_")} == set(module.__all__)
    assert all(path.name.startswith("_") for path in (PACKAGE / layer).glob("*.py"))
    assert set(module.__all__) <= set(
        (ROOT / "doc" / "api.rst").read_text(encoding="utf-8").split()
    )


def test_importing_needs_no_extra():
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['matplotlib', 'pandas', 'dask', 'polars']));"
        f"import {', '.join(f'skstable.{layer}' for layer in LAYERS)}"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=PACKAGE.parent).returncode == 0
