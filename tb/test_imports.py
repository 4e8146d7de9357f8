"""The direction of imports. Those inside functions count too."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("upramp_model", "upramp_hdl", "upramp_sim", "upramp_constraints", "upramp")
TOOLS = (
    "files",
    "settings",
    "estimators",
    "cube",
    "products",
    "fitting",
    "hardware",
    "measuring",
    "simulating",
    "commands",
)


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph(*PACKAGES, cache_dir=None)


@pytest.mark.parametrize("order", [PACKAGES, [f"upramp.{name}" for name in (*TOOLS, "cli")]])
def test_a_package_imports_only_those_before_it(graph, order):
    assert not graph.find_illegal_dependencies_for_layers(order[::-1])


def test_no_modules_import_each_other(graph):
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("upramp.fitting.checked_rtl") < order.index("upramp.fitting.engines")


def test_the_top_of_the_tools_holds_nothing_else(graph):
    names = {name.removeprefix("upramp.") for name in graph.find_children("upramp")}
    assert names - {"__main__"} == {*TOOLS, "cli", "_moved"}


def test_no_test_file_is_imported():
    for path in (ROOT / "tb").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                dotted = ".".join([getattr(node, "module", None) or "", *(each.name for each in node.names)])
                assert ".test_" not in f".{dotted}", f"{path}:{node.lineno}"
