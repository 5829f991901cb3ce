"""What speaks against an identified model, and what it rests on."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from core.errors import listed
from core.identification.judging.next_test import first_test, mending_tests
from core.presentation.model_doubts import effects, unconfirmed
from core.results.formatting import number
from core.results.verdict import Doubt
from core.sentences import Prose, say
from core.studies.identify.computing.model import Model

CAVEATS = [
    "The model is linear, and holds near the conditions of the test.",
    "A disturbance that was not logged, and that happened to move with an input, is taken for that input's effect.",
]


def evidence(model: Model) -> Iterator[Doubt]:
    project = model.project
    fit = model.fit
    if fit.refusals:
        remedies = first_test(project, fit, model.record, model.routine_stds)
        yield from (Doubt("no_answer", check.message, remedies) for check in fit.refusals)
        return
    yield from unconfirmed(project, {pair: cell.response for pair, cell in model.cells.items()}, fit)
    poor = [pair for pair, cell in model.cells.items() if cell.grade == "poor" and not cell.response.unconfirmed]
    if poor and fit.identification:
        tests = mending_tests(project, fit.identification, poor)
        yield Doubt("poor_curves", say("These responses are poorly known: ", effects(poor), "."), tests)
    if typed := model.poorly_checked:
        reason = say("The effect of ", effects(typed), " was typed, and the data shows it only poorly.")
        yield Doubt("guessed_gains", reason, ["If a typed gain comes from an earlier test, type its error too."])
    for contradiction in fit.contradictions:
        remedy = say("Correct the response of ", effects([contradiction.pair]), ", or let it be identified.")
        yield Doubt("poor_curves", contradiction.message, [remedy])
    if model.cut_short:
        reason = say(
            "The effect of ", effects(model.cut_short), " is still moving at the settling time that was typed."
        )
        yield Doubt("poor_curves", reason, ["Type a longer settling time, or clear it."])


def without_remedies(doubts: Iterable[Doubt]) -> list[Doubt]:
    """This study gives the remedies as its actions, and they should not be said twice."""
    return [replace(doubt, remedies=()) for doubt in doubts]


def warnings(model: Model) -> list[Prose]:
    fit = model.fit
    lines = [check.message for check in fit.checks if check.verdict == "warning"]
    if model.settings.open_loop:
        lines.append(
            "The test for feedback was switched off. If a controller or operator did react, the gains are wrong."
        )
    if fit.identification and not fit.identification.converged:
        lines.append("The fit of the responses stopped before it converged, so the model may be off.")
    return lines


def assumptions(model: Model) -> list[str]:
    return [
        f"The responses were identified from {listed(map(model.samples.span_text, model.periods))}.",
        f"The sample time is {number(model.record.sample_time)} {model.project.time_unit}.",
    ]
