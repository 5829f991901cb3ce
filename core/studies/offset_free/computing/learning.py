"""Learning the plant's slopes from its own steady points.

After Vaccari, Bonvin, Pelagagge and Pannocchia (2021), sections 3 and 4. A matrix of slopes G is fitted to steady
points (v, q), where v are the inputs as shares of their range. There are two choices of the signal q:

- the readings: G is the plant's gain, and the estimate of the modifier is G minus the model's gain (section 3.2);
- the readings minus the model's outputs: G itself is that estimate (section 3.3).

The paper takes every step that the slopes suggest. Here `trust` limits each, and takes back one that did harm.
"""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.project.system import System
from core.studies.offset_free.computing.case import Case
from core.studies.offset_free.computing.phase import Phase
from core.studies.offset_free.computing.target import Target
from core.studies.offset_free.computing.trust import TrustRegion, Visit
from core.studies.offset_free.settings import Estimator

# Chosen: moves that span a direction less than this, beside the best-spanned one, leave its slope as it was.
_LEAST_SINGULAR_VALUE = 1e-3
# Chosen: on a limit all moves run along it, and what little lies across it is only the limit's curve.
_LEAST_SINGULAR_VALUE_ON_A_LIMIT = 0.1
# Chosen: learning has stalled after so many updates in a row with moves below this fraction of an initial step.
_STALLED_UPDATES = 3
_STALLED_MOVES_PER_STEP = 10
# Chosen: a change of the model's error is an upset where it exceeds this many times its last change and its noise,
# by more than this share of the output's size. Settling and noise must not be taken for upsets.
_UPSET_RATIO = 8.0
_LEAST_UPSET = 0.01
# Derived: an upset is told from two successive changes, and the first two after an update are the update's own.
_CHANGES_COMPARED = 2
# Guards against learning from no move at all.
_NO_MOVE = 1e-9


@dataclass(frozen=True)
class Rest:
    """What is known of the plant at an update. `errors` are the readings minus the model's outputs."""

    inputs: Floats
    readings: Floats
    errors: Floats
    model_state: Floats


@dataclass(frozen=True)
class _SteadyPoint:
    inputs: Floats
    signal: Floats


