"""Imports point one way, and nothing below `report` prints or draws."""

import ast
from pathlib import Path

import pytest

import fitkit

PACKAGE = Path(fitkit.__file__).parent
# Each may import those after it, and the modules at the top of the package that are not listed.
LAYERS = ["__main__", "cli", "workflow", "report", "study", "simulator", "fitting"]
LAYERS += ["rates", "data", "formula"]
MODULES = sorted(PACKAGE.rglob("*.py"))


def layer_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def depth(layer):
    return LAYERS.index(layer) if layer in LAYERS else len(LAYERS)


def nodes(tree):
    """All but the bodies of Jupyter's display methods, which must call on `report`."""
    yield tree
    for child in ast.iter_child_nodes(tree):
        if not (isinstance(child, ast.FunctionDef) and child.name.startswith("_repr_")):
            yield from nodes(child)


def imports(path):
    for node in nodes(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_one_way():
    wrong = [
        f"{path.relative_to(PACKAGE)} imports {name}"
        for path in MODULES
        for name in imports(path)
        if name.startswith("fitkit.")
        for own, other in [(layer_of(path), name.split(".")[1])]
        if depth(other) < depth(own) or (own, other) == ("simulator", "fitting")
    ]
    assert not wrong


@pytest.mark.parametrize("layer", LAYERS[LAYERS.index("study") :])
def test_nothing_below_the_report_prints_or_draws(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        assert not {name.split(".")[0] for name in imports(path)} & {"matplotlib", "rich", "typer"}
        tree = ast.parse(path.read_text(encoding="utf-8"))
        assert "print" not in {n.id for n in ast.walk(tree) if isinstance(n, ast.Name)}, path
