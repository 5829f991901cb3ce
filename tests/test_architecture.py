import ast
import subprocess
import sys
from functools import cache

import pytest

import core
from tests.support.commands import ROOT

# A folder of core may import those on its own line and below, and the modules that lie directly in core.
LAYERS = [
    ["commands"],
    ["runs"],
    ["cycle"],
    ["storage"],
    ["studies"],
    ["presentation", "equations"],
    ["benefit"],
    ["control", "surface"],
    ["plant", "economics"],
    ["identification", "loops"],
    ["model", "data"],
    ["results"],
    ["project"],
]
STUDIES = sorted(path.parent for path in (ROOT / "core" / "studies").glob("*/study.py"))


@cache
def imports_of(path):
    names = []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names.append(node.module)
    return names


def test_core_imports_no_qt():
    script = """
import importlib, pkgutil, sys, core
for module in pkgutil.walk_packages(core.__path__, "core."):
    importlib.import_module(module.name)
print([name for name in sys.modules if name.split(".")[0] in ("PySide6", "shiboken6", "pyqtgraph", "gui")])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT, check=True)
    assert done.stdout.strip() == "[]"
    lazy = {name.split(".")[0] for path in (ROOT / "core").rglob("*.py") for name in imports_of(path)}
    assert not lazy & {"PySide6", "pyqtgraph", "gui"}


@pytest.mark.parametrize("folder", [folder for layer in LAYERS for folder in layer])
def test_imports_point_one_way(folder):
    level = next(index for index, layer in enumerate(LAYERS) if folder in layer)
    above = tuple(f"core.{name}" for layer in LAYERS[:level] for name in layer)
    paths = list((ROOT / "core" / folder).rglob("*.py"))
    assert paths
    assert [(path.name, name) for path in paths for name in imports_of(path) if name.startswith(above)] == []


@pytest.mark.parametrize("study", STUDIES, ids=lambda folder: folder.name)
def test_no_study_imports_another(study):
    others = tuple(f"core.studies.{other.name}" for other in STUDIES if other != study)
    for path in study.rglob("*.py"):
        assert [name for name in imports_of(path) if name.startswith(others) or name == "core.studies"] == []


@pytest.mark.parametrize("study", STUDIES, ids=lambda folder: folder.name)
def test_every_study_has_the_same_plan_with_computing_apart_from_wording(study):
    # The checks of the settings stand beside them, unless they are many.
    assert {path.name for path in study.glob("*.py")} - {"problems.py"} == {"__init__.py", "settings.py", "study.py"}
    assert {"summary.py", "doubts.py", "sections.py", "figures.py"} <= {p.name for p in (study / "wording").iterdir()}
    wording = (f"core.studies.{study.name}.wording", "core.presentation", "core.results.blocks", "core.results.draft")
    computing = list((study / "computing").glob("*.py"))
    assert len(computing) > 1
    assert [(path.name, name) for path in computing for name in imports_of(path) if name.startswith(wording)] == []


def test_every_offered_name_resolves():
    assert all(getattr(core, name) is not None for name in core.__all__)
    with pytest.raises(AttributeError):
        _ = core.Samples


def test_a_run_without_data_loads_no_pandas():
    script = "import sys, core.commands.run; print('pandas' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT, check=True)
    assert done.stdout.strip() == "False"


def test_the_start_page_loads_no_heavy_library():
    script = """
import sys
from gui.startup import application
app = application(window=False)
from gui.window import MainWindow
window = MainWindow()
print(sorted({"scipy", "pandas", "casadi", "h5py", "pyqtgraph"} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT, check=True)
    assert done.stdout.strip() == "[]"