class Learner:
    """Steps each input once, and then updates the slopes after every interval, from the controller's own moves.

    `modifier` is the filtered estimate of the plant's gain minus the model's. While `probe` is set, the plant is to
    be held at those inputs.
    """

    def __init__(self, case: Case, estimator: Estimator, target: Target) -> None:
        self._case = case
        self._target = target
        self._settings = case.settings
        self._moves_fitted = 1 if estimator.startswith("broyden") else case.settings.points
        self._fits_plant_gain = estimator.endswith("plant")
        self.modifier: Floats = np.zeros((case.ny, case.nu))
        self.probe: Floats | None = None
        self.steps_taken_back = 0
        # Costs can only be compared while the `_prices`, and all else that the controller is told of, stay the same.
        self._trust: TrustRegion | None = None
        self._prices: System | None = None
        self._last_rest: Rest | None = None
        self._slopes = self.modifier.copy()
        self._estimate = self.modifier.copy()
        self._points: list[_SteadyPoint] = []
        self._waiting_probes: list[Floats] = []
        self._probed_at: Floats = np.zeros(case.nu)
        self._recent_errors: list[Floats] = []
        self._idle_updates = 0
        self._waits_until = case.schedule.first_step

    def is_due(self, sample: int) -> bool:
        return sample >= self._waits_until and self._case.schedule.since_update(sample) == 0

    def watch_for_upset(self, sample: int, errors: Floats) -> None:
        """An error that jumps on a quiet plant, with no update to blame, is no slope."""
        case = self._case
        self._recent_errors = [*self._recent_errors[-_CHANGES_COMPARED:], errors]
        is_quiet = case.schedule.since_update(sample) > _CHANGES_COMPARED + case.phases[0].plant.memory.longest
        if is_quiet and len(self._recent_errors) > _CHANGES_COMPARED:
            last_change, change = np.abs(np.diff(self._recent_errors, axis=0))
            explained = _UPSET_RATIO * (last_change + case.noise.reading)
            self.restart_if_upset(sample, change - explained)

    def restart_if_upset(self, sample: int, jump: Floats) -> None:
        """After a `jump` of the model's error, the points are forgotten. Learning waits an interval and steps again."""
        output_sizes = self._case.sizes[-len(jump) :]
        if self._points and (jump > _LEAST_UPSET * output_sizes).any():
            self._points = []
            self._waiting_probes = []
            self._trust = None
            self.probe = None
            self._waits_until = sample + self._case.schedule.interval

    def update(self, phase: Phase, rest: Rest) -> None:
        """Takes a steady point. With the filter s, the modifier heads for (1 - s) modifier + s estimate."""
        inputs = self._case.scaled(rest.inputs)
        self._points.append(_SteadyPoint(inputs, rest.readings if self._fits_plant_gain else rest.errors))
        if self.probe is None and not self._keeps_last_step(phase, rest):
            return
        if len(self._points) == 1:
            self._plan_probes(inputs)
        if self._waiting_probes:
            self.probe = self._waiting_probes.pop(0)
            return

        has_probed = self.probe is not None
        self.probe = None
        move = float(np.linalg.norm(inputs - self._points[-2].inputs))
        if has_probed or move >= max(self._settings.least_move, _NO_MOVE):
            self._fit_slopes(self._case.nu if has_probed else self._moves_fitted)
            known_gain = self._case.model_gain(phase, rest.inputs, rest.model_state) if self._fits_plant_gain else 0.0
            if known_gain is not None:
                self._estimate = self._slopes - known_gain
        self._take_a_step(phase)
        self._watch_for_stalling(inputs, 0.0 if has_probed else move)

    def _keeps_last_step(self, phase: Phase, rest: Rest) -> bool:
        """Otherwise it is taken back. Only its own point is remembered then: the older ones gave the wrong slope."""
        cost, cost_std = self._measured_cost(phase, rest)
        visit = Visit(self.modifier, self._case.scaled(rest.inputs), cost, cost_std)
        self._last_rest = rest
        if self._trust is None or self._prices != phase.model.system:
            self._trust = TrustRegion(visit)
            self._prices = phase.model.system
        if self._trust.keeps(visit):
            return True
        self.modifier = self._trust.fallback
        self.steps_taken_back += 1
        self._points = self._points[-1:]
        return False

    def _measured_cost(self, phase: Phase, rest: Rest) -> tuple[float, float]:
        """The cost by the readings, and its standard deviation from their noise."""
        case = self._case
        reading_stds = case.noise.reading / np.sqrt(case.schedule.averaging)
        readings = rest.readings + np.vstack([np.zeros(case.ny), np.diag(reading_stds)])
        costs = self._target.costs_by_readings(phase, rest.model_state, rest.inputs, readings)
        return float(costs[0]), float(np.linalg.norm(costs[1:] - costs[0]))

    def _take_a_step(self, phase: Phase) -> None:
        rest = self._last_rest
        if rest is None or self._trust is None or self._trust.has_given_up:
            return
        ranges = self._case.ranges

        def step_of(modifier: Floats) -> float:
            target = self._target.inputs_aimed_at(phase, rest.errors, modifier / ranges, rest.inputs)
            return np.inf if target is None else float(np.abs((target - rest.inputs) / ranges).max())

        wanted = self.modifier + self._settings.filter * (self._estimate - self.modifier)
        self.modifier = self._trust.limited(self.modifier, wanted, step_of)

    def _plan_probes(self, base: Floats) -> None:
        """One step of each input from the base, the other way where it would leave the input's range."""
        steps = self._case.steps
        leaves_range = (base + steps < 0) | (base + steps > 1)
        steps = np.where(leaves_range, -steps, steps)
        self._waiting_probes = list(base + np.diag(steps))
        self._probed_at = base
        self._idle_updates = 0

    def _fit_slopes(self, moves: int) -> None:
        """The least change of G that best fits the last moves: G' += pinv(dV) (dQ - dV G').

        The rows of dV and dQ lead from the earlier points to the newest. For one move this is Broyden's update,
        G += (dq - G dv) dv' / (dv' dv). For moves that span all inputs it is the least-squares regression.
        """
        newest = self._points[-1]
        earlier = self._points[-1 - moves : -1]
        input_changes = np.array([newest.inputs - point.inputs for point in earlier])
        signal_changes = np.array([newest.signal - point.signal for point in earlier])
        residuals = signal_changes - input_changes @ self._slopes.T
        cutoff = _LEAST_SINGULAR_VALUE_ON_A_LIMIT if self._case.phases[0].on_a_limit else _LEAST_SINGULAR_VALUE
        correction, *_ = np.linalg.lstsq(input_changes, residuals, cutoff)
        self._slopes = self._slopes + correction.T

    def _watch_for_stalling(self, inputs: Floats, move: float) -> None:
        """Probing again is only worth its cost if the plant has gone somewhere new since the last time."""
        settings = self._settings
        is_idle = move < max(settings.least_move, settings.step / _STALLED_MOVES_PER_STEP)
        self._idle_updates = self._idle_updates + 1 if is_idle else 0
        is_somewhere_new = np.linalg.norm(inputs - self._probed_at) > settings.step
        if settings.re_excite and self._idle_updates >= _STALLED_UPDATES and is_somewhere_new:
            self._plan_probes(inputs)
            self.probe = self._waiting_probes.pop(0)
