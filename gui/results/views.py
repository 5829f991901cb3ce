"""A result's tabs: its summary, and each of its sections."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QGridLayout, QLayout, QWidget

from core.results.blocks import Block, Chart, Matrix, Table, Text
from core.results.result import VERDICT_TITLES, Result
from gui.charts.enlarged import HOW_TO_ENLARGE
from gui.charts.items import link_time
from gui.charts.view import ChartView
from gui.results.matrix import MatrixView
from gui.results.table import TableView, export_interactively
from gui.theme import look
from gui.widgets.basics import Banner, button, column, label, panel, row, scrolling


class Lazy(QWidget):
    """A tab that is built when it is first looked at."""

    def __init__(self, build: Callable[[], QWidget]) -> None:
        super().__init__()
        self._build: Callable[[], QWidget] | None = build
        self.setLayout(column())

    def showEvent(self, event: QShowEvent) -> None:
        build, self._build = self._build, None
        if build and (layout := self.layout()):
            layout.addWidget(content := build())
            content.show()


class Blocks(QWidget):
    """Blocks from top to bottom, small charts in pairs. They arrive one by one, so the window never stalls."""

    def __init__(self, blocks: Sequence[Block], width: int = 900) -> None:
        """`width` is the room that titles and legends can count on."""
        super().__init__()
        self._waiting, self._width = list(blocks), width
        self._grid = QGridLayout()
        self._grid.setVerticalSpacing(14)
        self._grid.setColumnStretch(0, 1)
        self._grid.setColumnStretch(1, 1)
        self._row, self._half_full = 0, False
        self._linked: dict[str, ChartView] = {}
        self.setLayout(column(self._grid, None))
        self._add_next()

    @property
    def complete(self) -> bool:
        return not self._waiting

    def _add_next(self) -> None:
        if not self._waiting:
            return
        block = self._waiting.pop(0)
        small = isinstance(block, Chart) and block.small
        second = small and self._half_full
        self._row += not second
        self._half_full = small and not second
        self._grid.addLayout(self._layout_of(block), self._row, int(second), 1, 1 if small else 2)
        QTimer.singleShot(0, self, self._add_next)

    def _layout_of(self, block: Block) -> QLayout:
        if isinstance(block, Text):
            return column(*([label(block.title, bold=True)] if block.title else []), label(str(block.text)))
        note = [label(str(block.note), faint=True)] if block.note else []
        if isinstance(block, Table):
            export = button("Export…", lambda: export_interactively(self, block), "To Excel or CSV, at full precision")
            export.setFlat(True)
            table = TableView(block)
            return column(row(label(block.title, bold=True, wrap=False), export, None), table, *note, spacing=4)
        if isinstance(block, Matrix):
            title = row(label(block.title, bold=True, wrap=False), label(HOW_TO_ENLARGE, faint=True, wrap=False), None)
            return column(title, MatrixView(block, scrolls=False), *note, spacing=4)
        view = ChartView(block, self._width // 2 if isinstance(block, Chart) and block.small else self._width)
        if isinstance(block, Chart) and block.link and (first := self._linked.setdefault(block.link, view)) is not view:
            link_time(view.plot, first.plot)
        return column(view, *note, None)


def blocks_view(blocks: Sequence[Block]) -> QWidget:
    return scrolling(panel(column(Blocks(blocks), margin=12)), paper=True)


def bullet_list(title: str, lines: Sequence[str]) -> list[QWidget]:
    return [label(title, 1.1, bold=True), *(label(f"•  {line}") for line in lines)] if lines else []


def verdict_badge(result: Result) -> QWidget:
    badge, colours = label(VERDICT_TITLES[result.verdict], bold=True, wrap=False), look()
    badge.setStyleSheet(
        f"QLabel {{ background: {colours.of_grade(result.verdict).name()}; color: {colours.paper}; padding: 3px 10px }}"
    )
    return badge


def verdict_line(result: Result) -> QLayout:
    return row(verdict_badge(result), label(result.verdict_meaning, wrap=False), None)


def money_tiles(result: Result, both: bool = False) -> QLayout:
    """The figure a year, and with `both` the second figure too. Empty where there is none."""
    if result.opening_tile is None:
        return _figure_tiles(result, both)
    title, figure, remark = result.opening_tile
    large = label(figure, 1.9, bold=True, wrap=False)
    tile = column(None, large, label(remark, faint=True, wrap=False), spacing=0)
    tiles = row(column(label(title, faint=True, wrap=False), tile), _figure_tiles(result, both=False), None)
    tiles.setSpacing(48)
    return tiles


def _figure_tiles(result: Result, both: bool) -> QLayout:
    if result.money_per_hour is None:
        return column()
    figures = []
    for yearly in (True, False) if both else (True,):
        figure, remark = result.tile(yearly)
        if not yearly and result.recoverable_per_hour is not None:
            figure = result.recoverable_text
            remark = ", ".join(filter(None, ["that the site can act on", result.recoverable_remark]))
        large = label(figure, 1.6 if result.verdict == "rough" or not yearly else 1.9, bold=yearly, wrap=False)
        figures.append(column(None, large, label(remark, faint=True, wrap=False), spacing=0))
    money = row(*figures, None)
    money.setSpacing(48)
    return column(label(result.money_label, faint=True), money)


def summary_view(result: Result) -> QWidget:
    reasons, warnings = Banner(alarm=result.verdict == "withheld"), Banner()
    actions = [result.action_line(action) for action in result.actions]
    content = column(
        verdict_line(result),
        money_tiles(result, both=True),
        label(result.headline, 1.15),
        reasons,
        *(label(f"•  {line}") for line in result.highlights),
        Blocks([result.glance] if result.glance else []),
        *bullet_list(result.actions_title, actions),
        *([label(result.actions_note, faint=True)] if result.actions_note else []),
        *bullet_list("What would make it firm", result.further_remedies),
        warnings,
        Blocks([result.chart] if result.chart else []),
        *bullet_list("Findings", result.findings),
        *bullet_list("How sure this is", [line for line in (result.range_note, *result.caveats) if line]),
        None,
        margin=14,
        spacing=8,
    )
    view = scrolling(panel(content), paper=True)
    reasons.say("\n".join(result.further_reasons))
    warnings.say("\n".join(f"⚠  {warning}" for warning in result.other_warnings))
    return view
