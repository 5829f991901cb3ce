"""One verdict for every study, and words that agree with the numbers."""

import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from core import InputError, open_project, run_study
from core.project.description import ReportSettings
from core.results.business_case import BusinessCase
from core.results.draft import Advice, Claim, Draft
from core.results.finishing import finished
from core.results.investment import investment_figures
from core.results.ledger import HEADLINE, Ledger
from core.results.records import Origin
from core.results.verdict import THRESHOLDS, Doubt, judged
from core.sentences import Amount, say
from core.studies.registry import KINDS
from core.studies.what_if import WhatIf
from tests.support.blemished import case
from tests.support.calibrated import tanks
from tests.support.hill import ROUND, Hill
from tests.support.monitored import FRACTIONATOR, TARGET, monitored, steady_signals
from tests.support.plants import closed_loop, dataset, example


def amounts(text):
    return [float(sign + digits.replace(",", "")) for sign, digits in re.findall(r"(-?)\$([\d,]*\d(?:\.\d+)?)", text)]


def random_draft(generator):
    money = generator.choice([-1, 1, 1, 1]) * 10 ** generator.uniform(-3, 5)
    reach = abs(money) * 10 ** generator.uniform(-3, 0.5, 2)
    shares = generator.dirichlet(np.ones(generator.integers(1, 4))) * generator.choice([1, 1, 1.7])
    ledger = Ledger("$", 8000.0)
    figure = ledger.enter(HEADLINE, money, (money - reach[0], money + reach[1]) if generator.random() < 0.8 else None)
    parts = [ledger.enter(f"step {n}", money * share) for n, share in enumerate(shares)]
    claim = Claim(
        above=say("It earns ", figure, "."),
        below=say("It costs ", figure, "."),
        nothing="There is nothing.",
        part=say("Of that, ", parts[0], " is free."),
        whole=say("At stake is ", ledger.enter("at stake", money * generator.uniform(0.3, 3)), "."),
    )
    doubts = [
        Doubt(generator.choice(list(THRESHOLDS)), "A reason.", ["A remedy."], generator.exponential(0.4))
        for _ in range(generator.poisson(0.7))
    ]
    return Draft(
        kind=generator.choice([name for name, kind in KINDS.items() if kind.priced]),
        money_label="Gain",
        ledger=ledger,
        headline=claim,
        doubts=doubts,
        measured=generator.random() < 0.5,
        actions=[Advice(f"Step {n}.", part) for n, part in enumerate(parts)],
        findings=[say("Easing the limit adds ", ledger.enter("easing", 0.625), "."), "The valve is on its stop."],
    )


def assert_consistent(result):
    """What must hold of any result that has been judged."""
    assert bool(result.verdict_reasons) == (result.verdict != "firm")
    case = BusinessCase({"study": result}, ReportSettings(project_cost=1e5))
    words = " ".join([result.headline, *result.findings, *result.warnings, *(action.text for action in result.actions)])
    if result.verdict == "withheld":
        assert result.money_per_hour is result.money_range is result.to_json()["money_per_year"] is case.yearly is None
        assert not amounts(words) and not investment_figures(case.appraisal) and result.actions
        assert all(action.money_per_hour is None for action in result.actions)
        return
    if result.money_per_hour is None:
        return
    (figure,), large = amounts(result.money_text(yearly=True)), amounts(result.tile(yearly=True)[0])
    assert figure == approx(8000 * result.money_per_hour, rel=0.5)
    assert len(large) == (2 if result.verdict == "rough" and result.money_range else 1)
    if result.money_per_hour:
        assert {abs(amount) for amount in large} <= {abs(amount) for amount in amounts(result.headline)}
    assert result.spans_zero or "-$" not in words
    assert not re.search(r"roughly (\S+) to \1 ", result.headline)
    assert not (result.spans_zero and result.verdict == "firm")
    priced = [action for action in result.actions if action.money_per_hour is not None]
    total, texts = sum(action.money_per_hour for action in priced), list(map(result.action_money, priced))
    if priced and total == approx(result.money_per_hour):
        assert sum(amounts(text)[0] for text in texts if "under" not in text) == approx(figure)
    assert result.actions_note or total <= max(result.money_per_hour, 0) * 1.011
    ranked = [action for _, action in case.ranked_actions() if action.money_per_hour is not None]
    assert all(shown.text.endswith(action.text) for shown, action in zip(ranked, priced, strict=True))


