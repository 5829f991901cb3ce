"""A result's tabs: its summary, and each of its sections."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QGridLayout, QLayout, QWidget

from core.results.blocks import Block, Chart, Table, Text
from core.results.result import Result
from gui.charts.items import link_time
from gui.charts.view import ChartView
from gui.results.table import TableView, export_interactively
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

    def __init__(self, blocks: Sequence[Block]) -> None:
        super().__init__()
        self._waiting = list(blocks)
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
            return column(*[label(block.title, bold=True)] * bool(block.title), label(block.text))
        note = [label(block.note, faint=True)] if block.note else []
        if isinstance(block, Table):
            export = button("Export…", lambda: export_interactively(self, block), "To Excel or CSV, at full precision")
            export.setFlat(True)
            table = TableView(block)
            return column(row(label(block.title, bold=True, wrap=False), export, None), table, *note, spacing=4)
        view = ChartView(block, 460 if isinstance(block, Chart) and block.small else 900)
        if isinstance(block, Chart) and block.link and (first := self._linked.setdefault(block.link, view)) is not view:
            link_time(view.plot, first.plot)
        return column(view, *note, None)


def blocks_view(blocks: Sequence[Block]) -> QWidget:
    return scrolling(panel(column(Blocks(blocks), margin=12)), paper=True)


def _bullets(title: str, lines: Sequence[str]) -> list[QWidget]:
    return [label(title, 1.1, bold=True), *(label(f"•  {line}") for line in lines)] if lines else []


def summary_view(result: Result) -> QWidget:
    figures = []
    for yearly in (True, False) if result.money_per_hour is not None else ():
        bounds = f"range {result.range_text(yearly)}" * bool(result.money_range)
        figure = label(result.money_text(yearly), 1.9, bold=yearly, wrap=False)
        figures.append(column(figure, label(bounds, faint=True, wrap=False), spacing=0))
    money = row(*figures, None)
    money.setSpacing(48)
    warnings = Banner()
    actions = [f"{action.text} {result.action_money(action)}".strip() for action in result.actions]
    content = column(
        label(result.money_label if figures else "No money figure", faint=True),
        money,
        label(result.headline, 1.15),
        warnings,
        *_bullets("What to do", actions),
        Blocks([result.chart] if result.chart else []),
        *_bullets("Findings", result.findings),
        *_bullets("How sure this is", [line for line in (result.range_note, *result.caveats) if line]),
        None,
        margin=14,
        spacing=8,
    )
    view = scrolling(panel(content), paper=True)
    warnings.say("\n".join(f"⚠  {warning}" for warning in result.warnings))
    return view
