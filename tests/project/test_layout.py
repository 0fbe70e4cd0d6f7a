"""Imports run one way and in no circle, no package uses another's private names, and importing is light."""

import ast
import functools
import graphlib
import importlib.util
import subprocess
import sys
from collections import defaultdict
from typing import NamedTuple

import pytest

from tests.support.paths import ROOT

LIBRARY = ["components", "controllers", "systems"]
# Each may import only those before it.
ORDER = [
    "model",
    *LIBRARY,
    "compiler",
    "runtime",
    "tables",
    "modelica",
    "fmi",
    "stepping",
    "embedded",
    "analysis",
    "measuring",
    "tuning",
]
ORDER += ["bench", "design", "report", "scenario", "editor", "cli"]
MAY_NAME_COMPONENTS = {*LIBRARY, "modelica", "bench", "design"}
OF_PYTHON = {"_asdict", "_exit", "_fields", "_fields_", "_make", "_replace"}
"""Public names of the standard library that only look private."""


class Import(NamedTuple):
    user: str
    target: str
    is_for_annotations: bool


def source_trees():
    """The syntax tree of each module, by its dotted name. That of a package ends in `__init__`."""
    folders = {"shaftline": ROOT / "src/shaftline"} | {f"shaftline.{name}": ROOT / name for name in LIBRARY}
    return {
        ".".join([package, *file.relative_to(folder).with_suffix("").parts]): ast.parse(file.read_text("utf-8"))
        for package, folder in folders.items()
        for file in folder.rglob("*.py")
    }


@pytest.fixture(scope="module")
def trees():
    yield source_trees()
    nodes_of.cache_clear()


@functools.cache
def nodes_of(tree):
    return list(ast.walk(tree))


def package_of(module):
    return module.split(".")[1]


def imports(trees):
    """All imports of our own modules, those inside functions too."""
    for user, tree in trees.items():
        guards = [n for n in nodes_of(tree) if isinstance(n, ast.If) and getattr(n.test, "id", "") == "TYPE_CHECKING"]
        guarded = {node for guard in guards for node in ast.walk(guard)}
        for node in nodes_of(tree):
            targets = []
            if isinstance(node, ast.ImportFrom):
                source = importlib.util.resolve_name("." * node.level + (node.module or ""), user.rpartition(".")[0])
                targets = [f"{source}.{alias.name}" for alias in node.names]
            elif isinstance(node, ast.Import):
                targets = [alias.name for alias in node.names]
            yield from (Import(user, target, node in guarded) for target in targets if target.startswith("shaftline."))


def module_of(target, trees):
    """The module that an imported name is, or that holds it."""
    holder = target.rpartition(".")[0]
    return next(
        (name for name in (target, f"{target}.__init__", holder, f"{holder}.__init__") if name in trees), target
    )


def import_circle(trees):
    """One circle, or None. In `model`, a component and its symbols refer to each other, so their annotations may."""
    graph = defaultdict(set)
    for user, target, is_for_annotations in imports(trees):
        if not (is_for_annotations and package_of(user) == "model"):
            graph[user].add(module_of(target, trees))
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def is_private(name):
    return name.startswith("_") and not name.startswith("__") and name not in OF_PYTHON


def is_of_own_object(node):
    """Whether an attribute is taken from `self`, `cls` or `super()`. A subclass may use what it inherits."""
    holder = node.value.func if isinstance(node.value, ast.Call) else node.value
    return getattr(holder, "id", "") in ("self", "cls", "super")


def defined_names(tree):
    for node in nodes_of(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and is_of_own_object(node):
            yield node.attr


def private_uses(trees):
    """Imports of another package's private names, and uses of private members that the package does not define."""
    for user, target, _ in imports(trees):
        if package_of(target) != package_of(user) and any(map(is_private, target.split("."))):
            yield f"{user} imports {target}"
    defined = defaultdict(set)
    for module, tree in trees.items():
        defined[package_of(module)].update(defined_names(tree))
    for module, tree in trees.items():
        for node in nodes_of(tree):
            if isinstance(node, ast.Attribute) and not is_of_own_object(node):
                name = node.attr
            elif isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("getattr", "hasattr", "setattr"):
                name = str(getattr(node.args[1], "value", ""))
            else:
                continue
            if is_private(name) and name not in defined[package_of(module)]:
                yield f"{module} uses {name} in line {node.lineno}"


def test_imports_run_one_way(trees):
    layered = [(package_of(user), package_of(target)) for user, target, _ in imports(trees) if user.count(".") > 1]
    assert len(layered) > 1000
    wrong = {
        f"{user} imports {used}"
        for user, used in layered
        if ORDER.index(used) > ORDER.index(user) or (used in LIBRARY and user not in MAY_NAME_COMPONENTS)
    }
    assert wrong == set()


def test_no_imports_run_in_a_circle(trees):
    assert import_circle(trees) is None


def test_no_package_uses_the_private_names_of_another(trees):
    assert list(private_uses(trees)) == []


def test_only_the_report_package_draws(trees):
    def draws(node):
        return isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("subplots", "add_subplot", "savefig")

    assert {package_of(module) for module, tree in trees.items() if any(map(draws, nodes_of(tree)))} == {"report"}


def test_a_hidden_circle_and_a_private_use_are_noticed():
    sources = {
        "shaftline.runtime.result": "class Result:\n    _rows = 1\n    def plot(self):\n        from .plot import draw",
        "shaftline.runtime.plot": "if TYPE_CHECKING:\n    from .result import Result\ndef _thin(): ...",
        "shaftline.report.page": "from shaftline.runtime.plot import _thin\nresult._rows\nhasattr(result, '_rows')",
    }
    trees = {name: ast.parse(text) for name, text in sources.items()}
    assert set(import_circle(trees)) == {"shaftline.runtime.result", "shaftline.runtime.plot"}
    assert len(list(private_uses(trees))) == 3


def test_each_package_has_a_folder_of_tests():
    assert [package for package in ORDER if not list((ROOT / "tests" / package).glob("test_*.py"))] == []


def test_importing_the_package_loads_no_heavy_library():
    heavy = {"casadi", "control", "matplotlib", "pint", "scipy", "pandas"}
    code = f"import sys, shaftline; print(*{heavy} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split() == []


def test_a_tuning_loads_no_library_that_only_plots_and_other_analyses_need():
    heavy = {"control", "scipy.signal", "scipy.stats", "scipy.interpolate", "matplotlib"}
    code = f"import sys, shaftline.scenario.tuning; print(*{heavy} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split() == []
