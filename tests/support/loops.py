"""Simulated PI loops with known faults. Every figure here is chosen."""

from dataclasses import dataclass, replace

import numpy as np

from core.arrays import filtered
from core.data.dataset import Dataset, Tag

START = 1_772_431_200  # 2026-03-02 06:00


@dataclass(frozen=True)
class Loop:
    """Times are in samples, and the valve is in percent. A `lag` of None makes a level."""

    lag: float | None
    delay: int
    gain: float
    integral_time: float
    noise: float = 0.05
    upset: float = 0.3
    upset_memory: float = 0.99
    stick: float = 0.0
    slip: float = 0.0
    usual: float = 50.0
    ramp: float = 0.02

    def run(self, generator, samples, setpoints=0.0, load=0.0, manual=None):
        """The reading, the set point and the controller's output, with the first two as deviations."""
        pole = 1.0 if self.lag is None else np.exp(-1 / self.lag)
        push, memory = self.ramp if self.lag is None else 1 - pole, self.upset_memory
        drift = filtered([np.sqrt(1 - memory**2)], [1, -memory], generator.normal(0, self.upset, samples))
        loads, noise = (drift + load).tolist(), generator.normal(0, self.noise, samples).tolist()
        sp, by_hand = np.broadcast_to(setpoints, samples), np.zeros(samples, bool) if manual is None else manual
        x = last_error = 0.0
        op = stem = self.usual
        stems, rows = [stem] * (self.delay + 1), []
        for k, (wanted, held) in enumerate(zip(sp.tolist(), by_hand.tolist(), strict=True)):
            error = wanted - x - noise[k]
            if not held:
                op = min(max(op + self.gain * (error - last_error + error / self.integral_time), 0.0), 100.0)
            if abs(op - stem) > (self.stick + self.slip) / 2:
                stem = op - np.sign(op - stem) * (self.stick - self.slip) / 2
            stems.append(stem)
            rows.append((x + noise[k], op))
            x, last_error = pole * x + push * (stems[-1 - self.delay] - self.usual + loads[k]), error
        pv, op = np.transpose(rows)
        return pv, sp, op

    @property
    def ultimate_gain(self):
        """The gain at which this loop, with its integral time, would never settle."""
        z = np.exp(1j * np.linspace(1e-3, np.pi, 4000))
        pole = 1.0 if self.lag is None else np.exp(-1 / self.lag)
        loop = (1 + z / (z - 1) / self.integral_time) * (self.ramp if self.lag is None else 1 - pole)
        loop = loop / (z - pole) / z**self.delay
        return 1 / np.abs(loop[np.argmax(np.unwrap(np.angle(loop)) <= -np.pi + 1e-9)])


def healthy(generator, letter):
    """A flow, pressure, temperature or level loop, tuned by the usual rules."""
    noise, upset = generator.uniform(0.02, 0.15), generator.uniform(0.2, 1.0)
    memory = 1 - 10 ** generator.uniform(-3, -1.5)
    if letter == "L":
        gain = generator.uniform(0.5, 3)
        return Loop(None, 1, gain, generator.uniform(2, 6) / (0.02 * gain), noise / 3, upset, memory)
    lag, delay = {"F": (1.0, 0), "P": (4.0, 1), "T": (25.0, 5)}[letter]
    lag *= generator.uniform(0.5, 2)
    closed = generator.uniform(2, 5) * (delay + 1)
    integral_time = min(lag, 4 * (closed + delay))
    return Loop(lag, delay, lag / (closed + delay + 1), integral_time, noise, upset, memory)


def steps(generator, samples, size=2.0):
    """An operator's occasional changes."""
    return np.cumsum(generator.normal(0, size, samples) * (generator.random(samples) < 4 / samples))


def faulty(generator, fault, letter, samples=3000):
    """The reading, the set point, the output and the mode of a loop with this fault."""
    loop, run = healthy(generator, letter), {}
    if generator.random() < 0.3:
        run["setpoints"] = steps(generator, samples)
    if fault == "sticky":
        stick = generator.uniform(1.5, 5)
        loop = replace(loop, stick=stick, slip=stick * generator.uniform(0.3, 1), upset=loop.upset / 2)
        run["load"] = generator.uniform(-1, 1)
    elif fault == "tight":
        loop = replace(loop, delay=loop.delay + 2)
        loop = replace(loop, gain=generator.uniform(0.88, 0.98) * loop.ultimate_gain)
    elif fault == "slow":
        loop = replace(loop, gain=loop.gain / 150, upset=2.0, upset_memory=0.998)
    elif fault == "saturated":
        loop, run = replace(loop, usual=98), {"load": -2 - 2 * np.sin(np.arange(samples) * 20 / samples)}
    elif fault == "manual":
        run["manual"] = np.roll(np.arange(samples) < generator.uniform(0.4, 0.9) * samples, generator.integers(samples))
    pv, sp, op = loop.run(generator, samples, **run)
    return pv + 50, sp + 50, op, 1.0 - run.get("manual", np.zeros(samples))


def history(loops, seconds=10.0, endings=("PV", "SP", "OP", "MODE")):
    """A dataset from the signals of each named loop."""
    times = START + seconds * np.arange(len(next(iter(loops.values()))[0]))
    tags = [
        Tag(f"{name}.{ending}", times, np.asarray(values, dtype=float))
        for name, signals in loops.items()
        for ending, values in zip(endings, signals, strict=False)
    ]
    return Dataset("simulated", tuple(tags), "timestamps", len(times), seconds)
