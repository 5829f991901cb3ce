"""The matrix of responses, each cell with its step curve, and the form of the chosen cell."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QKeySequence, QPainter, QPen
from PySide6.QtWidgets import QApplication, QHeaderView, QStyle, QStyledItemDelegate, QTableWidget, QTableWidgetItem

from core.errors import InputError
from core.model.responses import steady_gain, step_response, usual_settling
from core.project.base import KeyPath
from core.project.description import Project
from core.project.editing import response_of, with_model, with_response
from core.project.responses import UNCERTAINTY_KEYS, Response
from core.results.blocks import Matrix, MatrixCell
from core.results.formatting import number
from gui.charts.enlarged import HOW_TO_ENLARGE, curve_chart, enlarge
from gui.charts.matrix import paint_cell_with_axis
from gui.document import Document
from gui.theme import look
from gui.widgets.asking import clarified
from gui.widgets.basics import button, column, having, heading, label, panel, row, scrolling, splitter
from gui.widgets.binding import Binding, bound, fixed
from gui.widgets.form import Form
from gui.widgets.page import Page
from gui.widgets.tables import Index

_CURVE_POINTS = 200
_ORIGINS = {"identify": "Identified from the data", "typed": "Typed", "none": "No effect"}


class _CurveDelegate(QStyledItemDelegate):
    def __init__(self, page: "ResponsesPage") -> None:
        super().__init__(page)
        self._page = page

    def paint(self, painter: QPainter, option: Any, index: Index) -> None:
        colours, frame, curves = look(), QRectF(option.rect), self._page.curves
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(frame, QColor(colours.tint))
            painter.setPen(QPen(QColor(colours.accent), 2))
            painter.drawRect(frame.adjusted(1, 1, -1, -1))
        cell = curves.cell(curves.rows[index.row()], curves.columns[index.column()])
        if cell and cell.x is not None:
            paint_cell_with_axis(painter, frame, cell, curves, colours, None)
        else:
            painter.setPen(QColor(colours.faint))
            painter.drawText(frame, index.data() or "", Qt.AlignmentFlag.AlignCenter)
        painter.restore()


class ResponsesPage(Page):
    def __init__(self, document: Document, import_model: Callable[[], object]) -> None:
        super().__init__(document)
        self.matrix = having(QTableWidget(), tabKeyNavigation=False, accessibleName="Responses")
        self.matrix.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.matrix.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.matrix.setItemDelegate(_CurveDelegate(self))
        self.curves = Matrix(title="", rows=[], columns=[], cells=[], end=1, time_unit="")
        for header, size in ((self.matrix.horizontalHeader(), 165), (self.matrix.verticalHeader(), 130)):
            header.setMinimumSectionSize(size)
            header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.matrix.verticalHeader().setMaximumWidth(200)
        self.matrix.currentCellChanged.connect(self._show_cell)
        paste = self.matrix.addAction("Paste gains", QKeySequence(QKeySequence.StandardKey.Paste), self.paste_gains)
        paste.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.matrix.addAction("Enlarge", self._enlarge)
        self.matrix.activated.connect(lambda: self._enlarge())
        self.matrix.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.form, self._title, self._advice = Form(document), label(bold=True), label(faint=True)
        self.keep_button = button(
            "Keep the identified model",
            self._keep,
            "Later runs then use these responses, with their uncertainty, and do not fit again.",
        )
        tools = row(heading("Responses"), None, self.keep_button, button("Import a DMCplus model…", import_model))
        panes = splitter(
            "responses", scrolling(panel(column(self._title, self.form, None, margin=4))), self.matrix, 320
        )
        self.setLayout(column(tools, self._advice, panes, grow=panes, margin=8))

    @property
    def _sources(self) -> list[str]:
        return [*self.document.project.inputs, *self.document.project.disturbances]

    def _stated(self, project: Project, output: str, source: str) -> Response | None:
        return response_of(project, output, source, self.document.data is not None)

    def _identified(self) -> dict[tuple[str, str], Response]:
        """What the latest fit found for the cells that are still to be identified."""
        project, found = self.document.project, {}
        for result in sorted(self.document.workspace.results.values(), key=lambda result: result.origin.finished):
            for output, cells in result.model_cells.items():
                for source, keys in cells.items():
                    if output in project.outputs and (cell := self._stated(project, output, source)) and cell.identify:
                        found[output, source] = Response(**keys)
        return found

    def refresh(self) -> None:
        project, sources, identified = self.document.project, self._sources, self._identified()
        sample_time = project.sample_time or 1.0
        self.matrix.setRowCount(len(project.outputs))
        self.matrix.setColumnCount(len(sources))
        self.matrix.setVerticalHeaderLabels(list(project.outputs))
        self.matrix.setHorizontalHeaderLabels(sources)
        cells = {(y, u): identified.get((y, u), self._stated(project, y, u)) for y in project.outputs for u in sources}
        drawn = {pair: cell for pair, cell in cells.items() if cell and not cell.identify}
        end = 1.25 * usual_settling(drawn, sample_time) + 2 * sample_time
        times = np.linspace(0, end, _CURVE_POINTS)
        shown = []
        for position, (pair, cell) in enumerate(cells.items()):
            if pair in drawn:
                caption = _described(drawn[pair], pair in identified, sample_time)
                shown.append(MatrixCell(caption=caption, x=times, y=step_response(drawn[pair], times, sample_time)))
            else:
                shown.append(MatrixCell(caption="To be identified" if cell else "No effect"))
            self.matrix.setItem(*divmod(position, len(sources)), QTableWidgetItem(shown[-1].caption))
        self.curves = Matrix(
            title="Responses",
            rows=list(project.outputs),
            columns=sources,
            cells=shown,
            end=end,
            time_unit=project.time_unit,
        )
        self.keep_button.setVisible(bool(identified))
        self._advice.setText(
            "How each output (row) answers a unit step in each input or disturbance (column). "
            f"Gains paste from Excel. {HOW_TO_ENLARGE}"
            if cells
            else "Import the controller's model. To type one instead, first give it an output and an input."
        )
        if cells and self.matrix.currentRow() < 0:
            self.matrix.setCurrentCell(0, 0)
        self._show_cell()

    def _enlarge(self) -> None:
        if (index := self.matrix.currentIndex()).isValid():
            output, source = self.curves.rows[index.row()], self.curves.columns[index.column()]
            enlarge(self, curve_chart(self.curves, output, source))

    def reveal(self, path: KeyPath) -> bool:
        outputs, sources = list(self.document.project.outputs), self._sources
        if found := len(path) > 1 and path[1] in outputs:
            source = sources.index(str(path[2])) if len(path) > 2 and path[2] in sources else 0
            self.matrix.setCurrentCell(outputs.index(str(path[1])), source)
            self.matrix.setFocus()
        return found

    def _show_cell(self) -> None:
        project, at = self.document.project, (self.matrix.currentRow(), self.matrix.currentColumn())
        if not (0 <= at[0] < len(project.outputs) and 0 <= at[1] < len(self._sources)):
            self._title.clear()
            self.form.show_bindings([])
            return
        output, source = list(project.outputs)[at[0]], self._sources[at[1]]
        self._title.setText(f"{source} on {output}")
        self.form.show_bindings(self._bindings(project, output, source))

    def _bindings(self, project: Project, output: str, source: str) -> list[Binding]:
        has_data, table = self.document.data is not None, ("responses", output, source)
        cell, fitted = self._stated(project, output, source), self._identified().get((output, source))
        origin = "none" if cell is None else "identify" if cell.identify else "typed"
        shown = cell if origin == "typed" else fitted
        # What the engineer changes is no longer what the data showed, so the data's errors do not apply.
        keys = {k: v for k, v in shown.plain().items() if k not in UNCERTAINTY_KEYS} if shown else {"gain": 1.0}
        if shown and shown.gain_error and not shown.error_pattern:
            keys["gain_error"] = shown.gain_error

        def with_origin(project: Project, new: str) -> Project:
            return with_response(
                project, output, source, {"identify": {"identify": True}, "typed": keys}.get(new), has_data
            )

        def field(key: str, unit: str = "") -> Binding:
            """Typing in any field makes the cell a typed one."""

            def write(project: Project, value: Any) -> Project:
                changed = {name: v for name, v in (keys | {key: value}).items() if v is not None}
                return with_response(
                    project, output, source, None if key == "gain" and value is None else changed, has_data
                )

            return bound(
                Response,
                table,
                key,
                unit,
                read=lambda project: shown and _tidy(getattr(shown, key), shown),
                write=write,
            )

        origins = {name: title for name, title in _ORIGINS.items() if has_data or name != "identify" or origin == name}
        if cell and cell.error_pattern:
            origins["typed"] = "Locked" if cell.locked else "Accepted from a fit"
        tip = "With data, a gain alone is enough to price new set points. Add a lag to price better control too."
        choice = Binding(table, "Source", "choice", tip, origins, read=lambda project: origin, write=with_origin)
        time = project.time_unit
        if shown and shown.steps:
            return [
                choice,
                fixed("Tabulated", f"{len(shown.steps)} values"),
                field("steps"),
                field("step_interval", time),
                field("integrating"),
            ]
        units = [project.variables[name].unit for name in (output, source)]
        gain = field("gain", " per ".join(units) if all(units) else "")
        return [
            choice,
            replace(gain, tip=f"{gain.tip} {tip}"),
            *(field(key, time) for key in ("lag", "lag2", "lead", "delay")),
            field("gain_error"),
            field("integrating"),
            field("denominator"),
            replace(
                field("steps"),
                write=lambda p, steps: with_response(p, output, source, {"steps": steps}, has_data),
            ),
        ]

    def paste_gains(self) -> None:
        """A block from Excel, from the chosen cell on. Typed lags stay, and a blank or 0 means no effect."""
        block = [line.split("\t") for line in QApplication.clipboard().text().splitlines()]
        outputs = list(self.document.project.outputs)[max(self.matrix.currentRow(), 0) :]
        sources, has_data = self._sources[max(self.matrix.currentColumn(), 0) :], self.document.data is not None

        def pasted(project: Project) -> Project:
            if len(block) > len(outputs) or any(len(line) > len(sources) for line in block):
                raise InputError("The pasted range is larger than the matrix from this cell on. Copy only the gains.")
            pairs, entries = [], []
            for output, line in zip(outputs, block, strict=False):
                for source, text in zip(sources, line, strict=False):
                    pairs.append((output, source))
                    entries.append((Binding((), f"Gain of {source} on {output}", "number"), text))
            for pair, (binding, _), text in zip(pairs, entries, clarified(entries, self.matrix), strict=True):
                gain = binding.parsed(text)
                cell = self._stated(project, *pair)
                kept = cell.plain() if cell and not (cell.identify or cell.steps) else {}
                keys = {key: value for key, value in kept.items() if key not in UNCERTAINTY_KEYS} | {"gain": gain}
                project = with_response(project, *pair, keys if gain else None, has_data)
            return project

        self.document.edit("Paste gains", pasted)

    def _keep(self) -> None:
        model: dict[str, dict[str, dict[str, Any]]] = {}
        for (output, source), cell in self._identified().items():
            model.setdefault(output, {})[source] = cell.plain()
        self.document.edit("Keep the identified model", lambda project: with_model(project, model))


def _tidy(value: Any, cell: Response) -> Any:
    return float(f"{value:.5g}") if isinstance(value, float) and cell.error_pattern else value


def _described(cell: Response, identified: bool, sample_time: float) -> str:
    kind = "slope" if cell.integrating else "gain"
    lags = " + ".join(number(lag, 3) for lag in (cell.lag, cell.lag2) if lag)
    details = [
        "tabulated" if cell.steps else "",
        "second order" if cell.denominator else "",
        f"lag {lags}" if lags else "",
        f"lead {number(cell.lead, 3)}" if cell.lead else "",
        f"dead time {number(cell.delay, 3)}" if cell.delay else "",
        "gain only" if cell.gain_only else "",
    ]
    origin = "Identified" if identified else "Locked" if cell.locked else "Accepted" if cell.accepted else "Typed"
    first = f"{origin}: {kind} {number(steady_gain(cell, sample_time))}"
    return f"{first}\n{', '.join(filter(None, details))}"
