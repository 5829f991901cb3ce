"""The tab that sets two runs side by side."""

from PySide6.QtWidgets import QComboBox, QWidget

from core.results.comparison import compared
from core.results.result import Result
from core.storage.workspace import Workspace
from gui.results.views import blocks_view
from gui.widgets.basics import clear, column, having, label, row


class CompareTab(QWidget):
    """Offers this study's earlier runs, and the runs of other studies of its kind."""

    def __init__(self, workspace: Workspace, study: str) -> None:
        super().__init__()
        kind = workspace.results[study].kind
        names = sorted(
            (name for name, result in workspace.results.items() if result.kind == kind), key=lambda n: n != study
        )
        entries = [(name, run) for name in names for run in (workspace.results[name], *workspace.earlier.get(name, ()))]
        self._runs: list[Result] = [run for _, run in entries]
        self.sides, self._view = [having(QComboBox(), accessibleName=f"Run {side}") for side in "AB"], column()
        if len(entries) < 2:
            advice = "Change something and run again. The last ten runs are kept, and any two can be compared here."
            self.setLayout(column(label(advice), None, margin=12))
            return
        for side, first in zip(self.sides, (1, 0), strict=True):
            side.addItems([f"{name}, {run.origin.finished}: {run.money_text(yearly=True)}" for name, run in entries])
            side.setCurrentIndex(first)
            side.currentIndexChanged.connect(self._show)
        tools = row(
            label("A", bold=True, wrap=False),
            self.sides[0],
            label("B", bold=True, wrap=False),
            self.sides[1],
            None,
            margin=6,
        )
        self.setLayout(column(tools, self._view, grow=self._view))
        self._show()

    def _show(self) -> None:
        clear(self._view)
        self._view.addWidget(blocks_view(compared(*(self._runs[side.currentIndex()] for side in self.sides))))
