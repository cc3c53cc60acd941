"""Each layer knows only those below it, and nobody reaches into another's private attributes."""

import ast
import re
from graphlib import TopologicalSorter

import pytest

from .support import ROOT

SOURCE = ROOT / "src" / "fmk"
HEADERS = ROOT / "cpp" / "include" / "fmk" / "detail"
LAYERS = [
    "_core",
    "_runtime",
    "_data",
    "_read",
    "_distance",
    "_search",
    "_steps",
    "_outliers",
    "_select",
    "_model",
    "_export",
    "_fit",
    "_analysis",
    "_trajectories",
    "_api",
]
CPP_LAYERS = [
    "base",
    "kernels",
    "align",
    "features",
    "search",
    "measures",
    "choice",
    "predict",
    "distance",
    "fit",
    "trajectories",
    "io",
    "model",
]
TREES = {
    path.relative_to(SOURCE).with_suffix("").parts: ast.parse(path.read_text("utf-8"))
    for path in SOURCE.rglob("*.py")
}


def imports(module):
    """Anywhere in the file: inside functions, and for typing too."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith("fmk") for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level:
            base = (*module[: -node.level], *(node.module.split(".") if node.module else ()))
            yield from (base if base in TREES else (*base, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.module.startswith("fmk")


def height(module):
    return LAYERS.index(module[0]) if module[0] in LAYERS else len(LAYERS)


@pytest.mark.parametrize("module", TREES, ids=".".join)
def test_a_module_imports_from_no_higher_layer(module):
    assert [other for other in imports(module) if height(other) > height(module)] == []


def test_there_is_no_import_cycle():
    order = TopologicalSorter({module: set(imports(module)) for module in TREES}).static_order()
    assert set(order) >= set(TREES)


def test_no_module_reads_another_objects_private_attributes():
    reads = [
        f"{'.'.join(module)}: {ast.unparse(node)}"
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and re.fullmatch(r"_(?!_\w+__$)\w+", node.attr)
        and ast.unparse(node.value) not in ("self", "cls")
    ]
    assert reads == []


def test_a_header_includes_from_no_higher_layer():
    includes = [
        (path.relative_to(HEADERS).parts[0], layer)
        for path in HEADERS.rglob("*.hpp")
        for layer in re.findall(r'#include "fmk/detail/(\w+)/', path.read_text("utf-8"))
    ]
    assert ("search", "kernels") in includes
    assert [
        pair for pair in includes if CPP_LAYERS.index(pair[0]) < CPP_LAYERS.index(pair[1])
    ] == []
