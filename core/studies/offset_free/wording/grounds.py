"""How the offset-free study's figures follow from the profit formula, for the report's page of the basis."""

from core.arrays import Floats
from core.equations.grounds import formula_blocks, profit_terms
from core.equations.today_words import move_sum
from core.project.description import Project
from core.project.system import System
from core.results.blocks import Block, Text
from core.results.formatting import constant
from core.results.ledger import HEADLINE, Ledger
from core.results.sums import Sum
from core.sentences import Amount
from core.studies.offset_free.computing.outcomes import Outcome, Outcomes
from core.studies.offset_free.wording.amounts import MISMATCH

_REST = "Averaging over the last quarter, and any limit that is broken"


def sums(outcomes: Outcomes, ledger: Ledger) -> list[Sum]:
    case = outcomes.case
    found = []
    if outcomes.open_optimum:
        found += move_sum(case.project, outcomes.today, outcomes.open_optimum.values, ledger)
    last = case.phases[-1]

    def end_of(outcome: Outcome) -> Floats:
        inputs = outcome.typical.inputs[-1:]
        return case.resting_points(last.plant, inputs, last.plant_optimum.point[: last.plant.nx])

    def sum_to(end: Floats, title: str, amount: Amount) -> Sum:
        terms = profit_terms(case.project, last.plant, end_of(outcomes.baseline), end)
        return Sum.of(f"From where the plant ends without learning, {title}", amount, terms, _REST)

    gain = ledger.get(HEADLINE)
    if outcomes.best and gain and gain.per_hour:
        found.append(sum_to(end_of(outcomes.best), "to where it ends with it", gain))
    mismatch = ledger.get(MISMATCH)
    if mismatch and (gain is None or ledger.rounded(gain) != ledger.rounded(mismatch)):
        found.append(sum_to(last.plant_optimum.point, "to its optimum", mismatch))
    return found


def model(project: Project) -> list[Block]:
    """The money is the plant's, so the reader is shown where that differs from the controller's model."""
    typed = System.model_of(project)
    plant = typed.plant(project)
    differences = [
        f"{name} = {constant(value)}" for name, value in plant.parameters.items() if value != typed.parameters.get(name)
    ]
    own = {**typed.equations, **typed.dynamics}
    for name, written in (plant.equations | plant.dynamics).items():
        if name not in own or own[name].text != written.text:
            differences.append(f"{'the equation of ' if name in plant.dynamics else ''}{name} = {written.text}")
    text = f"The money is earned on a plant that differs from that model: {'; '.join(differences)}."
    return [*formula_blocks(project), *([Text(title="The plant", text=text)] if differences else [])]
