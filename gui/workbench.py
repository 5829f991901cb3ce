"""The pages of an open project, with the navigator beside them and the way onward below."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QCheckBox, QMenu, QPushButton, QStackedWidget, QWidget

from core.cycle.periods import moved_on, new_periods
from core.project.base import KeyPath
from core.project.editing import unused_name
from core.studies.registry import KINDS
from gui.cycle.new_period import NewPeriodBar
from gui.cycle.page import FollowUpPage
from gui.data.page import DataPage
from gui.document import Document
from gui.editors.controllers import ControllersPage
from gui.editors.equations import EquationsPage
from gui.editors.project_page import ProjectPage
from gui.editors.responses import ResponsesPage
from gui.editors.variables import VariablesPage
from gui.icons import icon
from gui.jobs import Jobs
from gui.navigator import Navigator, StepBar
from gui.overview import OverviewPage
from gui.project_files import ProjectFiles
from gui.report.page import ReportPage
from gui.steps import EDITORS, PageKey, Step, pages_of, steps_of
from gui.studies.forms import FORMS
from gui.studies.page import StudyPage
from gui.widgets.basics import Banner, column, commit_typing, having, panel, splitter, tooltip
from gui.widgets.page import Page

_WITH_OWN_MANUAL_PAGE = ("Data", "Variables", "Equations", "Controllers", "Report", "Follow-up")


class Workbench(QWidget):
    def __init__(self, document: Document, jobs: Jobs, files: ProjectFiles) -> None:
        super().__init__()
        self._document, self._jobs = document, jobs
        self._makers: dict[str, Callable[[], Page]] = {
            "Project": lambda: ProjectPage(document),
            "Data": lambda: DataPage(document, jobs, files, self._start_study),
            "Variables": lambda: VariablesPage(document),
            "Responses": lambda: ResponsesPage(document, files.import_model),
            "Equations": lambda: EquationsPage(document, jobs),
            "Controllers": lambda: ControllersPage(document, jobs, self._run_kind),
            "Overview": lambda: OverviewPage(document, self._show_study),
            "Report": lambda: ReportPage(document),
            "Follow-up": lambda: FollowUpPage(document, jobs),
        }
        self._pages: dict[PageKey, Page] = {}
        self.steps: dict[PageKey, Step] = {}
        self.current_key: PageKey = "Project"
        self.navigator, self.bar = Navigator(), StepBar(partial(self.turn_page, -1), self._go_on)
        self.navigator.chosen.connect(self._step_chosen)
        self.all_pages = having(
            QCheckBox("Show every page"), toolTip=tooltip("Also those that this project does not need.")
        )
        self.all_pages.toggled.connect(self._show_steps)
        self.add_study_button, menu = (
            QPushButton(icon("plus", size=16), "Add a study"),
            QMenu(self, toolTipsVisible=True),
        )
        for name, kind in KINDS.items():
            menu.addAction(kind.title, partial(self.add_study, name)).setToolTip(tooltip(kind.question))
        self.add_study_button.setMenu(menu)
        self.notice, self._stack = Banner(alarm=True), QStackedWidget()
        self.new_period = NewPeriodBar(self.run_new_period)
        side = panel(column(self.navigator, self.all_pages, self.add_study_button, margin=8, spacing=8))
        main = panel(column(self._stack, self.notice, self.new_period, self.bar, grow=self._stack, spacing=0))
        self.setLayout(column(splitter("steps", side, main, 225)))
        document.changed.connect(self._refresh)
        document.refused.connect(self.notice.say)
        document.study_failed.connect(self._show_failure)
        jobs.busy_changed.connect(self._show_steps)
        self._show_steps()
        self.show_page(self._first_page())

    def _first_page(self) -> PageKey:
        workspace = self._document.workspace
        if workspace.results:
            return "Overview"
        if workspace.data and not workspace.project.variables:
            return "Data"
        waiting = (key for key, step in self.steps.items() if step.state != "done")
        return next(waiting) if workspace.project.studies else "Project"

    @property
    def manual_page(self) -> str:
        key = self.current_key
        if isinstance(key, tuple):
            return f"{self._document.project.studies[key[1]].kind}.md"
        return f"{key.lower()}.md" if key in _WITH_OWN_MANUAL_PAGE else "workbench.md"

    def page(self, key: PageKey) -> Page:
        if key not in self._pages:
            if isinstance(key, tuple):
                page: Page = StudyPage(self._document, self._jobs, key[1], self.reveal, self._show_study)
            else:
                page = self._makers[key]()
            self._pages[key] = page
            self._stack.addWidget(page)
        return self._pages[key]

    def show_page(self, key: PageKey) -> Page:
        page = self.page(key)
        self.current_key = key
        self.notice.say()
        page.catch_up()
        self._stack.setCurrentWidget(page)
        if key in self.steps:
            self._mark_current()
        else:
            self._show_steps()
        return page

    def _show_study(self, name: str) -> StudyPage:
        page = self.show_page(("study", name))
        assert isinstance(page, StudyPage)
        return page

    def show_report(self) -> ReportPage:
        page = self.show_page("Report")
        assert isinstance(page, ReportPage)
        return page

    def turn_page(self, step: int) -> None:
        commit_typing()
        keys = list(self.steps)
        self.show_page(keys[(keys.index(self.current_key) + step) % len(keys)])

    def _onward(self) -> tuple[str, str, Callable[[], object]]:
        """The Next button's words, icon and deed."""
        key, keys = self.current_key, list(self.steps)
        if isinstance(key, tuple) and self.steps[key].state in ("ready", "stale", "running"):
            return "Next: run it", "play", self.run_current
        if isinstance(key, tuple) and self.steps[key].state == "missing":
            return "Next: what is missing", "arrow-right", lambda: self._show_study(key[1]).mend_first_problem()
        if key == "Report" and self._document.workspace.results:
            return "Save as PDF…", "file-text", lambda: self.show_report().export_pdf()
        if key == "Report":
            return "Next: run the studies", "play", self.run_current
        if key == "Follow-up":
            return "Next: the report", "file-text", self.show_report
        return f"Next: {self.steps[keys[keys.index(key) + 1]].title}", "arrow-right", partial(self.turn_page, 1)

    def _go_on(self) -> None:
        commit_typing()
        self._onward()[2]()

    def reveal(self, path: KeyPath) -> None:
        """Go to the field of a key, or failing that to the page of its table."""
        keys = pages_of(self._document.project, path)
        if not any(self.show_page(key).reveal(path) for key in keys):
            self.show_page(keys[0])

    def add_study(self, kind: str) -> None:
        name = unused_name(FORMS[kind].usual_name, self._document.used_study_names)
        if self._document.edit("Add a study", lambda project: FORMS[kind].added(project, name, kind)):
            self._show_study(name)

    def run_current(self) -> None:
        if not self._document.project.studies:
            self.add_study_button.showMenu()
        elif isinstance(self.current_key, tuple):
            self._show_study(self.current_key[1]).run()
        else:
            self.run_all()

    def run_all(self) -> None:
        for name in self._document.project.studies:
            self._show_study(name).run()

    def run_new_period(self) -> None:
        """Move the monthly studies on and run them. The follow-up then compares them with the period before."""
        commit_typing()
        workspace = self._document.workspace
        studies = list(new_periods(workspace))
        if not studies:
            self.notice.say("There is no data after the last period that was assessed. Import the new data first.")
            return
        self._document.edit("Go on to the new period", lambda project: moved_on(workspace))
        blocked = [name for name in studies if not self._run_unseen(name)]
        self.show_page(("study", blocked[0]) if blocked else "Follow-up")

    def _run_unseen(self, study: str) -> bool:
        """Whether it could be started."""
        page = self.page(("study", study))
        return isinstance(page, StudyPage) and page.run()

    def _start_study(self, kind: str) -> None:
        self._show_study(self._run_kind(kind))

    def _run_kind(self, kind: str) -> str:
        """Run a study of this kind without leaving the page, unless something stops it."""
        if not any(study.kind == kind for study in self._document.project.studies.values()):
            self.add_study(kind)
        name = next(name for name, study in self._document.project.studies.items() if study.kind == kind)
        if not self._run_unseen(name):
            self._show_study(name)
        return name

    def _show_failure(self, study: str, message: str) -> None:
        if study in self._document.project.studies:
            self._show_study(study).failure.say(message)

    def _step_chosen(self, key: PageKey) -> None:
        key = tuple(key) if isinstance(key, list) else key  # a signal turns a tuple into a list
        if key != self.current_key:
            self.show_page(key)

    def _refresh(self) -> None:
        self.notice.say()
        studies = self._document.project.studies
        for key in [key for key in self._pages if isinstance(key, tuple) and key[1] not in studies]:
            self._stack.removeWidget(page := self._pages.pop(key))
            page.deleteLater()
        self._show_steps()
        if self.current_key not in self.steps:
            self.show_page(self._first_page())

    def _show_steps(self) -> None:
        also: set[PageKey] = {self.current_key, *(EDITORS if self.all_pages.isChecked() else ())}
        self.steps = {step.key: step for step in steps_of(self._document.workspace, self._jobs.titles, also)}
        self._mark_current()

    def _mark_current(self) -> None:
        self.new_period.offer(self._document.workspace, insist=self.current_key == "Follow-up")
        self.new_period.run_button.setEnabled(not set(self._jobs.titles) & set(self._document.project.studies))
        self.navigator.show_steps(list(self.steps.values()), self.current_key)
        if step := self.steps.get(self.current_key):
            self.bar.show_step(step, step.key == next(iter(self.steps)), *self._onward()[:2])
