"""What the rounds' figures stand on, for the report's page of the basis."""

import numpy as np

from core.arrays import column_means
from core.economics.prices import prices_of
from core.equations.grounds import formula_blocks, profit_terms
from core.presentation.grounds import priced_terms
from core.presentation.next_step import step_sum
from core.results.blocks import Block, Text
from core.results.ledger import HEADLINE, NEXT_STEP, Ledger
from core.results.sums import Sum, Term
from core.sentences import Amount
from core.studies.optimise.computing.campaign import Campaign
from core.studies.optimise.computing.equation_model import EquationModel
from core.studies.optimise.settings import has_profit_formula

_LEARNT = Text(
    title="What was learnt",
    text="How the profit and the limits answer each input was fitted to the plant's own history.",
)


def sums(campaign: Campaign, ledger: Ledger) -> list[Sum]:
    found = []
    if campaign.latest:
        title = f"From before the rounds to round {campaign.latest.number}"
        rest = "Allowing for disturbances and drift, which are not the rounds' doing"
        terms = [*_measured_changes(campaign, campaign.latest.number), *Term.of_off_spec(campaign.latest.off_spec)]
        found.append(Sum.of(title, ledger[HEADLINE], terms, rest))
    if campaign.step.moves and (gain := ledger.get(NEXT_STEP)):
        by_formula = has_profit_formula(campaign.project)
        found.append(_by_slopes(campaign, gain) if by_formula else step_sum(campaign.project, campaign.step, gain))
    return found


def _by_slopes(campaign: Campaign, gain: Amount) -> Sum:
    """The formula's values after the step are not known one by one. What each input earns is."""
    terms = []
    for move in campaign.step.moves:
        source = campaign.project.inputs[move.name]
        if source.test_move and move.name in campaign.slopes:
            per_test_move, _ = campaign.slopes[move.name]
            slope = float(f"{per_test_move / source.test_move:.3g}")
            terms.append(Term.of_variable(move.name, source.unit, move.start, move.end, slope))
    title = "The next step, at what one more unit of each input has been found to earn"
    return Sum.of(title, gain, [term for term in terms if term.price], rest="Curves along the way")


def _measured_changes(campaign: Campaign, number: int) -> list[Term]:
    """The plain averages of a round, against those of as long a time before the first."""
    project = campaign.project
    history = campaign.history
    earlier = slice(campaign.first_row, int(campaign.rounds.edges[0]))
    later = campaign.rounds.rows(number)
    if has_profit_formula(project):
        equations = EquationModel(project)
        points = equations.measured_points(history)
        return profit_terms(project, equations.model, points[earlier], points[later])
    signals = np.hstack([history.outputs, history.handles])
    before, after = (column_means(signals[rows]) for rows in (earlier, later))
    return [term for term in priced_terms(project, before, after, prices_of(project)) if np.isfinite(term.per_hour)]


def model(campaign: Campaign) -> list[Block]:
    return [*formula_blocks(campaign.project), _LEARNT] if has_profit_formula(campaign.project) else [_LEARNT]
