import csv

import pytest
from pytest import approx
from python_calamine import CalamineWorkbook

from core import Progress, Result, run_study
from core.project.description import ReportSettings
from core.results.blocks import Column, Table, numbers, texts
from core.results.business_case import BusinessCase
from core.results.choices import choices_table, decision
from core.results.export import export_table
from core.results.investment import investment_figures
from core.results.records import Action
from tests.support.plants import example


def result(money, kind="benchmark", **keys):
    return Result(kind=kind, headline="", money_label="Gain", money_per_hour=money, **keys)


def test_overlapping_gains_are_never_added():
    results = {
        "refused": result(None, actions=[Action(text="of a second benchmark")]),
        "benefit": result(10, actions=[Action(text="b", money_per_hour=6)]),
        "monitor": result(
            30, "monitor", recoverable_per_hour=8, actions=[Action(text="free"), Action(text="a", money_per_hour=8)]
        ),
    }
    case = BusinessCase(results, ReportSettings())
    assert (case.lead_name, case.yearly) == ("benefit", 80_000)
    assert [action.text for _, action in case.ranked_actions()] == ["a", "b", "free"]


def test_payback_and_net_present_value():
    """Five years at 10 % have an annuity factor of 3.7908."""
    case = BusinessCase({"s": result(10, money_range=(-2.5, 22.5))}, ReportSettings(project_cost=120_000))
    assert case.appraisal.net_present_value(case.yearly) == approx(80_000 * 3.7908 - 120_000, abs=5)
    payback, value = investment_figures(case.appraisal)
    assert payback[1:] == ("18 months", "8 months to never") and value[1:] == ("$200,000", "-$200,000 to $600,000")


HOSTILE = ["=1+1", "@SUM(A1)", "<r>a & b</r>", "-2+3", "http://a.example"]
TABLE = Table(
    title="a/b: [c]",
    columns=[
        texts("=name", HOSTILE),
        numbers("x", [1 / 3, -2, None, 1e-9, 5]),
        Column(name="t", numbers=[86400] * 5, clock=True),
    ],
)


def test_a_workbook_keeps_text_as_text_and_numbers_whole(tmp_path):
    export_table(TABLE, tmp_path / "t.xlsx", Progress())
    heading, *rows = CalamineWorkbook.from_path(tmp_path / "t.xlsx").get_sheet_by_index(0).to_python()
    assert heading[0] == "=name" and [row[0] for row in rows] == HOSTILE
    assert [row[1] for row in rows] == [approx(1 / 3, rel=1e-15), -2, "", 1e-9, 5] and str(rows[0][2]).startswith(
        "1970-01-02"
    )


@pytest.mark.parametrize("row", range(4))
def test_csv_text_cannot_run_as_a_formula(tmp_path, row):
    export_table(TABLE, tmp_path / "t.csv", Progress())
    heading, *rows = csv.reader((tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines())
    assert heading[0] == "'=name" and rows[row][0].lstrip("'") == HOSTILE[row] and rows[row][0][0] not in "=+-@"
    assert rows[1][1] == "-2"


def test_a_control_project_pays_back_only_from_what_free_set_points_cannot_earn():
    result = run_study(example("column-model"), "benefit")
    ladder, hours = result.figures["ladder"], result.origin.hours_per_year
    case = BusinessCase(
        {"benefit": result}, ReportSettings(project_cost=3 * hours * (ladder["best"] - ladder["shift"]))
    )
    paybacks = next(column for column in choices_table(case.appraisal).columns if column.name == "Payback")
    assert paybacks.texts == ("at once", "3 years")


@pytest.mark.parametrize(("years_of_gain", "pays"), [(3.7, True), (3.9, False)])
def test_page_one_says_whether_a_choice_pays(years_of_gain, pays):
    """Five years at 10 % are worth 3.79 years of the gain."""
    result = run_study(example("column-model"), "benefit")
    cost = years_of_gain * result.origin.hours_per_year * result.choices[-1].adds_per_hour
    case = BusinessCase({"benefit": result}, ReportSettings(project_cost=cost))
    assert f"at best” {'pays for itself' if pays else 'does not pay'} within 5 years." in decision(case.appraisal)
    assert [action.text.startswith("Not worth") for _, action in case.ranked_actions()] == [False, False, not pays]
    dear_moves = BusinessCase({"benefit": result}, ReportSettings(set_point_cost=1e7)).ranked_actions()
    assert all(action.text.startswith("Not worth") for _, action in dear_moves[:2])
