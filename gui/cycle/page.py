"""The follow-up: what has changed since last time, the list of actions, and what those that were done have earned."""

from functools import partial

from PySide6.QtWidgets import QHeaderView, QLayout

from core.cycle.advice import unlisted_advice
from core.cycle.follow_up import FollowUp
from core.cycle.since_last_time import TITLE, SinceLastTime
from core.project.actions import ListedAction
from gui.cycle.action_rows import action_rows, with_action, without_actions
from gui.document import Document
from gui.jobs import Job, Jobs
from gui.results.views import Blocks
from gui.widgets.basics import Banner, button, clear, column, heading, label, panel, row, scrolling
from gui.widgets.grid import Grid
from gui.widgets.page import Page

_JOB = "Comparing with last time"
_TEXT_COLUMN = 1
_NOTE_WIDTH = 150
_LINES_A_ROW = 3
_NOTHING_YET = "Once the next period's data has been added and run, it is compared with the last here."


class FollowUpPage(Page):
    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._jobs = jobs
        self.failure = Banner(alarm=True)
        self.offers: list[ListedAction] = []
        self._summary = column()
        self._offers = column()
        self._details = column()
        self._summary_panel = panel(self._summary)
        self._details_panel = panel(self._details)
        self.list = Grid(document, action_rows, with_action, snug=True)
        self.list.setWordWrap(True)
        self.list.verticalHeader().setDefaultSectionSize(_LINES_A_ROW * self.fontMetrics().lineSpacing() + 6)
        self.add_button = button("Add my own", self._add_own, "An action that no study advised.")
        self.remove_button = button(
            "Remove", self._remove, "The selected actions. To keep a record, reject it instead."
        )
        hint = label(
            "Type the day under 'Done on', and the action is checked against the data that follows.", faint=True
        )
        content = column(
            label(TITLE, 1.1, bold=True),
            self._summary_panel,
            row(label("Actions", 1.1, bold=True, wrap=False), hint, self.add_button, self.remove_button, grow=hint),
            self.list,
            self._offers,
            self._details_panel,
            None,
            margin=14,
            spacing=10,
        )
        body = scrolling(panel(content), paper=True)
        self.setLayout(column(heading("Follow-up"), body, self.failure, grow=body, margin=8))

    def refresh(self) -> None:
        workspace = self.document.workspace
        self.list.refresh()
        if workspace.project.actions:
            self.list.horizontalHeader().setSectionResizeMode(_TEXT_COLUMN, QHeaderView.ResizeMode.Stretch)
            self.list.resizeColumnToContents(0)
            self.list.setColumnWidth(self.list.cells.columnCount() - 1, _NOTE_WIDTH)
        self.remove_button.setEnabled(bool(workspace.project.actions))
        clear(self._offers)
        self.offers = unlisted_advice(workspace)
        if self.offers:
            self._offers.addWidget(label("Advice that is not on the list", bold=True))
            for action in self.offers:
                self._offers.addLayout(self._offer(action))
        self.failure.say()
        # What is outdated is greyed while the data is screened, which can take seconds.
        self._summary_panel.setEnabled(False)
        self._details_panel.setEnabled(False)
        self._jobs.submit(Job(_JOB, lambda progress: FollowUp.of(workspace), self._show, self.failure.say, self))

    def _show(self, follow_up: FollowUp) -> None:
        is_latest = _JOB not in self._jobs.titles
        if not is_latest:
            return
        self._summary_panel.setEnabled(True)
        self._details_panel.setEnabled(True)
        words = SinceLastTime(follow_up)
        clear(self._summary)
        for line in words.summary() or [_NOTHING_YET]:
            self._summary.addWidget(label(line, 1.1, faint=not follow_up))
        clear(self._details)
        self._details.addWidget(Blocks([*words.checks(), *words.periods()]))

    def _offer(self, action: ListedAction) -> QLayout:
        propose = partial(self.document.edit, "Propose an action", partial(with_action, action=action))
        text = label(SinceLastTime(FollowUp(self.document.project)).offer(action))
        return row(button("Propose", propose, "Puts it on the list, with what it promises."), text, grow=text)

    def _add_own(self) -> None:
        if self.document.edit("Add an action", with_action):
            self.list.reveal(("actions", len(self.document.project.actions) - 1, "text"))

    def _remove(self) -> None:
        self.document.edit("Remove an action", partial(without_actions, places=self.list.selected_rows()))
