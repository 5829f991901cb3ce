"""Chosen figures, worked by hand: a year has 8,000 hours, and five years at 10 % are worth 3.7908 years' gain."""

from core import Result
from core.project.description import ReportSettings
from core.results.business_case import BusinessCase
from core.results.choices import choices_table, decision_figures
from core.results.records import Choice


def cells(choice, cost=120_000):
    first = Choice(key="set_points", title="Set points", money_per_hour=5, adds_per_hour=5)
    result = Result(
        kind="benchmark", headline="", money_label="Gain", money_per_hour=15, choices=[first, choice], verdict="firm"
    )
    table = choices_table(BusinessCase({"benefit": result}, ReportSettings(project_cost=cost)).appraisal)
    return {column.name: column.texts[-1] for column in table.columns}


def test_a_payback_has_a_range_from_the_soonest_to_the_latest():
    choice = Choice(key="project", title="MPC", money_per_hour=15, adds_per_hour=10, adds_range=(5, 15))
    assert cells(choice)["Payback"] == "18 months (12 months to 3 years)"


def test_the_value_of_a_choice_counts_only_what_it_adds():
    """80,000 * 3.7908 - 120,000 = 183,264."""
    choice = Choice(key="project", title="MPC", money_per_hour=15, adds_per_hour=10)
    assert cells(choice)["Net present value"] == "$183,000"


def test_a_choice_that_adds_nothing_loses_its_cost_and_no_more():
    row = cells(Choice(key="project", title="MPC", money_per_hour=3, adds_per_hour=-2))
    assert (row["Adds by itself"], row["Payback"], row["Net present value"]) == ("nothing", "never", "-$120,000")


def test_a_choice_that_pays_is_qualified_where_its_range_does_not():
    """$120,000 needs $31,656 a year, which is $3.96 an hour."""

    def lines(low):
        choice = Choice(key="project", title="MPC", money_per_hour=10, adds_per_hour=10, adds_range=(low, 15))
        result = Result(kind="replay", headline="", money_label="Gain", money_per_hour=10, choices=[choice])
        return decision_figures(BusinessCase({"s": result}, ReportSettings(project_cost=120_000)).appraisal)

    assert lines(3.5)[0].endswith("At the low end of its range it does not pay.")
    assert "does not pay" not in lines(5)[0]
