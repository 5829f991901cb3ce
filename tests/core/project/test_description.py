import pytest

from core import InputError
from core.project.editing import response_of, with_response, with_role, with_variable_renamed
from core.resources import example_names
from core.storage.toml_file import description_text, parsed_description, read_description
from tests.support.plants import example


@pytest.mark.parametrize("name", example_names())
def test_examples_survive_a_round_trip_through_toml(name):
    project = example(name)
    again = parsed_description(description_text(project), "text")
    assert again == project and list(again.variables) == list(project.variables)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[outputs.top]\nminimum = 1", "Unknown key 'outputs.top.minimum'"),
        ("[studies.a]\nkind = 'benchmark'\nsead = 1", "Unknown key 'studies.a.sead'"),
        ("[studies.a]\nkind = 'bench'", "no kind 'bench'"),
        ("[outputs.top]\nprice = 'much'", r"outputs.top.price: should be a valid number.*'much'"),
        ("[outputs.top]\nprice = true", "outputs.top.price: should be a number"),
        ("[outputs.top]\nprice = nan", "outputs.top.price"),
        ("sample_time = 0", "sample_time: should be greater"),
        ("[controllers.a]\nkind = 'pi'\ninput = 'u'\ngain = 1", "'controllers.a.output' is missing"),
        ("[controllers.a]\ngain = 1", "'controllers.a.kind' is missing"),
        ("[responses.y]\nu = { lag = 3 }", "responses.y.u: give either a gain"),
        ("[data]\nexclude = [['1 May', '2 May']]", "data.exclude.0.0: '1 May' is not a date"),
        ("format = 2", "format 2.*Install a newer"),
        ("title = ", "not valid TOML"),
        ('[data]\nfile = "C:\\Users\\data.csv"', "Windows paths"),
    ],
)
def test_a_wrong_description_names_the_key(text, words):
    with pytest.raises(InputError, match=words):
        parsed_description(text, "unit.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_descriptions_open_as_notepad_saves_them(tmp_path, encoding):
    (tmp_path / "p.toml").write_bytes("title = 'Séparateur'\r\n[outputs.T]\r\nunit = '°C'\r\n".encode(encoding))
    assert read_description(tmp_path / "p.toml").outputs["T"].unit == "°C"


def test_toml_dates_are_periods():
    project = parsed_description("[data]\nexclude = [[2026-01-02T03:00:00, 2026-01-05]]", "text")
    assert project.data.exclude == (("2026-01-02 03:00:00", "2026-01-05"),)


def test_renaming_and_removing_leave_nothing_dangling():
    project = example("column-model").edited({("controllers", "equal-weights", "weights", "steam"): 3})
    renamed = with_variable_renamed(project, "steam", "heat")
    assert list(renamed.inputs) == ["reflux", "heat"] and renamed.responses["top"]["heat"].gain == -18.9
    assert renamed.controllers["bottom-loop"].input == "heat"
    assert renamed.controllers["equal-weights"].weights == {"heat": 3}
    assert "steam" not in str(with_variable_renamed(project, "steam", None).plain())
    with pytest.raises(InputError, match="already a variable named 'top'"):
        with_variable_renamed(project, "steam", "top")


def test_an_input_that_becomes_a_disturbance_keeps_its_responses():
    changed = with_role(example("column-model"), "steam", "disturbances")
    assert changed.disturbances["steam"].unit == "lb/min" and changed.responses["top"]["steam"].gain == -18.9
    assert "bottom-loop" not in changed.controllers


def test_typing_one_cell_leaves_the_rest_of_its_row_to_be_identified():
    project = with_response(example("column"), "top", "steam", {"gain": -19}, has_data=True)
    assert response_of(project, "top", "reflux", has_data=True).identify
    assert with_response(project, "top", "steam", {"identify": True}, has_data=True) == example("column")


def test_a_project_in_a_foreign_code_page_is_refused_rather_than_garbled(tmp_path):
    (tmp_path / "p.toml").write_bytes('format = 1\ntitle = "Colonne à 80 °C"'.encode("cp1252"))
    assert read_description(tmp_path / "p.toml").title == "Colonne à 80 °C"
    (tmp_path / "p.toml").write_bytes('format = 1\ntitle = "\u041a\u043e\u043b\u043e\u043d"'.encode("cp1251"))
    with pytest.raises(InputError, match="not UTF-8"):
        read_description(tmp_path / "p.toml")
