"""What the studies on equation models say of today's point."""

from collections.abc import Iterator

from core.arrays import Floats
from core.equations.grounds import profit_terms
from core.equations.today import NoToday, Today
from core.project.description import Project
from core.results.change import Change
from core.results.draft import Advice, Option
from core.results.ledger import FROM_TODAY, Ledger
from core.results.sums import Sum, Term
from core.sentences import Prose, mentions, say, series

# Chosen: an input is rounded as if its spread were this share of its move, which leaves about two digits of the move.
_SPREAD_PER_MOVE = 0.1
# Chosen: an input that moves by less than this share of its value stays where it is.
_NO_MOVE = 1e-4
_MOST_NAMED = 6
_MOVE = "Move to the optimum"


def from_today_per_hour(today: Today | NoToday | None, to_hourly: float) -> float | None:
    return today.gain * to_hourly if isinstance(today, Today) else None


def opening(ledger: Ledger) -> Prose:
    """The first sentence of the headline, where there is something to gain."""
    gain = ledger.get(FROM_TODAY)
    return say("Moving from today's point to the optimum earns ", gain, ".") if gain else ""


def move_choice(ledger: Ledger) -> list[Option]:
    gain = ledger.get(FROM_TODAY)
    return [Option("set_points", _MOVE, earns=gain, adds=gain)] if gain else []


def move_advice(today: Today | NoToday | None, target: Floats, ledger: Ledger) -> list[Advice]:
    """`target` is over the states, inputs and outputs of today's model."""
    gain = ledger.get(FROM_TODAY)
    if not (gain and isinstance(today, Today)):
        return []
    model = today.model
    changes = []
    for index in range(model.nx, model.nx + model.nu):
        now = today.values[index]
        move = abs(target[index] - now)
        if move > _NO_MOVE * abs(now):
            unit = model.variables[index].unit
            changes.append(Change.of(model.limited[index], unit, now, target[index], _SPREAD_PER_MOVE * move))
    what = series((change.words for change in changes), _MOST_NAMED) or "the plant to its best steady state"
    text = say("Move ", what, ". Go in steps, and check that the plant answers as the equations say.")
    return [Advice(text, gain, title=f"{_MOVE}, in steps", changes=changes, choice="set_points")]


def move_sum(
    project: Project, today: Today | NoToday | None, target: Floats, ledger: Ledger, off_spec: float = 0.0
) -> list[Sum]:
    """`off_spec` is what the move earns an hour by more or less time beyond priced limits."""
    gain = ledger.get(FROM_TODAY)
    if not (gain and isinstance(today, Today)):
        return []
    model = today.model
    before, after = (model.points(values[: model.nx], values[model.input_part]) for values in (today.values, target))
    terms = [*profit_terms(project, model, before, after), *Term.of_off_spec(off_spec)]
    return [Sum.of(_MOVE, gain, terms, rest="Other changes")]


def today_findings(today: Today | NoToday | None, ledger: Ledger) -> Iterator[Prose]:
    if isinstance(today, NoToday):
        yield f"The gain of moving from today's point is not given, because {today.reason}."
    elif today and today.beyond_limits:
        yield say(
            "By the equations, today's point is beyond the limit of ",
            mentions(today.beyond_limits),
            ". Keeping that limit costs some of what the plant earns today.",
        )
    elif today and not ledger.get(FROM_TODAY):
        yield "Moving from today's point would gain nothing: it is as near the optimum as the limits and noise allow."


def today_assumptions(today: Today | NoToday | None) -> Iterator[str]:
    if isinstance(today, Today):
        source = "their means in the screened data" if today.from_data else "their typed present means"
        yield f"Today's point is the steady state of the equations with the inputs at {source}."
