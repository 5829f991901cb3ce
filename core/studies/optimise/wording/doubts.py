"""How far the campaign's figures can be trusted: its evidence, warnings, assumptions and method."""

from collections.abc import Iterator

from core.economics.operating_point import accepted_rate
from core.errors import listed
from core.identification.judging.next_test import duration_text
from core.results.formatting import percent
from core.results.verdict import Doubt
from core.sentences import Mention, Prose, mentions, say
from core.studies.optimise.computing.campaign import Campaign
from core.studies.optimise.computing.rounds import REMEMBERED_ROUNDS

METHOD = (
    "Profit and each limited output are fitted to what the operators really did, as curved response surfaces with "
    "transients, measured disturbances, a daily swing and a drift. Where there is an equation model, only its error is "
    "fitted. Many plants that fit the data are drawn. The next round walks to the best point that keeps the limits on "
    "nearly all of them, within a trust region. On the way it tests those inputs on whose best value the drawn plants "
    "disagree. A round's earning is the part of the profit that the fit puts down to the moves."
)
CAVEATS = [
    "The rounds find the nearest optimum. They protect only the limits that are named, so name every one that matters."
]
RANGE_NOTE = "The range is a 90 % one. It covers chance, slow upsets and what is still unknown of the plant."


def doubts(campaign: Campaign) -> Iterator[Doubt]:
    if not campaign.outcomes:
        remedy = "Run the first round, and add its history."
        yield Doubt("no_model", "The plant has not been tested yet, so the first moves are cautious guesses.", [remedy])
        return
    latest = campaign.outcomes[-1]
    reason = f"Only {percent(latest.usable_share)} of the latest round has usable data."
    remedy = "Check the tags and the screening, or run the round again."
    yield Doubt("little_data", reason, [remedy], size=1 - latest.usable_share)
    for name, share in latest.times_beyond.items():
        reason_beyond = say(
            "The round earned its figure with ", Mention(name), f" beyond its limit for {percent(share)} of the time."
        )
        excess = share - accepted_rate(campaign.project.backoff_of(name))
        remedy = f"Run round {latest.number + 1}, which allows for that."
        if name in campaign.beyond_help:
            remedy = "No input has been seen to move it. Check the limit, or add the input that can hold it."
        yield Doubt("broken_limits", reason_beyond, [remedy], size=excess)
    if dead := campaign.knowledge.dead:
        never_moves = say(
            "The reading of ", mentions(dead), " never moves, so its limit and its price count for nothing."
        )
        yield Doubt("abnormal_operation", never_moves, ["Check the tag and its instrument."])


def warnings(campaign: Campaign) -> Iterator[Prose]:
    if campaign.rounds.restless:
        yield (
            "The inputs were moved often from the very start of the data, so it does not show when the rounds began. "
            "Once they have, type the start of the first round in the settings."
        )
    if campaign.project.states and not campaign.guess.rests:
        yield "The equation model does not come to rest near the present inputs, so it was not used as a first guess."
    inputs = zip(campaign.project.inputs.items(), campaign.present, strict=True)
    if outside := [name for (name, source), now in inputs if not source.low <= now <= source.high]:
        yield say(mentions(outside), " is outside its limits now. The sheet brings it back, a test move at a time.")


def assumptions(campaign: Campaign) -> list[str]:
    project = campaign.project
    measured = [name for name, source in project.disturbances.items() if source.measured]
    settling = duration_text(project, campaign.history.settling * campaign.history.sample_time)
    lines = [
        f"The plant settles in about {settling}. Slopes are learnt from the last {REMEMBERED_ROUNDS} rounds.",
        f"The earnings allow for {listed(measured)}." if measured else "No disturbance is measured.",
    ]
    if campaign.outcomes:
        began = campaign.samples.timeline.text(campaign.start_of(1))
        source = "as the moves in the data show" if campaign.settings.first_round is None else "as typed"
        lines.append(f"The rounds began at {began}, {source}. Earnings are over the set points just before that.")
    if campaign.guess.rests:
        lines.append("The equation model is the first guess. Each of its slopes is taken to be wrong by about half.")
    return lines
