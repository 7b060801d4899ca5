"""Programs written against a release keep working: its names and signatures are all still there.

``tests/data/releases`` has one record for each release. Run this file with a name to add one.
"""

import importlib
import inspect
import json
import sys
import warnings

import pytest
from support import DATA

import skstable as sk
from skstable.datasets import load_income_deciles
from skstable.income import GroupedIncomeEstimator

FOLDER = DATA / "releases"
RECORDS = sorted(FOLDER.glob("interface_*.json"))
PACKAGES = [
    "skstable", "skstable.datasets", "skstable.distributions", "skstable.estimators",
    "skstable.income", "skstable.model_selection", "skstable.plotting", "skstable.preprocessing",
    "skstable.stats", "skstable.linear_model", "skstable.time_series", "skstable.covariance",
    "skstable.extremes",
]  # fmt: skip
REQUIRED = "<required>"


def parameters(function):
    """Name, kind and default of each parameter."""
    return [
        [p.name, p.kind.name, REQUIRED if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(kind):
    """The public members that skstable, and not a library, gives to a class."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("skstable")]
    names = {name for base in ours for name in vars(base)}
    # scikit-learn generates the set_..._request methods, and they vary with its version.
    return sorted(
        name
        for name in names
        if name == "__init__" or not (name.startswith("_") or name.endswith("_request"))
    )


def describe(item):
    """The parameters of a function or method; None for anything else."""
    return parameters(item) if inspect.isroutine(item) and callable(item) else None


def fitted(kind):
    """A fitted instance of a class; None if it is not one that can be fitted."""
    if inspect.isabstract(kind) or not hasattr(kind, "get_params"):
        return None
    X = sk.Stable(1.5).rvs((60, 2), 0)
    if kind is GroupedIncomeEstimator:
        X = load_income_deciles().data
    if kind in (sk.StableRegressor, sk.TailRegressor):
        return kind().fit(X[:, :1], X[:, 1])
    estimator = kind(sk.McCulloch()) if kind.__name__ == "StableSearchCV" else kind()
    return estimator.fit(X)


def fitted_attributes(kind):
    names = getattr(fitted(kind), "__dict__", {})
    return sorted(name for name in names if not name.startswith("_"))


def public_objects():
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            yield f"{package}.{name}", getattr(module, name)


def record():
    out = {}
    for path, item in public_objects():
        if path.count(".") == 1:  # the same objects as in the subpackages
            out[path] = {}
        elif inspect.isclass(item):
            out[path] = {
                "module": item.__module__,
                "members": {name: describe(getattr(item, name)) for name in members(item)},
                "fitted": fitted_attributes(item),
            }
        else:
            out[path] = {"parameters": parameters(item)}
    return out


def assert_accepts_the_same_calls(now, then, where):
    """Old parameters keep their kind, position and any default, and new ones are optional."""
    required = [name for name, _, default in then if default == REQUIRED]
    now = [[name, kind, REQUIRED if name in required else default] for name, kind, default in now]
    positional = [entry for entry in then if "POSITIONAL" in entry[1]]
    assert now[: len(positional)] == positional, where
    assert all(entry in now for entry in then), where
    for _, kind, default in (entry for entry in now if entry not in then):
        assert default != REQUIRED or kind.startswith("VAR_"), where


@pytest.mark.parametrize("file", RECORDS, ids=lambda file: file.stem)
def test_the_released_interface_is_kept(file):
    objects = dict(public_objects())
    for path, then in json.loads(file.read_text(encoding="utf-8")).items():
        item = objects[path]
        if "parameters" in then:
            assert_accepts_the_same_calls(parameters(item), then["parameters"], path)
        for name, signature in then.get("members", {}).items():
            member = getattr(item, name)
            if signature is not None:
                assert_accepts_the_same_calls(parameters(member), signature, f"{path}.{name}")
        if "module" in then:
            # A pickle finds the class under the module that it had then.
            assert getattr(importlib.import_module(then["module"]), item.__name__) is item
            instance = fitted(item)
            assert all(hasattr(instance, name) for name in then["fitted"]), path


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    lines = [f"{json.dumps(path)}: {json.dumps(entry)}" for path, entry in record().items()]
    with (FOLDER / f"interface_{sys.argv[1]}.json").open("x", encoding="utf-8") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
