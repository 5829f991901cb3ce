import os
import sys
from pathlib import Path

import pytest

from core.errors import InputError
from gui.startup import require_libraries

BYTECODE = Path(__file__).resolve().parents[1] / ".pytest_cache" / "bytecode"

pytest.register_assert_rewrite("tests.support.calculator")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if sys.platform == "win32":  # there, Qt's offscreen platform finds no fonts by itself
    os.environ.setdefault("QT_QPA_FONTDIR", str(Path(os.environ["WINDIR"], "Fonts")))
# The matrices are small, and two test processes share the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Where no bytecode is written, each command that a test starts compiles its libraries anew, which doubles its time.
if os.environ.pop("PYTHONDONTWRITEBYTECODE", None):
    sys.pycache_prefix = os.environ.setdefault("PYTHONPYCACHEPREFIX", str(BYTECODE))
    sys.dont_write_bytecode = False
try:
    require_libraries(window=False)
except InputError as error:
    raise pytest.UsageError(str(error)) from None


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("LOOPWORTH_HOME", str(tmp_path_factory.mktemp("home")))


@pytest.fixture(scope="session")
def plant_data():
    folder = os.environ.get("LOOPWORTH_PLANT_DATA")
    if not folder:
        pytest.skip("set LOOPWORTH_PLANT_DATA to the folder of public plant files")
    return Path(folder)


@pytest.fixture
def one_mpc_tuning(monkeypatch):
    """The search for an MPC's tuning is half of a replay's time. A test that is about something else tries one."""
    narrowed = {"_GRID_SUPPRESSIONS": (0,), "_GRID_END_WEIGHTS": (1,), "_MOST_TRIALS": 1, "_MOST_FURTHER_TRIALS": 0}
    for name, value in narrowed.items():
        monkeypatch.setattr(f"core.studies.replay.computing.mpc_tuning.{name}", value)
