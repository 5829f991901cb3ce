"""What the workbench remembers between launches."""

from PySide6.QtCore import QSettings

from core.log import user_folder

_RECENT_FILES = 8


def settings() -> QSettings:
    return QSettings(str(user_folder() / "settings.ini"), QSettings.Format.IniFormat)


def recent_files() -> list[str]:
    stored = settings().value("recent", [], list)
    return [str(path) for path in stored] if isinstance(stored, list) else []


def remember_file(path: str) -> None:
    settings().setValue("recent", list(dict.fromkeys([path, *recent_files()]))[:_RECENT_FILES])