def test_random_results_agree_with_themselves():
    generator, verdicts = np.random.default_rng(0), set()
    for _ in range(3000):
        draft = random_draft(generator)
        result = finished(draft, Origin(), {})
        assert_consistent(result)
        verdicts.add((result.kind, result.verdict))
        assert not (draft.measured and result.verdict == "firm" and result.money_range is None)
        if result.verdict != "withheld":
            assert ("nothing" in result.headline) == result.spans_zero
            figure = amounts(result.money_text(yearly=True))[0]
            for text in re.findall(r"Of that, about (\S+)", result.headline):
                assert amounts(text)[0] <= figure * 1.001 and text in result.action_money(result.actions[0])
            for text in re.findall(r"At stake is about (\S+)", result.headline):
                assert amounts(text)[0] >= figure * 0.9
    assert len(verdicts) == 3 * sum(kind.priced for kind in KINDS.values())


@pytest.mark.parametrize(
    ("bounds", "verdict"),
    [((61, 139), "firm"), ((59, 141), "rough"), ((95, 177), "rough"), ((-1, 60), "rough"), (None, "rough")],
)
def test_a_firm_figure_from_data_has_a_range_within_two_fifths_either_way(bounds, verdict):
    assert judged(Amount(HEADLINE, 100.0, bounds), [], measured=True).verdict == verdict


IN_DOLLARS = {("economics", "paper_units"): None, ("economics", "currency"): "$"}


def on_dryer(study, kind, changes=None, **keys):
    known = case(kind, 1, **keys)
    return run_study(known.project.edited({("studies", "benefit", "draws"): 24} | (changes or {})), study, known.data)


def on_example(name, changes=None, /, **keys):
    project = example(name).edited(IN_DOLLARS)
    study = next(iter(project.studies))
    return run_study(project.edited({("studies", study, k): v for k, v in keys.items()} | (changes or {})), study)


def on_fractionator(missing=0):
    signals = steady_signals([-1.0, *TARGET[1:]], rows=1000, u1_min=-1)
    signals["y1"][:missing] = np.nan
    well_known = {("responses", y, u, "gain_error"): 0.01 for y in FRACTIONATOR.outputs for u in FRACTIONATOR.inputs}
    return monitored(signals, IN_DOLLARS | well_known)


def on_boiler_house(changes):
    workspace = open_project("boiler-house")
    return run_study(workspace.project.edited(changes), "survey", workspace.data)


def on_hill(missing=0):
    hill = Hill()
    hill.carry_out({"times": 40 * np.arange(8), "set_points": {"a": [1, 0] * 4, "b": [1, 1, 0, 0] * 2}})
    signals = hill.signals()
    signals["income"][2 * ROUND - missing :] = np.nan
    return hill.asked(signals)


def on_column(changes):
    plant = example("column-model")
    project = plant.edited({("studies", "replay"): {"kind": "replay", "draws": 8}} | changes)
    return run_study(project, "replay", dataset(closed_loop(plant, 3000, 1)))


def on_tanks(*measured, scrambled=False):
    tested = tanks(1, 250)
    signals = {tag: tested.signals[tag] for tag in ("feed", *measured)}
    if scrambled:
        signals |= {tag: np.random.default_rng(0).permutation(signals[tag]) for tag in measured}
    return replace(tested, signals=signals).run()


