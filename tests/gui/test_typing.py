"""Numbers and tables as they are typed in Excel."""

import random

import pytest
from PySide6.QtCore import QLocale, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit

from core import InputError
from core.project.description import ReportSettings
from core.project.variables import Input
from gui.document import Document
from gui.editors.variables import table_binding
from gui.widgets import dialogs
from gui.widgets.asking import clarified
from gui.widgets.binding import Binding, bound
from gui.widgets.form import Form
from tests.support.plants import example


@pytest.fixture
def system_locale():
    usual = QLocale()
    yield lambda name: QLocale.setDefault(QLocale(name))
    QLocale.setDefault(usual)


COST = ("report", "project_cost")
THOUSANDS = "150\u202f000 (150 thousand)"


@pytest.fixture
def read(qtbot, monkeypatch):
    """What texts that are entered together come to, and the answers on offer, if the user always takes the first."""
    qtbot.addWidget(field := QLineEdit())

    def read_all(*texts, kind="number"):
        offers = []
        monkeypatch.setattr(dialogs, "ask", lambda parent, question, answers, at: offers.append(answers) or answers[0])
        binding = Binding((), "Cost", kind)
        return [binding.parsed(text) for text in clarified([(binding, text) for text in texts], field)], offers

    return read_all


@pytest.mark.parametrize(
    ("locale", "typed", "likelier", "is_asked"),
    [
        ("de_DE", "150.000 €", 150_000, True),
        ("de_DE", "150.000EUR", 150_000, True),
        ("de_DE", "-150.000", -150_000, True),
        ("de_DE", "150,000", 150, True),
        ("de_DE", "1,234", 1.234, True),
        ("de_DE", "$150,000", 150_000, True),
        ("de_DE", "150.000,50 €", 150_000.5, False),
        ("de_DE", "EUR 1.250.000", 1_250_000, False),
        ("de_DE", "12,5 €", 12.5, False),
        ("de_DE", "0.125", 0.125, False),
        ("de_DE", "1,234e3", 1234, False),
        ("fr_FR", "1\u202f150,125", 1150.125, False),
        ("de_CH", "1'150.120", 1150.12, False),
        ("en_US", "150.000 €", 150_000, True),
        ("en_US", "150.000", 150, True),
        ("en_US", "1,234", 1234, True),
        ("en_US", "1.234", 1.234, False),
        ("en_US", "150,000", 150_000, False),
        ("en_US", "$1,234", 1234, False),
        ("en_US", "0,5", 0.5, False),
    ],
)
def test_only_a_number_with_two_readings_is_asked_about(read, system_locale, locale, typed, likelier, is_asked):
    system_locale(locale)
    values, offers = read(typed)
    assert values == [likelier] and len(offers) == is_asked


def test_numbers_that_come_together_are_read_alike(read, system_locale):
    system_locale("de_DE")
    assert read("1.250", "0.5") == ([1.25, 0.5], [])
    assert read("1.250; 0,5", kind="numbers") == ([[1250, 0.5]], [])
    values, offers = read("1.250", "7", "2.500")
    assert values == [1250, 7, 2500] and len(offers) == 1
    assert read("12.000", kind="number_or_name")[0] == ["12000"]
    assert read("1.250", kind="text") == (["1.250"], [])
    assert read("150.000 * [FI 101.100] + 1.234", kind="equation")[0] == ["150000 * [FI 101.100] + 1.234"]


def test_without_an_answer_nothing_is_guessed(system_locale):
    system_locale("de_DE")
    with pytest.raises(InputError, match="Write 150000 or 150"):
        Binding((), "Cost", "number").parsed("150.000 €")
    with pytest.raises(InputError, match="not a number"):
        Binding((), "Cost", "number").parsed("1,5 MIO")


