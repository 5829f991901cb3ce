"""The unit's findings, money and verdicts at a glance."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QFrame, QWidget

from core.results.business_case import BusinessCase
from core.results.choices import decision
from core.studies.registry import kind_of
from gui.document import Document
from gui.results.views import Blocks, bullet_list, money_tiles, verdict_badge
from gui.steps import study_title
from gui.widgets.basics import Item, button, clear, column, heading, label, panel, row, scrolling
from gui.widgets.page import Page

_CHART_WIDTH, _FINDINGS_SHOWN = 600, 3
_ACTIONS_SHOWN, _CARDS_BESIDE_ACTIONS = 4, 2


class OverviewPage(Page):
    def __init__(self, document: Document, show_study: Callable[[str], object]) -> None:
        super().__init__(document)
        self._show_study, self._body = show_study, column()
        self.setLayout(column(heading("Overview"), self._body, grow=self._body, margin=8))

    def refresh(self) -> None:
        workspace = self.document.workspace
        case = BusinessCase(workspace.results, workspace.project.report)
        names = list(dict.fromkeys([*(name for name, _ in case.by_size), *workspace.project.studies]))
        summary = self._decision(case) if workspace.results else [label("No study has been run yet.", 1.15)]
        left: list[Item] = [label(workspace.project.title, 1.2, bold=True), *summary]
        right: list[Item] = [*map(self._card, names)]
        if workspace.results:
            (right if len(names) <= _CARDS_BESIDE_ACTIONS else left).extend(self._actions(case))
        halves = row(column(*left, None, spacing=10), column(*right, None, spacing=10), margin=14)
        halves.setSpacing(24)
        halves.setStretch(0, 3)
        halves.setStretch(1, 2)
        clear(self._body)
        self._body.addWidget(scrolling(panel(halves), paper=True))

    def _decision(self, case: BusinessCase) -> list[Item]:
        lead = case.lead
        findings = bullet_list("Findings", [*lead.highlights, *lead.findings][:_FINDINGS_SHOWN])
        what_pays = decision(case.appraisal)
        in_bold = [label(what_pays, bold=True)] if what_pays else []
        return [money_tiles(lead), *in_bold, Blocks([lead.chart] if lead.chart else [], _CHART_WIDTH), *findings]

    def _actions(self, case: BusinessCase) -> list[Item]:
        actions = case.ranked_actions()[:_ACTIONS_SHOWN]
        lines = [case.results[name].action_line(action) for name, action in actions]
        return [*bullet_list(case.lead.actions_title, lines), label(case.lead.actions_note, faint=True)]

    def _card(self, name: str) -> QWidget:
        workspace = self.document.workspace
        kind, result = kind_of(workspace.project, name), workspace.results.get(name)
        title: list[Item] = [label(study_title(workspace.project, name), 1.05, bold=True, wrap=False)]
        lines = [label(kind.question, faint=True), label("Not run yet.", faint=True)]
        if result:
            title.append(verdict_badge(result))
            lines = [label(result.headline), *(label(reason, faint=True) for reason in result.further_reasons[:1])]
        if workspace.is_stale(name):
            lines.append(label("Stale: its inputs have changed since.", bold=True))
        card = QFrame()
        card.setFrameShape(QFrame.Shape.StyledPanel)
        card.setLayout(column(row(*title, None, button("Open", partial(self._show_study, name))), *lines, margin=10))
        return card
