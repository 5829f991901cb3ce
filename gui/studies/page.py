"""One study: what stands in its way, its settings, and its result in tabs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QInputDialog, QListWidget, QListWidgetItem, QStyle, QTabWidget, QWidget

from core.project.base import KeyPath
from core.project.editing import with_entry_renamed
from core.project.problems import Problem
from core.results.result import Result
from core.studies.registry import KINDS, check_study, kind_of, run_study
from gui.document import Document
from gui.icons import icon
from gui.jobs import Job, Jobs
from gui.manual import Guide
from gui.results.views import Lazy, blocks_view, summary_view
from gui.studies.compare import CompareTab
from gui.studies.forms import FORMS
from gui.studies.what_if import WhatIfTab
from gui.widgets.basics import Banner, button, column, commit_typing, having, heading, label, row, scrolling, splitter
from gui.widgets.page import Page

_PROBLEMS_SHOWN = 5
_STALE = "This result is stale: its inputs have changed. Run it again."


class StudyPage(Page):
    def __init__(
        self,
        document: Document,
        jobs: Jobs,
        name: str,
        reveal: Callable[[KeyPath], None],
        show: Callable[[str], object],
    ) -> None:
        super().__init__(document)
        self.name, self._jobs, self._show_study = name, jobs, show
        self._reveal = reveal
        self._result: Result | None = None
        self._problems: list[Problem] = []
        kind = kind_of(document.project, name)
        self.run_button = button("Run", self.run, "Runs in the background; you can go on working.")
        self.run_button.setIcon(icon("play", size=16))
        self.failure, self.stale = Banner(alarm=True), Banner()
        self.problems = having(QListWidget(), wordWrap=True, accessibleName="Problems", iconSize=QSize(16, 16))
        self.problems.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.problems.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        for signal in (self.problems.itemClicked, self.problems.itemActivated):
            signal.connect(lambda item: reveal(self._problems[self.problems.row(item)].path))
        self._verdict = label(bold=True)
        self.form = FORMS[document.project.studies[name].kind](document, jobs, name)
        self.form.run_wanted.connect(self.run)
        self.tabs = QTabWidget()
        manual = Lazy(partial(Guide, f"{document.project.studies[name].kind}.md"))
        self.tabs.addTab(splitter("settings", scrolling(self.form), manual, 660), "Settings")
        tools = row(
            heading(kind.title),
            question := label(kind.question, faint=True),
            button("Rename…", self._rename),
            button("Remove", self._remove),
            self.run_button,
            grow=question,
        )
        tools.setSpacing(10)
        notices = column(self.failure, self.stale, self._verdict, self.problems)
        self.setLayout(column(tools, self.tabs, notices, grow=self.tabs, margin=8))
        jobs.busy_changed.connect(self._show_busy)
        self.tabs.currentChanged.connect(self._show_problems)

    def refresh(self) -> None:
        workspace = self.document.workspace
        if self.name not in workspace.project.studies:
            return
        self.failure.say()
        self.stale.say(_STALE if workspace.is_stale(self.name) else "")
        found = check_study(workspace.project, self.name, workspace.data)
        found = [replace(problem, blocking=problem.blocking or self.form.insists_on(problem)) for problem in found]
        self._problems = sorted(found, key=lambda problem: not problem.blocking)
        result = workspace.results.get(self.name)
        if (result and result.origin) is not (
            self._result and self._result.origin
        ):  # a what-if leaves the rest as it is
            self._show_result(result)
        self._show_problems()
        self._show_busy()

    def reveal(self, path: KeyPath) -> bool:
        self.tabs.setCurrentIndex(0)
        self.form.catch_up()
        return self.form.reveal(path)

    def _show_busy(self) -> None:
        running = self.name in self._jobs.titles
        self.run_button.setEnabled(not running)
        self.run_button.setText("Running…" if running else "Run")

    def _show_problems(self) -> None:
        """Doubts that do not block are in the result's warnings too, so they only show beside the settings."""
        blocked = any(problem.blocking for problem in self._problems)
        shown = blocked or self.tabs.currentIndex() == 0
        verdict = "Before this study can run (click a line to go there):" if blocked else "Ready to run (F5)."
        self._verdict.setText(f"{verdict} Worth a look first:" if self._problems and not blocked else verdict)
        self._verdict.setVisible(shown)
        self.problems.clear()
        for problem in self._problems:
            mark = (
                QStyle.StandardPixmap.SP_MessageBoxCritical
                if problem.blocking
                else QStyle.StandardPixmap.SP_MessageBoxWarning
            )
            QListWidgetItem(self.style().standardIcon(mark), problem.message, self.problems)
        lines = sum(1 + len(problem.message) // 150 for problem in self._problems)
        line_height = max(self.fontMetrics().height(), self.problems.iconSize().height()) + 6
        self.problems.setFixedHeight(min(lines, _PROBLEMS_SHOWN) * line_height + 8)
        self.problems.setVisible(shown and bool(self._problems))

    def _show_result(self, result: Result | None) -> None:
        self._result, title = result, self.tabs.tabText(self.tabs.currentIndex())
        self.tabs.setCurrentIndex(0)
        while (last := self.tabs.widget(self.tabs.count() - 1)) and self.tabs.count() > 1:
            self.tabs.removeTab(self.tabs.count() - 1)
            last.deleteLater()
        if result is None:
            return
        tabs: dict[str, Callable[[], QWidget]] = {"Summary": partial(summary_view, result)}
        tabs |= {section.title: partial(self.form.section_view, section) for section in result.sections}
        if result.traces:
            tabs["Traces"] = partial(blocks_view, result.traces)
        if KINDS[result.kind].priced:
            tabs["What-if"] = partial(WhatIfTab, self.document, self._jobs, self.name)
        tabs["Compare"] = lambda: CompareTab(self.document.workspace, self.name)
        for name, build in tabs.items():
            self.tabs.addTab(Lazy(build), name)
        title = next(name for name in (title, self.form.first_tab, "Summary") if name in tabs)
        self.tabs.setCurrentIndex(1 + list(tabs).index(title))

    def run(self) -> bool:
        """Start the study, unless something blocks it."""
        commit_typing()
        self.refresh()
        if any(problem.blocking for problem in self._problems):
            self.problems.setFocus()
            return False
        if self.name not in self._jobs.titles:
            document, name = self.document, self.name
            work = partial(run_study, document.project, name, document.data)
            self._jobs.submit(
                Job(name, work, partial(document.keep_result, name), partial(document.study_failed.emit, name))
            )
        return True

    def mend_first_problem(self) -> None:
        if self._problems and not self.form.mend(self._problems[0]):
            self._reveal(self._problems[0].path)

    def _rename(self) -> None:
        new, accepted = QInputDialog.getText(self, "Rename the study", "Name", text=self.name)
        if accepted and new.strip():
            self.rename(new.strip())

    def rename(self, new: str) -> None:
        if new not in self.document.project.studies:
            self.document.share_results(self.name, new)
        if self.document.edit(
            "Rename a study", lambda project: with_entry_renamed(project, ("studies",), self.name, new)
        ):
            self._show_study(new)

    def _remove(self) -> None:
        self.document.edit("Remove a study", {("studies", self.name): None})
