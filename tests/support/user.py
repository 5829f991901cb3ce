"""Drives the real window with clicks and keys. Only the system's file choosers and message boxes are replaced."""

from PySide6.QtCore import QPoint, QPointF, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QComboBox, QFileDialog, QLabel, QPushButton

from gui.data.import_dialog import ImportDialog
from gui.widgets import dialogs
from gui.window import MainWindow
from tests.support.commands import pdf_pages

LEFT = Qt.MouseButton.LeftButton


class User:
    def __init__(self, qtbot, monkeypatch):
        self.qtbot = qtbot
        self.errors, self.questions, self.answers, self.paths = [], [], [], []
        monkeypatch.setattr(dialogs, "show_error", lambda parent, message: self.errors.append(message))
        monkeypatch.setattr(dialogs, "ask", self._answer)
        monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(self.paths.pop(0)), ""))
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(self.paths.pop(0)), ""))
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(self.paths.pop(0))], ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(self.paths.pop(0)))
        self.window = MainWindow()
        self.window.resize(1366, 730)
        self.window.show()
        self.window.activateWindow()
        self.document = self.window.document

    def _answer(self, parent, question, answers, at=None):
        self.questions.append(question)
        answer = self.answers.pop(0) if self.answers else "Discard"
        assert answer in answers, (question, answers)
        return answer

    def leave(self):
        self.answers.clear()
        self.window.close()
        self.window.deleteLater()
        self.qtbot.wait(10)

    @property
    def project(self):
        return self.document.project

    @property
    def notice(self):
        return self.window.workbench.notice.text()

    def command(self, name, path=None):
        self.paths += [path] * (path is not None)
        assert self.window.commands[name].isEnabled()
        self.window.commands[name].trigger()
        QApplication.processEvents()

    def click(self, widget):
        assert widget.isVisible() and widget.isEnabled()
        QTest.mouseClick(widget, LEFT, pos=QPoint(6, widget.height() // 2))

    def press(self, page, text):
        self.click(next(b for b in page.findChildren(QPushButton) if text in b.text() and b.isVisible()))

    def go_to(self, key):
        workbench = self.window.workbench
        if key not in workbench.steps:
            self.click(workbench.all_pages)
        QTest.mouseClick(
            workbench.navigator.viewport(),
            LEFT,
            pos=workbench.navigator.visualItemRect(workbench.navigator.items[key]).center(),
        )
        assert workbench.current_key == key
        QApplication.processEvents()
        return workbench.page(key)

    def go_on(self, words):
        """Press the Next button, which should say this."""
        button = self.window.workbench.bar.next_button
        assert words in button.text()
        self.click(button)
        self.wait_for_jobs()
        return self.window.workbench.page(self.window.workbench.current_key)

    def type_in(self, form, path, text):
        form.reveal(path)
        field = form.field(path)
        if isinstance(field, QComboBox):
            self.choose(field, text)
        else:
            field.selectAll()
            QTest.keyClick(field, Qt.Key.Key_Delete)
            QTest.keyClicks(field, text)
            QTest.keyClick(field, Qt.Key.Key_Return)
        QApplication.processEvents()

    def choose(self, combo, text):
        position = next(i for i in range(combo.count()) if combo.itemText(i).startswith(text))
        combo.setCurrentIndex(position)
        combo.activated.emit(position)

    def fill(self, grid, path, text):
        """Select a cell, press F2, and type or choose."""
        assert grid.isVisible() and grid.reveal(path), path
        QTest.keyClick(grid, Qt.Key.Key_F2)
        editor = grid.indexWidget(grid.currentIndex())
        if isinstance(editor, QComboBox):
            self.choose(editor, text)
        else:
            QTest.keyClicks(editor, text)
            QTest.keyClick(editor, Qt.Key.Key_Return)
        self.qtbot.wait(1)

    def add_row(self, page, table, name, **cells):
        """Add a row to one of the equation editor's tables. A key of `value` is the entry itself."""
        self.click(page.add_buttons[table])
        grid = page.grids[table]
        self.fill(grid, grid.cells.binding(grid.currentIndex()).path, name)
        for key, text in cells.items():
            self.fill(grid, (*table, name) if key == "value" else (*table, name, key), text)

    def add_study(self, title):
        next(a for a in self.window.workbench.add_study_button.menu().actions() if title in a.text()).trigger()
        return self.window.workbench.page(self.window.workbench.current_key)

    def importing(self, action, correct=lambda dialog: None):
        """Do something that opens the import preview, and accept the preview."""

        def accept():
            dialog = QApplication.activeModalWidget()
            if not isinstance(dialog, ImportDialog):
                QTimer.singleShot(20, accept)
                return
            try:
                correct(dialog)
                self.qtbot.waitUntil(dialog.import_button.isEnabled)
                self.click(dialog.import_button)
            finally:
                if dialog.isVisible():
                    dialog.reject()

        QTimer.singleShot(20, accept)
        action()
        QApplication.processEvents()

    def drag(self, trends, start, end):
        """Drag across the first trend, between two positions on its time axis."""
        box = trends.plots[0].vb
        points = [
            trends.mapFromScene(box.mapViewToScene(QPointF(x, box.viewRect().center().y())))
            for x in (start, (start + end) / 2, end)
        ]
        QTest.mousePress(trends.viewport(), LEFT, pos=points[0])
        for point in points[1:]:
            self.qtbot.wait(30)
            QTest.mouseMove(trends.viewport(), point)
        QTest.mouseRelease(trends.viewport(), LEFT, pos=points[-1])
        self.qtbot.wait(10)

    def wait_for_jobs(self):
        self.qtbot.waitUntil(lambda: not self.window.jobs.titles, timeout=300_000)
        self.qtbot.wait(10)

    def run(self, study):
        page = self.go_to(("study", study))
        self.click(page.run_button)
        assert self.window.jobs.titles == [study], [page.problems.item(i).text() for i in range(page.problems.count())]
        self.wait_for_jobs()
        assert page.failure.text() == ""
        return page

    def text_on(self, page):
        return " ".join(label.text() for label in page.findChildren(QLabel) if label.isVisible())

    def report(self, path):
        page = self.go_to("Report")
        self.paths.append(path)
        self.click(page.pdf_button)
        return pdf_pages(path)
