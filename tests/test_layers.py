"""Imports run one way, down the map in CONTRIBUTING.md."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import phenocore

PACKAGE = Path(phenocore.__file__).parent
LAYERS = [
    ["_support", "errors"],
    ["grid"],
    ["rules"],
    ["model", "problem", "solution"],
    ["running"],
    ["pde", "lattice", "paper"],
    ["analysis", "examples"],
    ["plot", "explore"],
]
FILES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
    for path in PACKAGE.rglob("[!_]*.py")
}


def imports(module):
    """The package's modules that this one imports, even inside a function."""
    found = set()
    for node in ast.walk(ast.parse(FILES[module].read_bytes())):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = "." * node.level + (node.module or "")
            source = resolve_name(source, module.rpartition(".")[0])
            found |= {source, *(f"{source}.{alias.name}" for alias in node.names)}
    return found & FILES.keys()


GRAPH = {module: imports(module) for module in FILES}


def test_there_is_no_circle_of_imports():
    order = list(TopologicalSorter(GRAPH).static_order())
    assert order.index("phenocore.rules.terms") < order.index("phenocore.model")


def test_no_layer_imports_one_above_it():
    height = {name: k for k, layer in enumerate(LAYERS) for name in layer}
    for module, used in GRAPH.items():
        for other in used:
            assert height[other.split(".")[1]] <= height[module.split(".")[1]], (
                module,
                other,
            )


def test_a_judge_knows_neither_the_stepper_the_method_nor_another_judge():
    for judge in ("bulk", "remnants", "departures", "ranges"):
        used = {k for k in GRAPH[f"phenocore.pde.control.{judge}"] if ".pde." in k}
        assert {k for k in used if ".equation." not in k} == {"phenocore.pde.control.step"}
