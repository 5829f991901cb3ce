"""One setting as a slider, with a field to type it in."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLineEdit, QSlider

from core.errors import InputError
from core.studies.replay.computing.knobs import Knob
from gui.widgets.asking import value_in
from gui.widgets.basics import having, label
from gui.widgets.binding import Binding

_STEPS = 200
_WIDGETS = 3


class KnobRow:
    def __init__(
        self, knob: Knob, turned: Callable[[Knob, float | None], None], refused: Callable[[str], None]
    ) -> None:
        self.knob = knob
        self._turned = turned
        self._refused = refused
        self._binding = Binding((), knob.label, "integer" if knob.is_whole else "number")
        self._value: float | None = None
        self.slider = having(QSlider(Qt.Orientation.Horizontal), maximum=_STEPS, accessibleName=knob.label)
        self.field = having(QLineEdit(), maximumWidth=80, accessibleName=knob.label)
        self.slider.valueChanged.connect(lambda position: turned(knob, knob.value_at(position / _STEPS)))
        self.field.editingFinished.connect(self._typed)

    def place(self, grid: QGridLayout, row: int, side: int) -> None:
        first = _WIDGETS * side
        for offset, widget in enumerate((label(self.knob.label, wrap=False), self.slider, self.field)):
            grid.addWidget(widget, row, first + offset)
        grid.setColumnStretch(first + 1, 1)

    def show_value(self, value: float | None) -> None:
        """A slider that already stands for this value stays, or rounding would make it stick."""
        self._value = value
        self.field.setText(self._binding.shown(value))
        if self.knob.value_at(self.slider.value() / _STEPS) != value:
            self.slider.blockSignals(True)
            self.slider.setValue(round(_STEPS * self.knob.share_of(value)))
            self.slider.blockSignals(False)

    def _typed(self) -> None:
        if not self.field.isModified():
            return
        self.field.setModified(False)
        try:
            self._turned(self.knob, value_in(self.field, self._binding))
        except InputError as error:
            self._refused(str(error))
            self.show_value(self._value)
