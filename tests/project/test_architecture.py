"""Imports run one way."""

import ast
from importlib.util import resolve_name

import pytest

from places import ROOT

LAYERS = [
    "_cli",
    "_workflows",
    "_plots",
    "_storage",
    "_solvers",
    "_rates",
    "_models",
    "_input",
    "_records",
    "_physics",
    "_numerics",
]
NUMERICAL_LAYERS = {"_solvers", "_rates", "_records", "_physics", "_numerics"}
INTERFACE_LIBRARIES = {"typer", "rich", "h5py", "tomllib", "tomli_w", "matplotlib"}


def imported_by(folder):
    for path in (ROOT / "drake_cli" / folder).rglob("*.py"):
        package = ".".join(path.relative_to(ROOT).parts[:-1])
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_a_layer_imports_none_above_it(layer):
    names = [name.split(".") for name in imported_by(layer)]
    assert names
    assert not {name[1] for name in names if name[0] == "drake_cli"} & set(LAYERS[: LAYERS.index(layer)])
    if layer in NUMERICAL_LAYERS:
        assert not {name[0] for name in names} & INTERFACE_LIBRARIES
        assert "_input" not in {name[1] for name in names if name[0] == "drake_cli"}


@pytest.mark.parametrize(("scheme", "other"), [("adaptive", "classic"), ("classic", "adaptive")])
def test_the_schemes_are_independent(scheme, other):
    assert not [name for name in imported_by(f"_solvers/{scheme}") if f"_solvers.{other}" in name]