@pytest.mark.parametrize("locale", ["de_DE", "en_US", "fr_FR"])
def test_what_a_field_shows_is_read_back_without_a_question(read, system_locale, locale):
    system_locale(locale)
    chance = random.Random(0)
    for _ in range(300):
        value = round(chance.uniform(-1, 1) * 10 ** chance.randint(0, 5), chance.randint(0, 4))
        assert read(Binding((), "Cost", "number").shown(value)) == ([value], [])


def test_forms_and_tables_ask_and_take_the_answer(user, system_locale):
    system_locale("de_DE")
    user.window.files.open("column-model")
    form = user.go_to("Report").case
    for answer, meant in (("150", 150), (THOUSANDS, 150_000)):
        user.answers.append(answer)
        user.type_in(form, COST, "150.000 EUR")
        assert user.project.report.project_cost == meant and form.field(COST).text() == str(meant)
    user.answers.append("Cancel")
    user.type_in(form, COST, "2.500")
    assert user.project.report.project_cost == 150_000 and "2.500 was not entered" in user.notice

    grid = user.go_to("Variables").grids[0]
    user.answers += ["1,2340 (about 1)", THOUSANDS]
    user.fill(grid, ("outputs", "top", "price"), "1.234")
    assert user.project.outputs["top"].price == 1.234
    grid.reveal(("outputs", "top", "price"))
    QApplication.clipboard().setText("150.000 €\r\n2.500 €\r\n")
    grid.paste()
    assert [output.price for output in user.project.outputs.values()] == [150_000, 2500]
    assert len(user.questions) == 5 and "All 2 numbers" in user.questions[-1]


def test_the_question_stands_below_the_field_and_comes_once(qtbot, system_locale):
    system_locale("de_DE")
    qtbot.addWidget(form := Form(document := Document()))
    form.show_bindings([bound(ReportSettings, ("report",), "project_cost")])
    form.show()
    field, places = form.field(COST), []

    def answer():
        box = QApplication.activeModalWidget()
        places.append(box.pos() - field.mapToGlobal(field.rect().bottomLeft()))
        box.defaultButton().click()

    QTimer.singleShot(0, answer)
    QTest.keyClicks(field, "150.000")
    QTest.keyClick(field, Qt.Key.Key_Return)
    assert document.project.report.project_cost == 150_000 and places[0].manhattanLength() < 20


def test_enter_moves_down_a_column(user):
    user.window.files.open("column-model")
    grid = user.go_to("Variables").grids[0]
    grid.reveal(("outputs", "top", "price"))
    for digit in "1234":
        QTest.keyClick(grid, digit)
        QTest.keyClick(grid.indexWidget(grid.currentIndex()), Qt.Key.Key_Return)
        user.qtbot.wait(5)
    assert [variable.price for variable in user.project.limited.values()] == [1, 2, 3, 4]


def test_a_block_of_gains_pastes_into_the_responses(user):
    user.window.files.open("column-model")
    page = user.go_to("Responses")
    QApplication.clipboard().setText("10\t-20\r\n0\t-15,5\r\n")
    page.matrix.actions()[0].trigger()
    top, bottom = user.project.responses.values()
    assert (top["reflux"].gain, top["reflux"].lag, bottom["steam"].gain) == (10, 16.7, -15.5) and "reflux" not in bottom
    QApplication.clipboard().setText("1\tlots\n")
    page.matrix.actions()[0].trigger()
    assert "steam on top" in user.notice and user.project.responses["top"]["reflux"].gain == 10


def test_a_transform_s_table_is_typed_as_pairs():
    project = example("column-model")
    cell = table_binding(bound(Input, ("inputs", "reflux"), "transform_table"))
    typed = cell.applied(project, "0 = 0; 50 = 20.5")
    assert typed.inputs["reflux"].transform_table == ((0, 0), (50, 20.5))
    assert cell.value(typed) == "0 = 0; 50 = 20.5"
    with pytest.raises(InputError, match="write pairs"):
        cell.applied(project, "0; 50")
