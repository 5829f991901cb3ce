"""A response matrix and its noise as one sampled state-space model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from core.arrays import Floats, Mask
from core.errors import InputError
from core.model.noise import Noise
from core.model.reduction import Realisation, realisation
from core.model.responses import ResponseMatrix, sampled, settling_time, steady_gain, step_response
from core.project.description import Project

MAX_STATES = 1200


@dataclass(frozen=True)
class StateSpace:
    """x(k+1) = A x + B u + W w and h = C x + V w. h is the outputs, then the measured disturbances."""

    A: Floats
    B: Floats
    W: Floats
    C: Floats
    V: Floats
    outputs: int
    integrating: Mask


@dataclass(frozen=True)
class LinearModel:
    """`noise` has a signal for each output and then for each disturbance.

    With `noise_accumulates`, the noise of an integrating output is its change per sample. A controller sees an output
    later than it moves by its entry in `reading_delays`.
    """

    outputs: Sequence[str]
    inputs: Sequence[str]
    disturbances: Sequence[str]
    responses: ResponseMatrix
    sample_time: float
    integrating: Mask
    measured: Sequence[bool] = ()
    noise: Noise | None = None
    noise_accumulates: bool = False
    reading_delays: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(
        cls, project: Project, responses: ResponseMatrix, sample_time: float, disturbances: list[str]
    ) -> "LinearModel":
        """Without noise, and with only these of the project's disturbances."""
        sources = [*project.inputs, *disturbances]
        return cls(
            list(project.outputs),
            list(project.inputs),
            disturbances,
            {pair: response for pair, response in responses.items() if pair[1] in sources},
            sample_time,
            np.array([project.is_integrating(name) for name in project.outputs]),
            [project.disturbances[name].measured for name in disturbances],
        )

    def steps(self, samples: int) -> Floats:
        """Unit step responses from 0 samples on: [sample, output, source]."""
        sources, times = [*self.inputs, *self.disturbances], self.sample_time * np.arange(samples, dtype=float)
        steps = np.zeros((samples, len(self.outputs), len(sources)))
        for (output, source), response in self.responses.items():
            steps[:, self.outputs.index(output), sources.index(source)] = step_response(
                response, times, self.sample_time
            )
        return steps

    def settling_samples(self, within: float = 0.05) -> int:
        slowest = max((settling_time(r, self.sample_time, within) for r in self.responses.values()), default=0.0)
        return math.ceil(slowest / self.sample_time)

    def gains(self, sources: Sequence[str] | None = None) -> Floats:
        """Steady gains of the inputs, or of `sources`. An integrating output's row holds slopes."""
        sources = self.inputs if sources is None else sources
        gains = np.zeros((len(self.outputs), len(sources)))
        for (output, source), response in self.responses.items():
            row = self.outputs.index(output)
            if source in sources and response.integrating == self.integrating[row]:
                gains[row, sources.index(source)] = steady_gain(response, self.sample_time)
        return gains

    def _as_read(self) -> ResponseMatrix:
        return {
            pair: response.model_copy(update={"delay": response.delay + self.reading_delays.get(pair[0], 0.0)})
            for pair, response in self.responses.items()
        }

    def dead_samples(self) -> list[int | None]:
        """For each output, the samples until an input can first move it; None if none can."""
        waits: dict[str, list[int]] = {output: [] for output in self.outputs}
        for (output, source), response in self._as_read().items():
            form = sampled(response, self.sample_time)
            if source in self.inputs and form.b.any():
                waits[output].append(form.wait + 1)
        return [min(found, default=None) for found in waits.values()]

    def state_space(self, sizes: Floats) -> StateSpace:
        """The model with its outputs and inputs counted in units of `sizes`, which keeps it well scaled."""
        if self.noise is None:
            raise ValueError("a state-space form needs a noise model")
        ny, nu = len(self.outputs), len(self.inputs)
        spread = np.sqrt((self.noise.V[ny:] ** 2).sum(axis=1))
        source_sizes = np.concatenate([sizes[ny:], np.where(spread > 0, spread, 1.0)])
        noise = self.noise.scaled(np.concatenate([sizes[:ny], source_sizes[nu:]]))
        A, B, C, levels = self._process(sizes[:ny], source_sizes)
        entry = np.zeros((len(A), len(noise.C)))  # how each noise signal enters the process
        entry[:, ny:] = B[:, nu:]
        if self.noise_accumulates:
            entry[list(levels.values()), list(levels)] = 1.0
        seen = np.flatnonzero([True] * ny + list(self.measured))
        direct = np.vstack([C, np.zeros((len(seen) - ny, len(A)))])
        return StateSpace(
            A=np.block([[A, entry @ noise.C], [np.zeros((len(noise.A), len(A))), noise.A]]),
            B=np.vstack([B[:, :nu], np.zeros((len(noise.A), nu))]),
            W=np.vstack([entry @ noise.V, noise.W]),
            C=np.hstack([direct, noise.C[seen]]),
            V=noise.V[seen],
            outputs=ny,
            integrating=self.integrating,
        )

    def _process(self, output_sizes: Floats, source_sizes: Floats) -> tuple[Floats, Floats, Floats, dict[int, int]]:
        """A, B and C without noise, and the state that holds each integrating output's level.

        Each source has one shift register, each response a state per pole, each integrating output one sum.
        """
        sources = [*self.inputs, *self.disturbances]
        forms: list[tuple[int, int, Realisation, bool]] = []
        memory = np.zeros(len(sources), dtype=int)
        for (output, source), response in self._as_read().items():
            form, column = realisation(response, self.sample_time), sources.index(source)
            if form.B.any():
                forms.append((self.outputs.index(output), column, form, response.integrating))
                memory[column] = max(memory[column], form.wait + form.B.shape[1] - 1)
        registers = np.append(0, np.cumsum(memory))
        levels = {int(row): int(registers[-1]) + n for n, row in enumerate(np.flatnonzero(self.integrating))}
        state = int(registers[-1]) + len(levels)
        size = state + sum(len(form.A) for _, _, form, _ in forms)
        if size > MAX_STATES:
            raise InputError(
                f"The model needs {size:,} states, mostly for the dead time of {sources[int(memory.argmax())]}; "
                f"the limit is {MAX_STATES:,}. Set a longer sample time."
            )
        step = np.zeros((size, size + len(sources)))  # [A B]
        C = np.zeros((len(self.outputs), size))
        past = [[size + column, *range(registers[column], registers[column + 1])] for column in range(len(sources))]
        for places in past:
            step[places[1:], places[:-1]] = 1.0
        for row, level in levels.items():
            step[level, level] = C[row, level] = 1.0
        for row, column, form, integrating in forms:
            own, taps = slice(state, state + len(form.A)), past[column][form.wait : form.wait + form.B.shape[1]]
            step[own, taps] = form.B * source_sizes[column] / output_sizes[row]
            step[own, own] = form.A
            if integrating:
                step[levels[row]] += form.C @ step[own]
            else:
                C[row, own] = form.C
            state = own.stop
        return step[:, :size], step[:, size:], C, levels
