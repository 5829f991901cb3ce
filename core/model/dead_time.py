"""Dead time, as extra states that remember past samples.

Inputs and disturbances are held through each sample, so their dead times are exact, between samples too. A state's
past is drawn as straight lines between its samples.
"""

import math
from typing import Any

from core.errors import InputError
from core.model.batch import stacked
from core.model.formulas import Tap
from core.project.equations import State
from core.project.system import MAX_STATES, System


class Memory:
    """The remembered values are each delayed signal one sample ago, two samples ago and so on."""

    def __init__(self, system: System, taps: list[Tap]) -> None:
        self._system, self._taps = system, taps
        depths: dict[str, int] = {}
        for tap in taps:
            depths[tap.name] = max(depths.get(tap.name, 0), math.ceil(tap.samples))
        if len(system.states) + sum(depths.values()) > MAX_STATES:
            raise InputError(
                f"The dead times need {sum(depths.values()):,} past values, and a model can have {MAX_STATES} states "
                "in all. Choose a longer sample time."
            )
        self.slots = [(name, ago) for name, depth in depths.items() for ago in range(1, depth + 1)]
        self.longest = max(depths.values(), default=0)
        self.states = {f"{name} (k-{ago})": self._state(name) for name, ago in self.slots}

    def _state(self, name: str) -> State:
        """A controller knows its own past moves exactly. A state's past readings were noisy, and need a filter."""
        system = self._system
        if source := system.disturbances.get(name):
            return State(unit=source.unit, nominal=source.mean, measured=source.measured)
        variable = system.states.get(name) or system.inputs[name]
        return State(unit=variable.unit, nominal=variable.typical, measured=name in system.inputs)

    @property
    def breaks(self) -> list[float]:
        """The shares of a sample at which a delayed value jumps or bends."""
        return [] if self._system.discrete else sorted({round(tap.samples % 1, 6) for tap in self._taps} - {0.0})

    def following(self, start: dict[str, Any], remembered: Any) -> Any:
        """The memory one sample on. `start` has each signal's value at the start of the sample."""
        return stacked(start[name] if ago == 1 else remembered[at - 1] for at, (name, ago) in enumerate(self.slots))

    def taps(self, start: dict[str, Any], remembered: Any, now: dict[str, Any], share: float, piece: float) -> Any:
        """Each tap at a `share` of the sample, in the piece that begins at `piece`, when the states are `now`."""

        def past(name: str, ago: int) -> Any:
            return remembered[self.slots.index((name, ago))] if ago else start[name]

        def value(tap: Tap) -> Any:
            if tap.name not in self._system.states and not self._system.discrete:
                return past(tap.name, math.ceil(round(tap.samples - piece, 6)))
            if (ago := round(tap.samples - share, 9)) < 0:
                return start[tap.name] + (now[tap.name] - start[tap.name]) * (-ago / share)
            later, earlier = past(tap.name, math.floor(ago)), past(tap.name, math.ceil(ago))
            return later + (earlier - later) * (ago % 1)

        return stacked(map(value, self._taps))
