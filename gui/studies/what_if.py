"""The what-if tab: sweep one figure, or see which the answer depends on most."""

from collections.abc import Callable, Sequence

from PySide6.QtWidgets import QComboBox, QLineEdit, QSpinBox

from core.errors import InputError
from core.progress import Progress
from core.results.blocks import Block
from core.studies.levers import Lever, levers_of
from core.studies.what_if import WhatIf
from gui.document import Document
from gui.jobs import Job, Jobs
from gui.results.views import blocks_view
from gui.widgets.asking import value_in
from gui.widgets.basics import Banner, button, clear, column, having, label, row
from gui.widgets.binding import Binding
from gui.widgets.page import Page
from gui.widgets.spelling import number_text

_SWEEP_STEPS = 3


class WhatIfTab(Page):
    def __init__(self, document: Document, jobs: Jobs, study: str) -> None:
        super().__init__(document)
        self._jobs, self._study = jobs, study
        self._levers: list[Lever] = []
        self._shown: Sequence[Block] | None = None
        self.lever = having(QComboBox(), accessibleName="Figure to vary", maxVisibleItems=25, minimumWidth=240)
        self.lever.activated.connect(self._propose_range)
        self.first, self.last = (having(QLineEdit(), accessibleName=name, maximumWidth=100) for name in ("From", "To"))
        self.points = having(QSpinBox(), minimum=2, maximum=50, value=7, suffix=" points", accessibleName="Points")
        self.sweep_button = button("Sweep", self.sweep, "Runs the study for each value, and plots the money.")
        self.tornado_button = button("Tornado", self.tornado, "Varies every price, limit and noise level in turn.")
        self.clear_button = button("Clear", lambda: document.keep_what_ifs(study, ()), "Takes these out of the report.")
        self.notice, self._view = Banner(), column()
        words = [label(text, wrap=False) for text in ("Vary", "from", "to")]
        tools = row(
            words[0],
            self.lever,
            words[1],
            self.first,
            words[2],
            self.last,
            self.points,
            self.sweep_button,
            None,
            self.tornado_button,
            self.clear_button,
            margin=6,
        )
        advice = label(
            "Sweep runs the study once for each point. Tornado runs it twice for every price, limit and noise level, "
            "which can take minutes. What is shown here goes into the report.",
            faint=True,
        )
        self.setLayout(column(tools, column(advice, margin=6), self._view, self.notice, grow=self._view))

    def refresh(self) -> None:
        workspace = self.document.workspace
        if (result := workspace.results.get(self._study)) is None:
            return
        obstacle = "Run the study again first." if workspace.is_stale(self._study) else ""
        if not obstacle and result.money_per_hour is None:
            obstacle = " ".join(["This result has no money figure to vary.", *result.verdict_reasons[:1]])
        self.notice.say(obstacle)
        for tool in (self.sweep_button, self.tornado_button):
            tool.setEnabled(not self.notice.text())
        self.clear_button.setEnabled(bool(result.what_ifs))
        if (levers := levers_of(workspace.project, self._study, workspace.data)) != self._levers:
            chosen, self._levers = self.lever.currentText(), levers
            self.lever.clear()
            self.lever.addItems([lever.label for lever in levers])
            self.lever.setCurrentText(chosen)
            self._propose_range()
        if result.what_ifs is not self._shown:
            self._shown = result.what_ifs
            clear(self._view)
            self._view.addWidget(blocks_view(result.what_ifs))

    def _propose_range(self) -> None:
        if self._levers:
            lever = self._levers[self.lever.currentIndex()]
            for field, side in ((self.first, -1), (self.last, 1)):
                field.setText(number_text(lever.value + side * _SWEEP_STEPS * (lever.step or 1.0), 6))

    def sweep(self) -> None:
        try:
            first, last = (
                value_in(field, Binding((), field.accessibleName(), "number")) for field in (self.first, self.last)
            )
            if first is None or last is None:
                raise InputError("Type the two values between which to vary it.")
        except InputError as error:
            self.notice.say(str(error))
            return
        lever, points = self._levers[self.lever.currentIndex()], self.points.value()
        self._start(lambda what_if, progress: what_if.sweep(lever, first, last, points, progress))

    def tornado(self) -> None:
        levers = self._levers
        self._start(lambda what_if, progress: what_if.tornado(levers, progress))

    def _start(self, work: Callable[[WhatIf, Progress], list[Block]]) -> None:
        document, study, result = self.document, self._study, self.document.workspace.results[self._study]
        what_if = WhatIf(document.project, study, document.data, result)

        def keep(blocks: list[Block]) -> None:
            now = document.workspace.results.get(study)
            if now and now.origin.inputs_fingerprint == result.origin.inputs_fingerprint:
                titles = {block.title for block in blocks}
                document.keep_what_ifs(
                    study, [*blocks, *(block for block in now.what_ifs if block.title not in titles)]
                )

        self._jobs.submit(Job("What-if", lambda progress: work(what_if, progress), keep, document.refused.emit))
