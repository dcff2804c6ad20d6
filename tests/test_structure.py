"""The shape of the package: its layers, its folders and its names."""

import ast
import graphlib
from collections import Counter, defaultdict

import pytest
from support import ROOT

PACKAGE = ROOT / "src" / "heatsweep"
TREES = {path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")}
# Each package with the others that it may import, as docs/architecture.md lists them.
MAY_IMPORT = {
    "kernels": "",
    "problem": "",
    "mesh": "problem",
    "results": "problem mesh",
    "system": "kernels problem mesh results",
    "solvers": "kernels problem mesh system",
    "accuracy": "problem mesh results system solvers",
    "study": "problem results",
    "solving": "problem mesh results system solvers accuracy study",
    "report": "problem mesh results solvers accuracy study",
    "pipeline": "problem results accuracy solving report",
    "api": "problem mesh results accuracy solving report pipeline",
    "cli": "problem mesh results solvers accuracy study solving report pipeline api",
}


def imports():
    """Each pair of modules of which the first imports the second: at its top, in a function, or only for a type."""
    for module, tree in TREES.items():
        for node in ast.walk(tree) if module[0] not in ("__init__", "__main__") else ():
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "heatsweep":
                origin = tuple(node.module.split(".")[1:])
                for alias in node.names:
                    yield module, (*origin, alias.name) if (*origin, alias.name) in TREES else origin


def test_each_package_imports_only_those_beneath_it():
    assert {module[0] for module in TREES if len(module) > 1} == set(MAY_IMPORT)
    for user, used in imports():
        if used[0] in MAY_IMPORT and used[0] != user[0]:
            assert used[0] in MAY_IMPORT.get(user[0], "").split(), f"{user} imports {used}"


@pytest.mark.parametrize(
    "part_of",
    [lambda module: module, lambda module: module[:-1], lambda module: module[:2]],
    ids=["file", "folder", "tree"],
)
def test_imports_form_no_cycle(part_of):
    graph = defaultdict(set)
    for user, used in imports():
        if part_of(user) != part_of(used):
            graph[part_of(user)].add(part_of(used))
    assert list(graphlib.TopologicalSorter(graph).static_order())  # which raises CycleError, with the cycle


def test_no_two_classes_share_a_name():
    names = Counter(node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_no_folder_is_a_flat_hall():
    assert [folder for folder, count in Counter(module[:-1] for module in TREES).items() if count >= 25] == []
