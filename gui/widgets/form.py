"""Labelled fields, each bound to a project key."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QCompleter, QFormLayout, QLabel, QLineEdit, QToolTip, QWidget

from core.errors import InputError
from core.project.base import KeyPath
from gui.document import Document
from gui.widgets.asking import clarified, corner_below
from gui.widgets.basics import having, tooltip
from gui.widgets.binding import Binding
from gui.widgets.spelling import two_way_numbers


def typed_into(document: Document, binding: Binding, text: str, field: QWidget) -> bool:
    try:
        (meant,) = clarified([(binding, text)], field)
    except InputError as error:
        document.refused.emit(str(error))
        return False
    if done := document.edit(f"Set {binding.label}", lambda project: binding.applied(project, binding.parsed(meant))):
        echo = binding.echo(meant)
        document.understood.emit(echo)
        if echo and two_way_numbers(meant):
            QToolTip.showText(corner_below(field), tooltip(echo), field)
    return done


class Form(QWidget):
    folding_changed = Signal(bool)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._bindings: Sequence[Binding] = ()
        self._fields: list[QWidget] = []
        self._layout = QFormLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.ExpandingFieldsGrow)
        self._layout.setVerticalSpacing(8)
        self.setMaximumWidth(760)
        self._folded = range(0)
        self._unfolded = False

    def show_bindings(self, bindings: Sequence[Binding], more: Sequence[Binding] = ()) -> None:
        """`more` are folded away. Fields are only rebuilt when they differ, so that the cursor stays where it is."""
        self._folded, bindings = range(len(bindings), len(bindings) + len(more)), [*bindings, *more]
        rebuild = [_shape(binding) for binding in bindings] != [_shape(binding) for binding in self._bindings]
        self._bindings = bindings
        if rebuild:
            for index in reversed(range(len(self._fields))):
                self._fields[index].blockSignals(True)
                taken = self._layout.takeRow(index)
                for item in filter(None, (taken.labelItem, taken.fieldItem)):
                    if widget := item.widget():
                        widget.hide()
                        widget.deleteLater()
            self._fields = [self._add_field(index, binding) for index, binding in enumerate(bindings)]
        for index in range(len(bindings)):
            self._show_value(index)
        self.unfold(self._unfolded)

    def unfold(self, unfolded: bool = True) -> None:
        self._unfolded = unfolded
        for index in range(len(self._fields)):
            self._layout.setRowVisible(index, unfolded or index not in self._folded)
        self.folding_changed.emit(unfolded)

    def field(self, path: KeyPath) -> Any:
        return next((f for f, binding in zip(self._fields, self._bindings, strict=True) if binding.path == path), None)

    def reveal(self, path: KeyPath) -> bool:
        if field := self.field(path):
            self.unfold(self._unfolded or self._fields.index(field) in self._folded)
            field.setFocus()
        return field is not None

    def _add_field(self, index: int, binding: Binding) -> QWidget:
        field: QWidget
        if binding.kind == "flag":
            field = box = QCheckBox()
            box.clicked.connect(lambda checked: self._commit(index, checked))
        elif binding.kind == "choice":
            field = combo = having(QComboBox(), minimumWidth=150)
            combo.addItems(list(binding.choices.values()))
            combo.activated.connect(lambda position: self._commit(index, list(binding.choices)[position]))
        else:
            field = line = QLineEdit(readOnly=binding.kind == "fixed", frame=binding.kind != "fixed")
            if binding.kind in ("number", "integer"):
                line.setMaximumWidth(150)
            if binding.choices:
                line.setCompleter(QCompleter(list(binding.choices.values()), line))
            line.editingFinished.connect(lambda: self._commit_text(index, line))
        caption = having(QLabel(binding.label.replace("&", "&&")), toolTip=tooltip(binding.tip))
        caption.setTextFormat(caption.textFormat().PlainText)
        caption.setBuddy(field)
        field.setToolTip(tooltip(binding.tip))
        field.setAccessibleName(binding.label)
        self._layout.addRow(caption, field)
        return field

    def _show_value(self, index: int) -> None:
        binding, field = self._bindings[index], self._fields[index]
        value = binding.value(self._document.project)
        if isinstance(field, QLineEdit):
            field.setPlaceholderText(binding.shown(binding.default))
            # A study that finishes must not wipe what is being typed.
            if not (field.isModified() and field.hasFocus()) and field.text() != binding.shown(value):
                field.setText(binding.shown(value))
                field.setCursorPosition(0)
            return
        value = binding.default if value is None else value
        if isinstance(field, QCheckBox):
            field.setChecked(bool(value))
        elif isinstance(field, QComboBox):
            field.setCurrentIndex(list(binding.choices).index(value) if value in binding.choices else -1)

    def _commit_text(self, index: int, line: QLineEdit) -> None:
        binding, text = self._bindings[index], line.text()
        line.setModified(False)
        if text != binding.shown(binding.value(self._document.project)):
            with QSignalBlocker(line):  # a question takes the focus, which would commit the text once more
                typed_into(self._document, binding, text, line)
            if index < len(self._fields):
                self._show_value(index)

    def _commit(self, index: int, value: Any) -> None:
        binding = self._bindings[index]
        if not self._document.edit(f"Set {binding.label}", lambda project: binding.applied(project, value)):
            self._show_value(index)


def _shape(binding: Binding) -> tuple[Any, ...]:
    return binding.path, binding.label, binding.kind, list(binding.choices.items())
