import os
import sys
from pathlib import Path

import pytest

from core.errors import InputError
from gui.startup import require_libraries

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if sys.platform == "win32":  # there, Qt's offscreen platform finds no fonts by itself
    os.environ.setdefault("QT_QPA_FONTDIR", str(Path(os.environ["WINDIR"], "Fonts")))
# The matrices are small, and two test processes share the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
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
