"""Lucide's icons, and the examples' sketches, in the theme's colours and sharp at any scaling."""

from functools import cache
from importlib.resources import files
from zipfile import ZipFile

from PySide6.QtCore import QByteArray, QRectF, QSize
from PySide6.QtGui import QColor, QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication

from gui.theme import look


@cache
def _archive() -> ZipFile:
    return ZipFile(str(files("lucide") / "lucide.zip"))


def drawn(svg: str, size: QSize, colour: QColor | str) -> QIcon:
    renderer, made = QSvgRenderer(QByteArray(svg.replace("currentColor", QColor(colour).name()).encode())), QIcon()
    for ratio in {1.0, *(screen.devicePixelRatio() for screen in QApplication.screens())}:
        picture = QPixmap(size * ratio)
        picture.fill("transparent")
        with QPainter(picture) as painter:
            renderer.render(painter, QRectF(picture.rect()))
        picture.setDevicePixelRatio(ratio)
        made.addPixmap(picture)
    return made


def icon(name: str, colour: QColor | str | None = None, size: int = 18) -> QIcon:
    return drawn(_archive().read(f"{name}.svg").decode(), QSize(size, size), colour or look().ink)
