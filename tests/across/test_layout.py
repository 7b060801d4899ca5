"""The layers of the package, their front doors, and what is public."""

import ast
import importlib
import re
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest
from support import ROOT

import skstable

PACKAGE = Path(skstable.__file__).parent
LAYERS = {
    "_utils": 0, "_numerics": 1, "distributions": 2, "_fitting": 3, "estimators": 4,
    "preprocessing": 5, "model_selection": 5, "stats": 5, "income": 5,
    "linear_model": 5, "time_series": 5, "covariance": 5, "extremes": 5,
    "plotting": 6, "datasets": 6, "interop": 6,
}  # fmt: skip
PUBLIC = [layer for layer in LAYERS if not layer.startswith("_")]
PEERS = ("sklearn", "scipy", "numpy", "joblib")
every_layer = pytest.mark.parametrize("layer", LAYERS)


NAMED_TUPLE = ("_asdict", "_fields", "_make", "_replace")  # public, despite their names


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in NAMED_TUPLE


@cache
def nodes(layer):
    """Every node of every file of a package and of its subpackages, with the file's name."""
    return [
        (path.name, node)
        for path in (PACKAGE / layer).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    ]


def imports(layer):
    for _, node in nodes(layer):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{name.name}".split(".") for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name.split(".") for name in node.names)


def is_own_object(node):
    return ast.unparse(node) in ("self", "cls", "super()")


def declared(layer):
    """The names of the methods and attributes that a package's classes declare."""
    for _, node in nodes(layer):
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
            yield node.target.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield from [node.attr] if is_own_object(node.value) else []


def test_every_package_has_a_layer_and_a_folder_of_tests():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    assert all((ROOT / "tests" / layer.lstrip("_")).is_dir() for layer in LAYERS)


@every_layer
def test_a_layer_imports_only_from_the_layers_above_it(layer):
    for top, *rest in imports(layer):
        if top == "skstable" and rest[0] != layer:
            assert LAYERS[rest[0]] < LAYERS[layer]
        assert top not in PEERS or not any(map(is_private, rest))
        if layer in ("_numerics", "distributions"):
            assert top not in ("sklearn", "joblib")


@cache
def imports_between_packages():
    """The importing package, the imported module and the name, wherever the two packages differ."""
    found = set()
    for path in PACKAGE.glob("*/**/*.py"):
        package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("skstable."):
                is_package = (PACKAGE.parent / node.module.replace(".", "/")).is_dir()
                if is_package or node.module.rpartition(".")[0] != package:
                    found |= {(package, node.module, name.name) for name in node.names}
    return found


def test_packages_and_subpackages_import_only_each_others_exports():
    for package, module, name in imports_between_packages():
        is_public_sibling = module.split(".")[1] in PUBLIC and package.startswith(
            module.rpartition(".")[0] + "._"
        )
        if module != package and not is_public_sibling:
            imported = importlib.import_module(module)
            assert hasattr(imported, "__path__"), f"{package} reaches into {module}"
            assert name in imported.__all__


def test_an_internal_package_exports_only_what_another_uses():
    used = {(module, name) for _, module, name in imports_between_packages()}
    # The top-level package imports these two.
    used |= {("skstable._utils", "progress"), ("skstable._utils", "Summary")}
    for path in PACKAGE.glob("*/**/__init__.py"):
        package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
        if "._" in package:
            exported = getattr(importlib.import_module(package), "__all__", [])
            assert {(package, name) for name in exported} <= used


@pytest.mark.parametrize("layer", ["_utils", "_numerics", "_fitting"])
def test_subpackages_do_not_import_each_other_in_a_circle(layer):
    sorter = TopologicalSorter()
    for package, module, _ in imports_between_packages():
        # Only the script that rebuilds the tables goes this way, and nothing imports that.
        is_script = (package, module) == ("skstable._fitting", "skstable._fitting.stable_search")
        if package.split(".")[1] == layer and module != package and not is_script:
            sorter.add(package, module)
    assert f"skstable.{layer}" in sorter.static_order()


def test_files_do_not_import_each_other_in_a_circle():
    sorter = TopologicalSorter()
    for path in PACKAGE.glob("*/**/_[a-z]*.py"):
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        found = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        sorter.add(module, *(node.module for node in found if isinstance(node, ast.ImportFrom)))
    assert "skstable.linear_model._model" in sorter.static_order()


@every_layer
def test_a_layer_touches_no_private_attribute_of_another(layer):
    """A class may use those that it inherits."""
    own = set(declared(layer))
    for file, node in nodes(layer):
        if isinstance(node, ast.Attribute) and is_private(node.attr):
            assert is_own_object(node.value) or node.attr in own, f"{file}: {ast.unparse(node)}"
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr"):
            name = getattr(node.args[1], "value", None)
            assert not (isinstance(name, str) and is_private(name)) or name in own, file


@pytest.mark.parametrize("layer", PUBLIC)
def test_only_documented_names_are_public(layer):
    module = importlib.import_module(f"skstable.{layer}")
    present = {name for name in vars(module) if not name.startswith("_")}
    assert present == (set() if layer == "interop" else set(module.__all__))  # that one is lazy
    assert all(path.name.startswith("_") for path in (PACKAGE / layer).glob("*.py"))
    page = (ROOT / "doc" / "api.rst").read_text(encoding="utf-8")
    assert set(module.__all__) <= set(re.findall(r"^   (?:\w+\.)?(\w+)$", page, re.MULTILINE))


def test_importing_needs_no_extra():
    code = (
        "import sys; extras = ['matplotlib', 'pandas', 'dask', 'polars', 'tqdm'];"
        "sys.modules.update(dict.fromkeys(extras));"
        f"import {', '.join(f'skstable.{layer}' for layer in PUBLIC)};"
        "assert 'torch' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=PACKAGE.parent).returncode == 0


def test_subpackages_are_attributes_that_load_on_first_use():
    code = (
        "import sys, skstable; assert 'skstable.plotting' not in sys.modules;"
        f"assert all(getattr(skstable, n).__all__ and n in dir(skstable) for n in {PUBLIC});"
        "assert not hasattr(skstable, 'plots')"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=PACKAGE.parent).returncode == 0


def test_the_map_of_the_code_names_files_and_functions_that_exist():
    page = (ROOT / "doc" / "contributing.rst").read_text(encoding="utf-8")
    for path in re.findall(r"``(\w+/[\w/]+(?:\.py)?)``", page):
        assert (PACKAGE / path).exists() or (ROOT / path).exists(), path
    steps = re.findall(r"^\d+\. ``(.+?)``:.*?``(\w+)``", page, re.MULTILINE | re.DOTALL)
    assert len(steps) > 10
    for path, name in steps:
        assert name in (PACKAGE / path).read_text(encoding="utf-8"), (path, name)
