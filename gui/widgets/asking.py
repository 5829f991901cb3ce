"""Before typed or pasted text is read, the user is asked about any number in it that can be read two ways."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QLocale, QPoint, QTimer
from PySide6.QtWidgets import QAbstractButton, QAbstractItemView, QLineEdit, QWidget

from core.errors import InputError
from gui.widgets import dialogs
from gui.widgets.binding import Binding
from gui.widgets.spelling import TwoWays, number_text, proven_decimal_mark, read_aloud, two_way_numbers

Entry = tuple[Binding | None, str]


def clarified(entries: Sequence[Entry], field: QWidget) -> list[str]:
    """The texts, with such numbers spelled so that they can be read only as they are meant.

    Texts that were entered together are read alike: one answer serves for all that have the same mark, and another
    number among them may settle it without a question. Raises InputError if the user gives no answer.
    """
    numbers = [_numbers_in(binding, text) for binding, text in entries]
    proven = proven_decimal_mark(text for binding, text in entries if binding and binding.holds_numbers)
    has_formula = any(binding and binding.kind == "equation" for binding, _ in entries)  # whose points prove nothing
    is_decimal = {mark: mark == proven for mark in ".,"} if proven and not has_formula else {}
    for (binding, _), found in zip(entries, numbers, strict=True):
        for number in found:
            if binding and number.mark not in is_decimal and not number.is_usual:
                alike = sum(other.mark == number.mark for others in numbers for other in others)
                is_decimal[number.mark] = _is_meant_as_decimal(number, binding.label, alike, field)
    return [_respelled(text, found, is_decimal) for (_, text), found in zip(entries, numbers, strict=True)]


def value_in(field: QLineEdit, binding: Binding) -> Any:
    """For a field that is read when a button is pressed. It then shows what was meant, so nothing is asked twice."""
    (text,) = clarified([(binding, field.text())], field)
    field.setText(text)
    return binding.parsed(text)


def _numbers_in(binding: Binding | None, text: str) -> list[TwoWays]:
    if binding and text not in binding.choices and (binding.holds_numbers or binding.kind == "equation"):
        return two_way_numbers(text, is_formula=binding.kind == "equation")
    return []


def _respelled(text: str, numbers: Sequence[TwoWays], is_decimal: dict[str, bool]) -> str:
    for number in reversed(numbers):
        if number.mark in is_decimal:
            end = number.start + len(number.typed)
            text = text[: number.start] + number.respelled(is_decimal[number.mark]) + text[end:]
    return text


def _is_meant_as_decimal(number: TwoWays, label: str, alike: int, field: QWidget) -> bool:
    """The likelier reading comes first, so that Enter takes it."""
    small = number.value(is_decimal=True)
    as_decimal = number_text(small) if small.is_integer() else f"{number_text(small)} (about {small:.0f})"
    answers = [read_aloud(number.value(is_decimal=False)), as_decimal]
    if number.mark == QLocale().decimalPoint() and not number.is_money:
        answers.reverse()
    question = f"{label}: {number.typed} can be read in two ways. Which do you mean?"
    if alike > 1:
        question += f"\nAll {alike} numbers of this kind will be read in the same way."
    answer = dialogs.ask(field.window(), question, [*answers, "Cancel"], at=corner_below(field))
    QTimer.singleShot(0, field.window(), partial(_release_buttons, field.window()))
    if answer == "Cancel":
        raise InputError(f"{label}: {number.typed} was not entered, because it can be read in two ways.")
    return answer == as_decimal


def _release_buttons(window: QWidget) -> None:
    """A click that ended the typing reaches its button only after the question, and without the mouse's release."""
    for button in window.findChildren(QAbstractButton):
        if button.isDown():
            button.setDown(False)


def corner_below(field: QWidget) -> QPoint:
    """On the screen. In a table it is that of the current cell."""
    if isinstance(field, QAbstractItemView):
        return field.viewport().mapToGlobal(field.visualRect(field.currentIndex()).bottomLeft())
    return field.mapToGlobal(field.rect().bottomLeft())
