"""The project's title, units and economics."""

from core.project.base import KeyPath
from core.project.description import Economics, Project
from gui.document import Document
from gui.manual import Guide
from gui.widgets.basics import column, heading, label, panel, splitter
from gui.widgets.binding import bound
from gui.widgets.form import Form
from gui.widgets.page import Page


class ProjectPage(Page):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.form = Form(document)
        advice = label("Changing the time unit converts nothing.", faint=True)
        fields = panel(column(self.form, advice, None, margin=8))
        panes = splitter("project", fields, Guide("workbench.md"), 560)
        self.setLayout(column(heading("Project"), panes, grow=panes, margin=8))

    def refresh(self) -> None:
        project, data = self.document.project, self.document.data
        usual = data and data.sample_seconds and data.sample_seconds / project.seconds_per_unit
        self.form.show_bindings(
            [
                *(bound(Project, (), key) for key in ("title", "description", "time_unit")),
                bound(Project, (), "sample_time", project.time_unit, default=usual),
                *(bound(Economics, ("economics",), key) for key in ("currency", "hours_per_year", "backoff")),
            ]
        )

    def reveal(self, path: KeyPath) -> bool:
        return self.form.reveal(path)
