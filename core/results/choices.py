"""Which of a study's choices pay: the decision in words, and its table."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from core.errors import listed
from core.results.appraisal import Appraisal
from core.results.blocks import Table, texts
from core.results.formatting import count, money, money_range
from core.results.records import Choice

# Chosen: a choice's net present value is shown without a range, and is rounded as if known to this share.
_VALUE_PRECISION = 0.1
_PAYING = {True: ("pays for itself", "pay for themselves"), False: ("does not pay", "do not pay")}


@dataclass(frozen=True)
class _ChoiceRow:
    title: str
    earns: str
    adds: str
    cost: str = ""
    payback: str = ""
    net_present_value: str = ""


def decision(appraisal: Appraisal) -> str:
    """What to do at once, and which choices pay at the costs that were typed."""
    period = count(appraisal.settings.years, "year")
    sentences = [_first_move(appraisal)]
    for pays, (singular, plural) in _PAYING.items():
        titles = [f"“{choice.title}”" for choice in appraisal.result.choices if appraisal.pays(choice) is pays]
        if titles:
            sentences.append(f"{listed(titles)} {singular if len(titles) == 1 else plural} within {period}.")
            if pays and appraisal.result.verdict == "rough":
                sentences.append("That stands on a rough figure: settle the doubts above before you spend.")
    return " ".join(filter(None, sentences))


def _first_move(appraisal: Appraisal) -> str:
    step = appraisal.result.next_step
    is_free = not appraisal.cost("set_points")
    return "Take the next step now: it needs no investment." if step and step.money_per_hour > 0 and is_free else ""


def gain_worth_its_cost(appraisal: Appraisal) -> float | None:
    """What is left, per hour, where the headline counts on a choice that does not pay."""
    result = appraisal.result
    for choice in result.choices[1:]:
        without = choice.money_per_hour - choice.adds_per_hour
        if choice.money_per_hour == result.money_per_hour and appraisal.pays(choice) is False and without > 0:
            return without
    return None


def decision_figures(appraisal: Appraisal) -> list[str]:
    """The sum behind each choice that has a cost."""
    lines = []
    for choice in appraisal.result.choices:
        if appraisal.cost(choice.key) is not None:
            row = _choice_row(appraisal, choice)
            adds = appraisal.result.worth(choice.adds_per_hour) if choice.adds_per_hour > 0 else "nothing"
            sentences = [
                f"“{choice.title}” adds {adds} and costs {row.cost}. Payback: {row.payback}.",
                f"Net present value over {appraisal.terms}: {row.net_present_value}.",
                *_cautions(appraisal, choice),
            ]
            lines.append(" ".join(sentences))
    return lines


def _cautions(appraisal: Appraisal, choice: Choice) -> Iterator[str]:
    if appraisal.counted(choice.adds_per_hour) < 0:
        yield "It would even earn less than going without it, which that value does not count."
    if not appraisal.pays(choice):
        return
    gain_range = appraisal.counted_range(choice.adds_range)
    if gain_range and appraisal.net_present_value(gain_range[0], choice.key) < 0:
        yield "At the low end of its range it does not pay."
    if appraisal.result.is_ideal(choice.key):
        yield "That is for an ideal controller. A real one earns less, so have it replayed before buying."


def choices_table(appraisal: Appraisal) -> Table | None:
    """Each choice must pay for itself from what it adds to the cheaper ones."""
    rows = [_choice_row(appraisal, choice) for choice in appraisal.result.choices]
    if not rows:
        return None
    is_apart = appraisal.result.has_opening_gain
    columns = [
        texts("Choice", [row.title for row in rows]),
        texts("Earns a year", ["" if is_apart else row.earns for row in rows]),
        texts("Earns a year" if is_apart else "Adds by itself", [row.adds for row in rows]),
        texts("Cost", [row.cost for row in rows]),
        texts("Payback", [row.payback for row in rows]),
        texts("Net present value", [row.net_present_value for row in rows]),
    ]
    note = "Each includes the cheaper choices that are worth taking, and must pay for itself from what it adds."
    if is_apart:
        note = "Each must pay for itself from its own gain. The gains may overlap, so do not add them."
    if _has_costs(appraisal):
        note += f" The value is over {appraisal.terms}."
    else:
        note += " No costs were entered, so there is no payback."
    return Table(title="The choices", columns=columns, note=note)


def _has_costs(appraisal: Appraisal) -> bool:
    return any(appraisal.cost(choice.key) is not None for choice in appraisal.result.choices)


def _choice_row(appraisal: Appraisal, choice: Choice) -> _ChoiceRow:
    row = _ChoiceRow(choice.title, appraisal.result.yearly_amount(choice.money_per_hour), _adds_text(appraisal, choice))
    gain = appraisal.counted(choice.adds_per_hour)
    cost = appraisal.cost_text(choice.key)
    if cost is None:
        is_free = choice.key == "set_points" and gain > 0 and _has_costs(appraisal)
        return replace(row, cost="none", payback="at once") if is_free else row
    currency = appraisal.result.origin.currency
    value = appraisal.net_present_value(max(gain, 0.0), choice.key)
    return replace(
        row,
        cost=cost,
        payback=_payback_text(appraisal, choice),
        net_present_value=money(value, currency, _VALUE_PRECISION * abs(value)),
    )


def _adds_text(appraisal: Appraisal, choice: Choice) -> str:
    """Only the first choice, which has none to fall back on, is shown with a loss."""
    result = appraisal.result
    if choice.adds_per_hour <= 0 and choice is not result.choices[0]:
        return "nothing"
    amount = result.yearly_amount(choice.adds_per_hour)
    gain_range = appraisal.range_a_year(choice.adds_range)
    return f"{amount} ({money_range(gain_range, result.origin.currency)})" if gain_range else amount


def _payback_text(appraisal: Appraisal, choice: Choice) -> str:
    """That of the most likely gain, and then those of the range's ends."""
    outlay = appraisal.outlay(choice.key)
    likeliest = outlay.payback_text(appraisal.counted(choice.adds_per_hour))
    gain_range = appraisal.counted_range(choice.adds_range)
    if gain_range is None or choice.adds_per_hour <= 0:
        return likeliest
    latest, soonest = map(outlay.payback_text, gain_range)
    return likeliest if soonest == latest else f"{likeliest} ({soonest} to {latest})"
