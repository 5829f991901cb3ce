"""Every message box and file chooser, in one place. Their text is plain, never markup."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import QPoint, QStandardPaths, Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from core.errors import Cancelled, LoopworthError
from core.files import file_stem
from core.resources import is_installed_file
from core.storage.overwriting import refuse_inputs
from gui.preferences import settings

# The window's property that lists the files from which its project was read.
INPUT_FILES = "inputFiles"
_TITLE_BAR = 40


def _box(parent: QWidget, icon: QMessageBox.Icon, message: str) -> QMessageBox:
    box = QMessageBox(icon, "Loopworth", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(message)
    return box


def show_error(parent: QWidget, message: str) -> None:
    _box(parent, QMessageBox.Icon.Warning, message).exec()


def ask(parent: QWidget, question: str, answers: Sequence[str], at: QPoint | None = None) -> str:
    """The answer that was clicked. The first is the default, and closing the box gives the last.

    `at` is a place on the screen for the box's upper left corner.
    """
    box = _box(parent, QMessageBox.Icon.Question, question)
    buttons = [box.addButton(answer, QMessageBox.ButtonRole.ActionRole) for answer in answers]
    box.setDefaultButton(buttons[0])
    box.setEscapeButton(buttons[-1])
    if at is not None:
        size, screen = box.sizeHint(), parent.screen().availableGeometry()
        box.move(
            min(at.x(), screen.right() - size.width()), min(at.y() + 4, screen.bottom() - size.height() - _TITLE_BAR)
        )
    box.exec()
    return next((a for a, button in zip(answers, buttons, strict=True) if button is box.clickedButton()), answers[-1])


@contextmanager
def errors_shown(parent: QWidget) -> Iterator[None]:
    try:
        yield
    except Cancelled:
        pass
    except LoopworthError as error:
        show_error(parent, str(error))


def _last_folder() -> Path:
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    folder = Path(str(settings().value("folder", documents)))
    return folder if folder.is_dir() and not is_installed_file(folder) else Path.home()


def files_to_open(parent: QWidget, title: str, kinds: str, several: bool = False) -> list[Path]:
    if several:
        names = QFileDialog.getOpenFileNames(parent, title, str(_last_folder()), kinds)[0]
    else:
        names = [QFileDialog.getOpenFileName(parent, title, str(_last_folder()), kinds)[0]]
    paths = [Path(name) for name in names if name]
    if paths and not is_installed_file(paths[0]):
        settings().setValue("folder", str(paths[0].parent))
    return paths


def folder_to_open(parent: QWidget, title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(_last_folder()))
    if name:
        settings().setValue("folder", name)
    return Path(name) if name else None


def file_to_write(parent: QWidget, title: str, name: str, kinds: dict[str, str]) -> Path | None:
    """`kinds` maps each suffix to its description. The chosen kind's suffix is added if the user left it out."""
    filters = {f"{description} (*{suffix})": suffix for suffix, description in kinds.items()}
    proposal = _last_folder() / f"{file_stem(name)}{next(iter(kinds))}"
    chosen, kind = QFileDialog.getSaveFileName(parent, title, str(proposal), ";;".join(filters))
    if not chosen:
        return None
    path = Path(chosen)
    settings().setValue("folder", str(path.parent))
    if path.suffix.lower() not in kinds:
        path = path.with_name(path.name + filters.get(kind, next(iter(kinds))))
        if (
            path.exists()
            and ask(parent, f"{path.name} already exists. Replace it?", ["Replace", "Cancel"]) != "Replace"
        ):
            return None
    with errors_shown(parent):
        refuse_inputs(path, map(Path, parent.window().property(INPUT_FILES) or ()))
        return path
    return None
