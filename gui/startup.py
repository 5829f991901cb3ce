"""Starting Qt, and saying which package to install where Linux lacks a library that it needs."""

import ctypes
import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from core.commands.console import Printer, tell
from core.errors import InputError

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

# Debian and Ubuntu packages by library.
_BASIC_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libfontconfig.so.1": "libfontconfig1",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libglib-2.0.so.0": "libglib2.0-0",
}
_X11_LIBRARIES = {
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-randr.so.0": "libxcb-randr0",
}


def require_libraries(window: bool) -> None:
    """Qt aborts on a missing library with a message that names none, so they are tried first."""
    if sys.platform != "linux":
        return
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    on_x11 = window and (platform == "xcb" or not (platform or os.environ.get("WAYLAND_DISPLAY")))
    libraries = _BASIC_LIBRARIES | (_X11_LIBRARIES if on_x11 else {})
    missing = [package for library, package in libraries.items() if not _loads(library)]
    if missing:
        raise InputError(_install_advice("libraries that Qt needs", missing))
    if on_x11 and not os.environ.get("DISPLAY"):
        raise InputError("There is no display to open the workbench on. 'loopworth run' works without one.")


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _install_advice(what: str, packages: list[str]) -> str:
    return f"This machine lacks {what}. On Debian or Ubuntu, run: sudo apt-get install {' '.join(packages)}"


def application(window: bool) -> "QApplication":
    # Windows and macOS always have a platform that needs no screen, and only it knows their fonts.
    if not window and sys.platform == "linux":
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    require_libraries(window)
    from PySide6.QtGui import QFontDatabase
    from PySide6.QtWidgets import QApplication

    existing = QApplication.instance()
    app = existing if isinstance(existing, QApplication) else QApplication(["loopworth"])
    app.setApplicationName("Loopworth")
    if not QFontDatabase.families():
        raise InputError(_install_advice("fonts", ["fonts-liberation"]))
    return app


def printer() -> Printer:
    application(window=False)
    from gui.report import output

    return output


def _refuse(message: str) -> None:
    """A windowed program on Windows has no console, so there the message takes a box."""
    if sys.stderr is not None:
        tell(f"Error: {message}")
        return
    with suppress(InputError):
        application(window=True)
        from PySide6.QtWidgets import QWidget

        from gui.widgets.dialogs import show_error

        show_error(QWidget(), message)


def launch(file: str | None) -> int:
    """Open the workbench, on a project, an example or a data file if one is given."""
    from core.commands import COMMANDS
    from core.errors import suggestion
    from core.resources import example_names

    try:
        if file and not Path(file).is_file() and file not in example_names():
            hint = suggestion(file, [*COMMANDS, *example_names()]) if re.fullmatch(r"[\w-]+", file) else ""
            raise InputError(f"There is no file, example or command named '{file}'.{hint}")
        app = application(window=True)
    except InputError as error:
        _refuse(str(error))
        return 2
    from PySide6.QtCore import QTimer

    from gui.safety import guard_application
    from gui.window import MainWindow

    window = MainWindow()
    guard_application(window)
    window.show()
    QTimer.singleShot(0, lambda: window.files.open_any([file]) if file else window.files.offer_recovery())
    return app.exec()
