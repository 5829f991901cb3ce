"""The campaign's tabs."""

from core.data.samples import measured_variables
from core.presentation.data_section import data_blocks
from core.presentation.next_step import unit_of
from core.presentation.plan import simulated_charts
from core.results.blocks import Block, Section, Table, Text, money_numbers, numbers, texts
from core.results.formatting import percent
from core.results.ledger import Ledger
from core.sentences import RangeOf, passage, say
from core.studies.optimise.computing.campaign import Campaign
from core.studies.optimise.computing.earnings import Outcome
from core.studies.optimise.settings import PATHS_TITLE, ROUNDS_TITLE, SHEET_TITLE
from core.studies.optimise.wording import charts
from core.studies.optimise.wording.amounts import NEXT_ROUND, of_easing, of_round, of_slope
from core.studies.optimise.wording.sheet import sheet_blocks
from core.studies.optimise.wording.summary import left_to_win


def sections(campaign: Campaign, ledger: Ledger) -> list[Section]:
    project = campaign.project
    tabs: dict[str, list[Block]] = {
        SHEET_TITLE: sheet_blocks(campaign),
        ROUNDS_TITLE: _rounds(campaign, ledger),
        PATHS_TITLE: [*charts.path_charts(campaign)],
        "Slopes": _slopes(campaign, ledger) if campaign.knows_slopes else [],
        "Data": data_blocks(project, campaign.samples, measured_variables(project), campaign.left_out),
    }
    return [
        Section(title=title, blocks=blocks, is_sheet=title == SHEET_TITLE) for title, blocks in tabs.items() if blocks
    ]


def _rounds(campaign: Campaign, ledger: Ledger) -> list[Block]:
    blocks: list[Block] = [_rounds_table(campaign, ledger)] if campaign.outcomes else []
    during = ledger.get(NEXT_ROUND)
    forecast = passage(
        "It was simulated on the plants that the data allows.",
        say("With its tests, it should earn ", RangeOf(during.per("hour")), " over the present set points.")
        if during
        else "",
        f"No output is expected beyond a limit for more than {percent(max(campaign.plan.time_beyond, 0.001))} of it.",
    )
    return [*blocks, Text(title="The next round", text=forecast), *simulated_charts(campaign.project, campaign.plan)]


def _worst_limit(outcome: Outcome) -> str:
    name, share = max(outcome.times_beyond.items(), key=lambda item: item[1], default=("", 0.0))
    return f"{name}, {percent(share)}" if share else "none"


def _rounds_table(campaign: Campaign, ledger: Ledger) -> Table:
    outcomes = campaign.outcomes
    entries = [of_round(outcome.number) for outcome in outcomes]
    columns = [
        numbers("Round", [outcome.number for outcome in outcomes]),
        texts("Began", (campaign.samples.timeline.text(campaign.start_of(outcome.number)) for outcome in outcomes)),
        ledger.column("Earned", entries),
        *ledger.range_columns(entries),
        texts("Longest beyond a limit", map(_worst_limit, outcomes)),
        numbers("Usable data", [100 * outcome.usable_share for outcome in outcomes], "%", digits=3),
    ]
    note = "Earlier rounds are worked out again each time, with all that has been learnt since."
    return Table(title="What each round earned", columns=columns, note=note)


def _slopes(campaign: Campaign, ledger: Ledger) -> list[Block]:
    chart = charts.slopes_chart(campaign, ledger)
    blocks: list[Block] = [chart] if chart else []
    blocks += [_inputs_table(campaign, ledger), Text(title="What is left to win", text=left_to_win(campaign, ledger))]
    return [*blocks, _easings_table(campaign, ledger)] if campaign.easings else blocks


def _inputs_table(campaign: Campaign, ledger: Ledger) -> Table:
    names = list(campaign.project.inputs)
    entries = [of_slope(name) for name in names]
    columns = [
        texts("Input", names),
        texts("Unit", (unit_of(campaign.project, name) for name in names)),
        numbers("Now", campaign.present, digits=6),
        numbers("After the next round", campaign.aim, digits=6),
        numbers("Test move", campaign.allowed.unit),
        ledger.column("Slope", entries, hint="What one test move upwards earns."),
        *ledger.range_columns(entries),
        texts("Tested next", ("yes" if name in campaign.tested else "no" for name in names)),
    ]
    return Table(title="The inputs", columns=columns)


def _easings_table(campaign: Campaign, ledger: Ledger) -> Table:
    easings = campaign.easings
    entries = [of_easing(easing) for easing in easings]
    columns = [
        texts("Variable", (easing.name for easing in easings)),
        numbers("Limit", [easing.limit for easing in easings], digits=6),
        numbers("Eased to", [easing.eased for easing in easings], digits=6),
        ledger.column("Would add", entries),
        *ledger.range_columns(entries),
        money_numbers("Price of one unit", [easing.price for easing in easings], ledger.hourly_unit),
    ]
    note = "These limits hold the plant back at its optimum. A price is only good for a small change."
    return Table(title="Limits worth easing", columns=columns, note=note)
