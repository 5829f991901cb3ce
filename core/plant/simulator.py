"""The one simulator of a linear plant. It runs several plants side by side, a sample at a time.

It uses the step-response model of dynamic matrix control, y(k) = sum of s(j) du(k - j): each move du adds its own
step response s to what is still to come.
"""

from collections.abc import Callable, Sequence

import numpy as np

from core.arrays import Floats, clipped
from core.plant.linear_plant import Plant
from core.plant.upsets import Upsets
from core.progress import Progress

# From the sample's number and the readings to the inputs, with a row for each plant.
Law = Callable[[int, Floats], Floats]

# A numerical guard: an unstable loop stops here, and does not overflow.
_RUNAWAY = 1e12
_SAMPLES_BETWEEN_CHECKS = 200


class Simulator:
    """`outputs` has a row for each plant, as deviations from rest. All plants have curves of the same length."""

    def __init__(self, plants: Sequence[Plant], samples: int) -> None:
        self.change_to(plants)
        self._integrating = plants[0].integrating
        self._memory = len(plants[0].steps) - 1
        self._sample = 0
        self.outputs: Floats = np.zeros((len(plants), len(self._integrating)))
        self._slopes = np.zeros(self.outputs.shape)
        # What past moves will still do: a stable output's change per sample, and a ramp's change of slope.
        self._to_come = np.zeros((len(plants), samples + self._memory + 1, len(self._integrating)))

    def change_to(self, plants: Sequence[Plant]) -> None:
        """Later moves act through these plants. Earlier ones run their course."""
        pulses = np.array([plant.pulses for plant in plants])
        by_source = pulses.reshape(len(plants), -1, pulses.shape[-1]).transpose(0, 2, 1)
        self._pulses = np.ascontiguousarray(by_source)

    def advance(self, moves: Floats) -> None:
        """Change each plant's sources by its row of `moves`, and go on to the next sample."""
        self._sample += 1
        to_come = self._to_come[:, self._sample : self._sample + self._memory]
        to_come += (moves[:, None] @ self._pulses).reshape(to_come.shape)
        self._slopes = self._slopes * self._integrating + to_come[:, 0]
        self.outputs = self.outputs + self._slopes


def closed_loop(plants: Sequence[Plant], upsets: Sequence[Upsets], law: Law, progress: Progress) -> Floats:
    """[plant, sample, readings and then inputs], as deviations from where each plant starts at rest."""
    disturbed = np.stack([each.outputs for each in upsets], axis=1)
    disturbed = disturbed - disturbed[0] * plants[0].integrating  # a level starts at its set point
    fresh = upsets[0].fresh
    samples, count, outputs = disturbed.shape
    simulator = Simulator(plants, samples)
    readings = np.zeros((count, outputs))
    inputs = np.zeros((count, plants[0].steps.shape[2]))
    record = np.empty((count, samples, outputs + inputs.shape[1]))
    for sample in range(samples):
        if sample % _SAMPLES_BETWEEN_CHECKS == 0:
            progress.check()
        readings = np.where(fresh[sample], simulator.outputs + disturbed[sample], readings)
        new_inputs = clipped(law(sample, readings), -_RUNAWAY, _RUNAWAY)
        simulator.advance(new_inputs - inputs)
        inputs = new_inputs
        record[:, sample, :outputs] = readings
        record[:, sample, outputs:] = inputs
    return record
