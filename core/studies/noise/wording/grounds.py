"""How the noise study's figures follow from the profit formula, for the report's page of the basis."""

from core.arrays import Floats
from core.equations.grounds import profit_terms
from core.equations.today_words import move_sum
from core.results.ledger import HEADLINE, Ledger
from core.results.sums import Sum, Term
from core.studies.noise.computing.candidate import Candidate
from core.studies.noise.computing.comparison import Comparison, Lead


def sums(comparison: Comparison, ledger: Ledger) -> list[Sum]:
    found = []
    if operation := comparison.settled_on:
        off_spec = comparison.off_spec_saved_by_move * comparison.project.cost_to_hourly
        found += move_sum(comparison.project, comparison.today, operation.steady.values, ledger, off_spec)
    if comparison.lead and comparison.lead.amount:
        found.append(_lead_sum(comparison, comparison.lead, ledger))
    return found


def _lead_sum(comparison: Comparison, lead: Lead, ledger: Ledger) -> Sum:
    """From the averages of the simulation, or without one from the two steady targets."""
    model = comparison.process.model

    def points(candidate: Candidate) -> Floats:
        if lead.simulated and candidate.simulation:
            values = candidate.simulation.values
            return model.points(values[:, : model.nx], values[:, model.input_part])
        assert candidate.operation is not None
        return candidate.operation.steady.point

    terms = profit_terms(comparison.project, model, points(lead.runner_up), points(lead.best))
    before, after = (comparison.shares_beyond(each, bool(lead.simulated)) for each in (lead.runner_up, lead.best))
    off_spec = float((before - after) @ comparison.process.off_spec_costs)
    terms += Term.of_off_spec(off_spec * comparison.project.cost_to_hourly)
    if lead.simulated is None:
        what, rest = "targets", "The swings about those targets"
    elif lead.from_simulation:
        what, rest = "simulated averages", "Changes of the disturbances"
    else:
        what, rest = "simulated averages", "Chance in the simulation, since the figure is the prediction"
    return Sum.of(f"From {lead.runner_up.name} to {lead.best.name}: {what}", ledger[HEADLINE], terms, rest)
