"""What the window writes never takes the place of what it read."""

import shutil

from core.resources import EXAMPLES_FOLDER
from gui.widgets import dialogs


def test_the_window_does_not_export_over_its_own_data(user, tmp_path):
    for name in ("column.toml", "column.csv"):
        shutil.copy(EXAMPLES_FOLDER / name, tmp_path)
    user.window.files.open(tmp_path / "column.toml")
    user.paths += [tmp_path / "column.csv", tmp_path / "new.csv"]
    chosen = [dialogs.file_to_write(user.window.workbench, "Export", "table", {".csv": "CSV"}) for _ in range(2)]
    assert chosen == [None, tmp_path / "new.csv"] and "one of the project's inputs" in user.errors.pop()
