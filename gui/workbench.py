"""The navigator and the pages of an open project."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu, QPushButton, QStackedWidget, QTreeWidget, QTreeWidgetItem, QWidget

from core.project.base import KeyPath
from core.project.description import ROLES
from core.project.editing import unused_name
from core.studies.registry import KINDS
from gui.data.page import DataPage
from gui.document import Document
from gui.editors.controllers import ControllersPage
from gui.editors.equations import EquationsPage
from gui.editors.project_page import ProjectPage
from gui.editors.responses import ResponsesPage
from gui.editors.variables import VariablesPage
from gui.jobs import Jobs
from gui.project_files import ProjectFiles
from gui.report.page import ReportPage
from gui.studies.forms import FORMS
from gui.studies.page import StudyPage
from gui.widgets.basics import Banner, column, having, panel, splitter, tooltip
from gui.widgets.page import Page

# A page is named by its title, and a study's by ("study", its name).
PageKey = str | tuple[str, str]
_MANUAL_PAGES = {"Data": "data.md", "Equations": "equations.md", "Report": "report.md"}


class Workbench(QWidget):
    def __init__(self, document: Document, jobs: Jobs, files: ProjectFiles) -> None:
        super().__init__()
        self._document, self._jobs = document, jobs
        self._makers: dict[str, Callable[[], Page]] = {
            "Project": lambda: ProjectPage(document),
            "Data": lambda: DataPage(document, jobs, files, lambda: self.show_page("Variables"), self._start_study),
            "Variables": lambda: VariablesPage(document),
            "Responses": lambda: ResponsesPage(document, files.import_model),
            "Equations": lambda: EquationsPage(document, jobs),
            "Controllers": lambda: ControllersPage(document, self._run_kind),
            "Report": lambda: ReportPage(document),
        }
        self._pages: dict[PageKey, Page] = {}
        self._items: dict[PageKey, QTreeWidgetItem] = {}
        self.current_key: PageKey = "Project"
        self.navigator = having(
            QTreeWidget(), headerHidden=True, rootIsDecorated=False, itemsExpandable=False, indentation=14
        )
        self.navigator.setAccessibleName("Pages")
        self.navigator.setStyleSheet("QTreeView::item { padding: 4px }")
        self.navigator.currentItemChanged.connect(self._item_chosen)
        self.add_study_button, menu = QPushButton("Add a study"), QMenu(self, toolTipsVisible=True)
        for name, kind in KINDS.items():
            menu.addAction(kind.title, partial(self.add_study, name)).setToolTip(tooltip(kind.question))
        self.add_study_button.setMenu(menu)
        self.run_button = QPushButton("▶  Run  (F5)")
        self.run_button.clicked.connect(self.run_current)
        self.notice, self._stack = Banner(alarm=True), QStackedWidget()
        side = panel(column(self.navigator, self.add_study_button, self.run_button))
        main = panel(column(self.notice, self._stack, grow=self._stack))
        self.setLayout(column(splitter("navigator", side, main, 170), margin=6))
        document.changed.connect(self._refresh)
        document.refused.connect(self.notice.say)
        document.study_failed.connect(self._show_failure)
        jobs.busy_changed.connect(self._list_pages)
        self._list_pages()
        self.show_page(self._first_page())

    def _first_page(self) -> PageKey:
        project = self._document.project
        if project.studies and project.variables:
            return "study", next(iter(project.studies))
        return "Data" if self._document.data else "Project"

    @property
    def manual_page(self) -> str:
        key = self.current_key
        if isinstance(key, tuple):
            return f"{self._document.project.studies[key[1]].kind}.md"
        return _MANUAL_PAGES.get(key, "workbench.md")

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
        self.navigator.setCurrentItem(self._items[key])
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
        keys = list(self._items)
        self.show_page(keys[(keys.index(self.current_key) + step) % len(keys)])

    def reveal(self, path: KeyPath) -> None:
        """Go to the field of a key, or failing that to the page of its table."""
        of_variables: list[PageKey] = ["Equations", "Variables"] if self._document.project.states else ["Variables"]
        owners: dict[str | int, list[PageKey]] = {
            **dict.fromkeys(ROLES, of_variables),
            **{table: ["Equations"] for table in ("states", "parameters", "equations", "algebraic", "model", "plant")},
            "economics": ["Equations", "Project"],
            "responses": ["Responses"],
            "controllers": ["Controllers"],
            "data": ["Data"],
            "loops": [("study", name) for name, s in self._document.project.studies.items() if s.kind == "survey"],
            "studies": [("study", str(name)) for name in path[1:2]],
        }
        keys = owners.get(path[0], ["Project"])
        if not any(self.show_page(key).reveal(path) for key in keys):
            self.show_page(keys[0])

    def add_study(self, kind: str) -> None:
        name = unused_name(FORMS[kind].usual_name, self._document.used_study_names)
        if self._document.edit("Add a study", lambda project: FORMS[kind].added(project, name, kind)):
            self._show_study(name)

    def run_current(self) -> None:
        studies = list(self._document.project.studies)
        if not studies:
            self.add_study_button.showMenu()
        elif isinstance(self.current_key, tuple):
            self._show_study(self.current_key[1]).run()
        else:
            self.run_all()

    def run_all(self) -> None:
        for name in self._document.project.studies:
            self._show_study(name).run()

    def _start_study(self, kind: str) -> None:
        self._show_study(self._run_kind(kind))

    def _run_kind(self, kind: str) -> str:
        """Run a study of this kind without leaving the page, unless something stops it."""
        if not any(study.kind == kind for study in self._document.project.studies.values()):
            self.add_study(kind)
        name = next(name for name, study in self._document.project.studies.items() if study.kind == kind)
        page = self.page(("study", name))
        if isinstance(page, StudyPage) and not page.run():
            self._show_study(name)
        return name

    def _show_failure(self, study: str, message: str) -> None:
        if study in self._document.project.studies:
            self._show_study(study).failure.say(message)

    def _item_chosen(self, item: QTreeWidgetItem | None) -> None:
        key = next((key for key, known in self._items.items() if known is item), None)
        if key and key != self.current_key:
            self.show_page(key)

    def _refresh(self) -> None:
        self.notice.say()
        self._list_pages()
        for key in [key for key in self._pages if key not in self._items]:
            self._stack.removeWidget(page := self._pages.pop(key))
            page.deleteLater()
        if self.current_key not in self._items:
            self.show_page(self._first_page())

    def _list_pages(self) -> None:
        workspace = self._document.workspace
        studies: list[PageKey] = [("study", name) for name in workspace.project.studies]
        keys = [*list(self._makers)[:-1], *studies, "Report"]
        if keys != list(self._items):
            self.navigator.blockSignals(True)
            self.navigator.clear()
            self._items = {key: QTreeWidgetItem(self.navigator, [key]) for key in keys[:-1] if isinstance(key, str)}
            group = QTreeWidgetItem(self.navigator, ["Studies"])
            group.setFlags(Qt.ItemFlag.ItemIsEnabled)
            self._items |= {key: QTreeWidgetItem(group) for key in studies}
            self._items["Report"] = QTreeWidgetItem(self.navigator, ["Report"])
            self.navigator.expandAll()
            if self.current_key in self._items:
                self.navigator.setCurrentItem(self._items[self.current_key])
            self.navigator.blockSignals(False)
        for name in workspace.project.studies:
            state = "running" if name in self._jobs.titles else "stale" if workspace.is_stale(name) else ""
            state = state or "not run" * (name not in workspace.results)
            self._items["study", name].setText(0, f"{name} ({state})" if state else name)