QUICK = {"estimators": ["none", "regression-modifier"]}
THREE_MINUTES = ["2026-03-02 06:00", "2026-03-02 06:03"]
CASES = {
    ("identify", "firm"): lambda: on_dryer("model", "plain"),
    ("identify", "rough"): lambda: on_dryer("model", "plain", {("responses", "moisture"): {"gas": {"gain": -0.04}}}),
    ("identify", "withheld"): lambda: on_dryer("model", "plain", rows=1000, moves=False),
    ("calibrate", "firm"): lambda: on_tanks("h1", "h2"),
    ("calibrate", "rough"): lambda: on_tanks("h2"),
    ("calibrate", "withheld"): lambda: on_tanks("h1", "h2", scrambled=True),
    ("benchmark", "firm"): lambda: on_dryer("benefit", "plain"),
    ("benchmark", "rough"): lambda: on_dryer("benefit", "plain", {("outputs", "moisture", "max"): 14}),
    ("benchmark", "withheld"): lambda: on_dryer("benefit", "plain", rows=1000, moves=False),
    ("survey", "rough"): lambda: on_boiler_house({}),
    ("survey", "withheld"): lambda: on_boiler_house({("studies", "survey", "period"): THREE_MINUTES}),
    ("replay", "firm"): lambda: on_example("column-model", kind="replay", draws=8),
    ("replay", "rough"): lambda: on_column({("controllers", "top-loop", "gain"): 0.1}),
    ("replay", "withheld"): lambda: on_column({("responses", "top", "reflux"): {"gain": 12.8}}),
    ("optimise", "firm"): on_hill,
    ("optimise", "rough"): lambda: on_hill(missing=200),
    ("optimise", "withheld"): lambda: on_hill(missing=ROUND),
    ("monitor", "firm"): on_fractionator,
    ("monitor", "rough"): lambda: on_fractionator(missing=700),
    ("monitor", "withheld"): lambda: on_fractionator(missing=980),
    ("noise", "firm"): lambda: on_example("reactor-interior", simulate=4000),
    ("noise", "rough"): lambda: on_example("four-tanks", simulate=100),
    ("noise", "withheld"): lambda: on_example("reactor-input-limits", simulate=0),
    ("offset-free", "firm"): lambda: on_example("series-reactor", **QUICK),
    ("offset-free", "rough"): lambda: on_example("williams-otto", noise_factor=150, transients=False, **QUICK),
    ("offset-free", "withheld"): lambda: on_example("series-reactor", estimators=["none", "exact"]),
}


# A survey has no model, so it is rough at best.
@pytest.mark.parametrize(
    ("kind", "verdict"), [(k, v) for k in KINDS for v in ("firm", "rough", "withheld") if (k, v) != ("survey", "firm")]
)
@pytest.mark.usefixtures("one_mpc_tuning")
def test_every_kind_of_study_can_have_every_verdict(kind, verdict):
    result = CASES[kind, verdict]()
    assert (result.kind, result.verdict) == (kind, verdict)
    assert_consistent(result)


def test_a_withheld_figure_keeps_its_engineering_but_no_table_of_money():
    row = {"gas": {"gain": -0.004, "lag": 18, "delay": 3}, "air": {"identify": True}}
    known = case("plain", 1)
    project = known.project.edited({("responses", "moisture"): row, ("studies", "benefit", "draws"): 20})
    result = run_study(project, "benefit", known.data)
    assert result.verdict == "withheld" and "the data contradicts" in result.headline
    assert result.to_json()["ladder"]["shift"] > 0 and result.to_json()["gains"]["moisture"]["gas"] == -0.004
    tables = [block for section in result.sections for block in section.blocks if block.block == "table"]
    units = [column.unit for table in tables for column in table.columns]
    assert units and not any("$" in unit for unit in units) and result.chart is None
    with pytest.raises(InputError, match="the data contradicts"):
        WhatIf(project, "benefit", known.data, result)


def test_advice_names_the_large_moves_of_the_inputs():
    result = on_dryer("benefit", "plain")
    means = result.figures["rungs"]["shift"]["means"]
    assert f"That takes gas from 400 to {means['gas']:.0f} and air from" in result.actions[1].text


def test_a_figure_from_data_has_a_range_when_the_periods_differ():
    column = example("column-model")
    project = column.edited({("studies", "benefit"): {"kind": "benchmark", "routine_period": [0, 250], "draws": 20}})
    result = run_study(project, "benefit", dataset(closed_loop(column, 2000, 1)))
    assert result.money_range[0] < result.money_per_hour < result.money_range[1]
