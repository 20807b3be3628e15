"""Imports point one way, as docs/architecture.md draws them."""

import ast
import graphlib

from datasets import ROOT

# From the bottom. A module may import from its own layer and from those before it.
LAYERS = [
    "_errors _checks _tables _backend _kalman _constructor _sequences _frontal _rows",
    "_calendar _stamps _frames _labels _series _alignment _regressors _results",
    "_state_space",
    "_arma _coefficients _failures _properties _paths _boxcox _link _stream _arima",
    "_correlations _estimation",
    "_selection",
    "_many",
    "_plots _summary _files",
]
LAYER = {name: i for i, names in enumerate(LAYERS) for name in names.split()}
# Methods such as `Fit.summary` import these when they are called.
PRESENTERS = {"_plots", "_summary"}


def run_time_imports(node, in_function=False):
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.ImportFrom):
            yield from ((f"{child.module}.{alias.name}", in_function) for alias in child.names)
        elif isinstance(child, ast.Import):
            yield from ((alias.name, in_function) for alias in child.names)
        elif not (isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"):
            yield from run_time_imports(child, in_function or isinstance(child, ast.FunctionDef))


def imports(folder):
    """For each module, the names that it takes from armakit, less that prefix."""
    found = {}
    for path in folder.rglob("*.py"):
        module = ".".join(path.relative_to(folder).with_suffix("").parts).removesuffix(".__init__")
        found[module] = {
            name.removeprefix("armakit.")
            for name, late in run_time_imports(ast.parse(path.read_text("utf-8")))
            if name.startswith("armakit.") and not (late and name.split(".")[1] in PRESENTERS)
        }
    return found


NUMERIC = imports(ROOT / "src" / "armakit")
del NUMERIC["__init__"]


def layer(name):
    return LAYER[name.split(".")[0]]


def test_no_module_imports_from_above():
    upward = [(a, b) for a, names in NUMERIC.items() for b in names if layer(b) > layer(a)]
    assert upward == []


def test_there_are_no_cycles():
    graph = {
        module: {name if name in NUMERIC else name.rpartition(".")[0] for name in names}
        for module, names in NUMERIC.items()
    }
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(NUMERIC)


def test_the_derivations_use_nothing_numerical():
    used = {name.split(".")[0] for names in imports(ROOT / "verify").values() for name in names}
    assert used == {"verify", "_errors", "_checks"}
