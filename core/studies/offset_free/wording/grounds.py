"""How the offset-free study's figures follow from the profit formula, for the report's page of the basis."""

import numpy as np

from core.equations.grounds import profit_terms
from core.equations.today_words import move_sum
from core.results.ledger import HEADLINE, Ledger
from core.results.sums import Sum
from core.studies.offset_free.computing.outcomes import Outcomes


def sums(outcomes: Outcomes, ledger: Ledger) -> list[Sum]:
    case = outcomes.case
    found = []
    if outcomes.open_optimum:
        found += move_sum(case.project, outcomes.today, outcomes.open_optimum.values, ledger)
    gain = ledger.get(HEADLINE)
    if outcomes.best and gain and gain.per_hour:
        last = case.phases[-1]
        final_inputs = np.array([outcome.typical.inputs[-1] for outcome in (outcomes.baseline, outcomes.best)])
        without, learnt = case.resting_points(last.plant, final_inputs, last.plant_optimum.point[: last.plant.nx])
        terms = profit_terms(case.project, last.plant, without, learnt)
        title = "From where the plant ends without learning to where it ends with it"
        found.append(Sum.of(title, gain, terms, rest="Averaging over the last quarter, and any limit that is broken"))
    return found
