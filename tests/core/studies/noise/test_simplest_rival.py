"""Holding the inputs still, and the move from today's point, on a lag whose figures have closed forms."""

import numpy as np
from pytest import approx

from core import Progress, Project, run_study
from core.control.staged.solver import Status
from core.project.description import ReportSettings
from core.results.business_case import BusinessCase
from core.results.choices import choices_table
from core.studies.noise.computing.assessment import predicted_candidates
from core.studies.noise.settings import Settings
from tests.support.plants import dataset
from tests.support.published import edited, klatt_engell

# At rest x = 2 u. Without control its variance is 0.1² / (1 - 0.5²), and with the best control 0.1².
LAG = Project(
    time_unit="h",
    sample_time=1,
    states={"x": {"next": "0.5*x + u", "process_noise": 0.1, "nominal": 2}},
    inputs={"u": {"min": -5, "max": 5, "nominal": 1}},
    economics={"cost": "(x - 2)^2"},
    controllers={"economic": {"kind": "economic", "horizon": 6}},
    studies={"s": {"kind": "noise", "simulate": 0}},
)
STILL_VARIANCE = 0.01 / 0.75


def test_a_lone_controller_is_credited_with_what_it_adds_to_holding_still():
    assert run_study(LAG, "s").money_per_hour == approx(STILL_VARIANCE - 0.01, rel=1e-4)


def test_a_controller_gets_no_credit_for_what_a_poor_one_loses():
    poor = {"kind": "tracking", "horizon": 6, "weights": {"x": 1, "u": 0.01}}
    project = edited(LAG, economics__cost="-x", inputs__u__max=1, controllers__tracking=poor, studies__s__simulate=800)
    result = run_study(project, "s")
    assert result.money_per_hour == 0 and result.figures["needs_no_controller"]
    assert not any("Choose" in action.text for action in result.actions)


def test_a_plant_that_needs_control_has_no_such_rival():
    result = run_study(edited(LAG, states__x__next="1.2*x + u"), "s")
    assert result.figures["held_still"] is None and result.money_per_hour is None


def test_the_move_from_today_leads_and_each_choice_has_its_own_payback():
    result = run_study(edited(LAG, inputs__u__mean=0.5), "s")
    assert result.figures["from_today_per_hour"] == approx(1.0)
    assert result.headline.startswith("Moving from today's point to the optimum earns about $8,000 a year.")
    assert "u from 0.500 to 1.000" in result.actions[0].text
    table = choices_table(BusinessCase({"s": result}, ReportSettings(set_point_cost=4000, project_cost=800)).appraisal)
    assert {column.name: column.texts for column in table.columns}["Payback"] == ("6 months", "30 years")


def test_the_move_is_worth_no_more_than_the_back_off_leaves():
    project = edited(LAG, economics__cost="-x", states__x__max=2, economics__backoff=2, inputs__u__mean=0.5)
    result = run_study(project, "s")
    assert result.figures["from_today_per_hour"] == approx(1.0)
    assert result.choices[0].adds_per_hour == approx(1 - 2 * STILL_VARIANCE**0.5)
    assert not run_study(edited(project, inputs__u__mean=0.95), "s").choices


def test_todays_point_comes_from_the_data_without_its_spikes():
    signal = 0.5 + 0.01 * np.random.default_rng(0).standard_normal(500)
    signal[100] = 400
    assert run_study(LAG, "s", dataset({"u": signal})).figures["from_today_per_hour"] == approx(1.0, abs=0.01)


def test_without_every_input_there_is_no_todays_point():
    assert run_study(LAG, "s").figures["from_today_per_hour"] is None
    second = edited(LAG, inputs__u__mean=0.5, inputs__v={"min": 0, "max": 1}, economics__cost="(x - 2)^2 + v")
    result = run_study(second, "s")
    assert result.figures["from_today_per_hour"] is None and "v has no present mean" in result.findings[0]


def test_a_withheld_figure_leaves_no_predicted_money():
    on_limit = edited(LAG, economics__cost="-x", inputs__u__max=1, controllers__tracking={"kind": "tracking"})
    result = run_study(on_limit, "s")
    assert result.verdict == "withheld"
    assert "Predicted averages" not in [block.title for section in result.sections for block in section.blocks]


def test_softened_plans_need_no_full_solver_and_agree_with_it(monkeypatch):
    process, (candidate,) = predicted_candidates(klatt_engell(), Settings(controllers=("economic",)), Progress())
    controller = candidate.driver.first
    horizon = controller.horizon
    too_hot = controller.steady.values[:4] + np.outer([2, 4, 8], [0, 0, 1, 1])
    starts = too_hot / process.sizes[:4]
    with monkeypatch.context() as patch:
        patch.delattr(type(horizon.solver), "full")
        plans, statuses = controller.plans(starts)
    assert (statuses == Status.SOFTENED).all()
    for start, inputs in zip(starts, horizon.first_inputs(plans), strict=True):
        answer = horizon.solver.full(controller.softened, start, controller.anchor.plan.values[0])
        assert answer.solved and inputs == approx(horizon.first_inputs(answer.plan)[0], rel=1e-5)
