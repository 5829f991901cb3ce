"""The replay: check today's loops against the record, set the candidates up, and score each of them."""

from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats
from core.benefit.assessment import Assessment
from core.benefit.outlook import Outlook, outlook_of
from core.benefit.whole_prize import drawn_on_curves, least_prize, on_the_curves, with_curved_rungs
from core.economics.operating_point import OperatingPoint
from core.progress import Progress
from core.project.controllers import PiLoop
from core.studies.replay.computing.bench import Bench
from core.studies.replay.computing.candidates import (
    FEEDFORWARD,
    MPC,
    RETUNED,
    own_mpc,
    pi_candidates,
    proposed_mpc,
    typed_mpcs,
)
from core.studies.replay.computing.gain import Gain
from core.studies.replay.computing.loop_proposals import LoopProposals, loop_proposals
from core.studies.replay.computing.mpc_tuning import TunedMpc
from core.studies.replay.computing.scoring import Control, Outcome, drawn_shifts, draws_of, scored
from core.studies.replay.computing.today import Today

# Chosen: a site may take new settings for their robustness, if they lose less than this share of the ideal.
_NEARLY_AS_GOOD = 0.1


@dataclass(frozen=True)
class Replay:
    """The `ideal` and the `outcomes` follow the curves that were found, while the bench is a straight plant.

    `gains` are the controllers', and `shift` is what new set points alone earn, if they can keep the limits.
    """

    today: Today
    proposals: LoopProposals
    mpc: TunedMpc
    ideal: Assessment
    outcomes: dict[str, Outcome]
    gains: dict[str, Gain]
    shift: Gain | None
    outlook: Outlook | None

    @property
    def bench(self) -> Bench:
        return self.today.bench

    @property
    def loops(self) -> list[PiLoop]:
        return self.today.found.loops

    @property
    def ideal_gain(self) -> float:
        assert self.ideal.ladder is not None
        return self.ideal.ladder.top.gain

    def share_of_ideal(self, controller: str) -> float:
        return self.outcomes[controller].money / self.ideal_gain if self.ideal_gain > 0 else np.nan


def replayed(bench: Bench, alternatives: dict[str, PiLoop], progress: Progress) -> Replay:
    progress.report(0.0, "Replaying today's loops")
    today = Today.of(bench, progress)
    spectrum = today.spectrum(bench.tuning_half)
    proposals = loop_proposals(bench, spectrum, today.found.loops, progress.part(0.05, 0.15))
    mpc = proposed_mpc(today, progress.part(0.15, 0.4))
    controls: dict[str, Control] = {
        **pi_candidates(today, spectrum, proposals, alternatives),
        MPC: mpc.control,
        **{name: own_mpc(bench, keys, progress.part(0.4, 0.45)) for name, keys in typed_mpcs(bench).items()},
    }
    correction = today.scoring_correction(progress)
    draws = draws_of(bench)
    scoring = progress.part(0.45, 1.0)
    outcomes = {}
    for index, (name, control) in enumerate(controls.items()):
        scoring.report(index / len(controls), f"Replaying {name}")
        outcomes[name] = scored(today, control, correction, draws, scoring)
    progress.report(1.0, "Finding the next step")
    outlook = outlook_of(bench.ideal, bench.settings.seed, _widest_spreads(bench, outcomes))
    ideal = with_curved_rungs(outlook, bench.ideal)
    curved = {name: _on_the_curves(outlook, outcome) for name, outcome in outcomes.items()}
    gains = {
        name: _gain(bench, outlook, curved[name].money, outcome.point, outcome.drawn)
        for name, outcome in outcomes.items()
    }
    shift = None
    if point := ideal.rung("shift"):
        shift = _gain(bench, outlook, point.gain, bench.ladder.shift, drawn_shifts(bench, draws))
    return Replay(today, proposals, mpc, ideal, curved, gains, shift, outlook)


def _gain(bench: Bench, outlook: Outlook | None, money: float, straight: OperatingPoint | None, drawn: Floats) -> Gain:
    """The `money` follows the curves already. The point and its draws are those of the straight plant."""
    shift = bench.ladder.shift
    matches_set_points = straight and shift and straight.gain >= shift.gain
    floor = least_prize(outlook) if matches_set_points else -np.inf
    return Gain(money, drawn_on_curves(outlook, straight, drawn), floor)


def _on_the_curves(outlook: Outlook | None, outcome: Outcome) -> Outcome:
    if outcome.point is None:
        return outcome
    point = on_the_curves(outlook, outcome.point)
    return replace(outcome, point=point, money=outcome.money + point.curves)


def _widest_spreads(bench: Bench, outcomes: dict[str, Outcome]) -> Floats:
    """The next step must be safe whether or not the loops are changed first, in any way that the site might choose."""
    ladder = bench.ladder
    least_money = ladder.shift.gain - _NEARLY_AS_GOOD * ladder.stake if ladder.shift else -np.inf
    proposed = [outcomes[name] for name in (RETUNED, FEEDFORWARD) if name in outcomes]
    spreads = [outcome.stds for outcome in proposed if outcome.money >= least_money]
    return np.asarray(np.max([bench.baseline.stds, *spreads], axis=0))
