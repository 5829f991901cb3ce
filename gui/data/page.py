"""The data view: tags, trends, and the periods that studies use or leave out."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QComboBox, QStackedWidget, QTabWidget

from core.data.dataset import Dataset
from core.data.overview import overview
from core.data.timeline import Timeline
from core.errors import InputError
from core.project.base import KeyPath
from core.project.description import Project
from core.studies.data_section import limit_rules
from core.studies.registry import kind_of
from gui.data.tags import tag_rows, variable_of
from gui.data.trends import MOST_TRENDS, Marked, Shown, Trends
from gui.document import Document
from gui.project_files import ProjectFiles
from gui.widgets.basics import button, column, having, heading, label, panel, row, splitter
from gui.widgets.binding import Binding, bound, fixed
from gui.widgets.grid import Grid, Rows
from gui.widgets.page import Page

_EXCLUDE: KeyPath = ("data", "exclude")
_EXCLUDED_SHADE = 7


class DataPage(Page):
    def __init__(self, document: Document, files: ProjectFiles, show_variables: Callable[[], object]) -> None:
        super().__init__(document)
        self._files, self._summary = files, label(faint=True)
        self._drag_targets: list[KeyPath] = []
        self.tags = Grid(document, lambda project: tag_rows(project, document.data) if document.data else ())
        self.tags.selectionModel().selectionChanged.connect(self._show_trends)
        self.periods = Grid(document, self._period_rows)
        self.tabs = QTabWidget()
        advice = label("Give each tag that matters its role. Select tags to see their trends.", faint=True)
        tools = row(advice, button("Next: limits and prices", show_variables), grow=advice)
        self.tabs.addTab(panel(column(self.tags, tools, margin=4)), "Tags")
        advice = label("Drag across a trend to set a period, or type it. Delete clears it.", faint=True)
        self.tabs.addTab(panel(column(self.periods, advice, margin=4)), "Periods")
        self.trends, self.drag_mode = Trends(), having(QComboBox(), accessibleName="Dragging")
        self.drag_mode.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.drag_mode.currentIndexChanged.connect(lambda position: setattr(self.trends, "marking", position > 0))
        self.trends.period_set.connect(self._set_period)
        tools = row(label("Dragging", wrap=False), self.drag_mode, button("Show all", self.trends.show_all), None)
        self._views = QStackedWidget()
        nothing = label(
            "There is no data yet. Import a historian export, drop one on this window, or paste a range from Excel.",
            1.1,
        )
        self._views.addWidget(panel(column(nothing, None, margin=20)))
        self._views.addWidget(splitter("data", self.tabs, panel(column(tools, self.trends)), 430))
        tools = row(
            heading("Data"), self._summary, button("Import…", files.import_data), button("Paste…", files.paste_data),
            grow=self._summary,
        )  # fmt: skip
        self.setLayout(column(tools, self._views, margin=8))

    def refresh(self) -> None:
        data = self.document.data
        self._views.setCurrentIndex(data is not None)
        self._summary.setText(f"{data.source}: {overview(data)}" if data else "")
        self.tags.refresh()
        self.periods.refresh()
        targets = {(): "Pans (the wheel zooms)", _EXCLUDE: "Excludes a period"}
        targets |= {
            b.path: f"Sets the {b.label.lower()} of {b.path[1]}" for b in self._study_periods(self.document.project)
        }
        if list(targets) != self._drag_targets:
            self._drag_targets = list(targets)
            self.drag_mode.clear()
            self.drag_mode.addItems(list(targets.values()))
        self._show_trends()

    def reveal(self, path: KeyPath) -> bool:
        if path == ("data", "date_order") and self.document.data:
            self._files.import_data([Path(file) for file in self.document.project.data.files if Path(file).is_file()])
        return True

    def _study_periods(self, project: Project) -> list[Binding]:
        bindings = []
        for name in project.studies:
            settings = kind_of(project, name).settings
            bindings += [bound(settings, ("studies", name), key) for key in settings.model_fields]
        return [binding for binding in bindings if binding.kind == "period"]

    def _periods(self, project: Project) -> list[tuple[str, Binding]]:
        excluded = [Binding((*_EXCLUDE, index), "Excluded", "period") for index in range(len(project.data.exclude))]
        return [(f"{b.label} of {b.path[1]}", b) for b in self._study_periods(project)] + [
            ("Excluded", b) for b in excluded
        ]

    def _period_rows(self, project: Project) -> Rows:
        def appended(project: Project, period: object) -> Project:
            return project.edited({_EXCLUDE: [*project.data.exclude, period]}) if period else project

        another = Binding(_EXCLUDE, "", "period", read=lambda project: None, write=appended)
        periods = [*self._periods(project), ("Exclude another", another)]
        return [[fixed("Period", title, b.tip), replace(b, label="From … to …")] for title, b in periods]

    def _show_trends(self) -> None:
        project, data = self.document.project, self.document.data
        if data is None:
            return
        timeline, marked = Timeline.of(data, project), []
        for index, (title, binding) in enumerate(self._periods(project)):
            if isinstance(period := binding.value(project), tuple | list):
                shade = _EXCLUDED_SHADE if binding.path[:2] == _EXCLUDE else 1 + index % 3
                with suppress(InputError):  # the study names a period that does not fit the data
                    marked.append(Marked(title, timeline.bounds((period[0], period[1])), shade, binding.path))
        chosen = self.tags.selected_rows()[:MOST_TRENDS] or range(min(3, len(data.tags)))
        self.trends.show_tags([_shown(project, data, index) for index in chosen], timeline, marked)

    def _set_period(self, path: KeyPath, first: float, last: float) -> None:
        project, data = self.document.project, self.document.data
        if data is None:
            return
        timeline = Timeline.of(data, project)
        period = [timeline.moment_at(min(max(end, timeline.start), timeline.end)) for end in (first, last)]
        path = tuple(path) or self._drag_targets[self.drag_mode.currentIndex()]
        self.document.edit("Set a period", {path: [*project.data.exclude, period] if path == _EXCLUDE else period})


def _shown(project: Project, data: Dataset, index: int) -> Shown:
    tag = data.tags[index]
    name = variable_of(project, data, tag)
    title = tag.name if name in (None, tag.name, tag.short_name) else f"{name}: {tag.name}"
    return Shown(tag, title, limit_rules(project.variables[name]) if name else [])
