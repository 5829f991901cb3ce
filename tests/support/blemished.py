"""A simulated dryer with known answers, in ordinary shapes and with ordinary blemishes. All its figures are chosen.

Gas and air move the moisture and the exhaust temperature, under two PI loops. None of the product's model code is used.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog
from scipy.signal import cont2discrete, lfilter

from core import Project
from core.data.dataset import Dataset, Tag

NAMES = ("moisture", "exhaust", "gas", "air")
LEVELS = np.array([8.0, 95.0, 400.0, 55.0])
PRICES = np.array([30.0, 0.0, -0.6, -1.5])
SHAPES = ("plain", "overshoot", "inverse", "oscillating", "two speeds")
BLEMISHES = (
    "spikes", "input spikes", "frozen", "shutdown", "saturation", "manual", "mode tag", "grade", "heavy tails",
    "analyser", "gaps",
)  # fmt: skip
# On these a rough figure, or none, is a fair answer.
HARD = ("slow", "drift", "sticky", "small moves")
BACKOFF, ROWS = 1.96, 3600


def transfer_functions(kind, generator):
    """[output][input] as (numerator, denominator, dead time), with the gains."""
    gains = np.array([[-0.020, -0.030], [0.10, -0.55]]) * generator.uniform(0.85, 1.15, (2, 2))
    lags = np.array([[18.0, 12.0], [9.0, 7.0]]) * generator.uniform(0.8, 1.2, (2, 2))
    lags[0] *= 12 if kind == "slow" else 1
    cells = [[([gains[i, j]], [lags[i, j], 1], (3, 5, 2, 1)[2 * i + j]) for j in (0, 1)] for i in (0, 1)]
    gain, lag = gains[0, 0], lags[0, 0]
    shapes = {
        "overshoot": ([2.2 * lag * gain, gain], np.polymul([lag, 1], [4, 1])),
        "inverse": ([-0.5 * lag * gain, gain], np.polymul([lag, 1], [3, 1])),
        "oscillating": ([gain], [60, 2 * 0.35 * 60**0.5, 1]),
        "two speeds": ([24 * gain, gain], np.polymul([45, 1], [3, 1])),
    }
    if kind in shapes:
        cells[0][0] = (*shapes[kind], 3)
    return cells, gains


class Dryer:
    def __init__(self, kind, generator):
        self.kind = kind
        self.cells, self.gains = transfer_functions(kind, generator)
        self.pulses = np.zeros((2, 2, 1500 if kind == "slow" else 300))
        for i, j in np.ndindex(2, 2):
            numerator, denominator, delay = self.cells[i][j]
            b, a, _ = cont2discrete((numerator, denominator), 1.0)
            self.pulses[i, j] = lfilter(b[0], a, np.eye(1, self.pulses.shape[2], delay)[0])
        gentle = {"overshoot": 0.25, "inverse": 0.35, "oscillating": 0.12, "slow": 3.0}.get(kind, 0.7)
        self.kc = np.array([gentle, 0.25 if kind == "analyser" else 0.6]) / np.diag(self.gains)
        self.ti = np.array([90.0 if kind == "slow" else 9.0 if kind == "oscillating" else 18.0, 8.0])

    def noise(self, rows, generator):
        shocks = generator.standard_normal((rows, 3))
        if self.kind == "heavy tails":
            shocks[:, :2] = generator.standard_t(3.5, (rows, 2)) / (3.5 / 1.5) ** 0.5
        slow = lfilter([(1 - 0.9**2) ** 0.5], [1, -0.9], shocks, axis=0)
        noise = slow @ [[0.15, 0], [0, 0.8], [0.08, -0.5]] + generator.standard_normal((rows, 2)) * [0.03, 0.2]
        if self.kind == "drift":
            noise += generator.standard_normal((rows, 2)).cumsum(axis=0) * [0.02, 0.1]
        return noise

    def run(self, noise, targets, manual=None, stop=np.inf):
        """Readings and controller outputs, as deviations. The air is in `manual`, and the gas has a high `stop`."""
        length = self.pulses.shape[2]
        backwards = self.pulses[:, :, :0:-1].transpose(0, 2, 1).reshape(2, -1)
        log, valves = np.zeros((len(noise), 4)), np.zeros((len(noise) + length, 2))
        u, last, reading, stem = np.zeros(2), np.zeros(2), np.zeros(2), 0.0
        for k, upset in enumerate(noise):
            y = backwards @ valves[k + 1 : k + length].ravel() + upset
            reading = np.array([y[0], reading[1] if self.kind == "analyser" and k % 8 else y[1]])
            error = targets[k] - reading
            move = self.kc * (error - last + error / self.ti)
            u, last = np.minimum(u + move * [1, manual is None or not manual[k]], [stop, np.inf]), error
            stem = u[0] if self.kind != "sticky" or abs(u[0] - stem) > 9 else stem
            valves[k + length], log[k] = (stem, u[1]), (*reading, *u)
        return log


def balanced_moves(size, rows, generator):
    holds = generator.integers(120, 260, rows // 100)
    wave = np.repeat(size * generator.uniform(0.6, 1, len(holds)) * (-1) ** np.arange(len(holds)), holds)[:rows]
    return wave - wave.mean()


@dataclass
class Case:
    """`shift` is the true gain of new set points per hour, and `stds` are those of normal operation."""

    project: Project
    data: Dataset
    gains: np.ndarray
    stds: np.ndarray
    shift: float


def case(kind, seed, rows=ROWS, moves=True):
    generator = np.random.default_rng([seed, *kind.encode()])
    dryer = Dryer(kind, generator)
    noise = dryer.noise(rows, generator)
    routine = noise if kind == "drift" else dryer.noise(15_000, generator)
    routine = dryer.run(routine, 0 * routine)[200:]
    means, stds = routine.mean(axis=0) * (kind == "drift"), routine.std(axis=0)
    sizes = stds[:2] * moves * (2 if kind == "small moves" else 5)
    targets = np.column_stack([balanced_moves(size, rows, generator) for size in sizes])
    if kind == "grade":
        for part in np.split(targets, [rows * 2 // 5]):
            part -= part.mean(axis=0)
        targets[: rows * 2 // 5, 0] -= 14 * stds[0]
    spell = (np.arange(rows) >= rows // 4) & (np.arange(rows) < rows // 2)
    stop = np.quantile(dryer.run(noise, targets)[:, 2], 0.85) if kind == "saturation" else np.inf
    log = dryer.run(noise, targets, spell if kind in ("manual", "mode tag") else None, stop)
    room = np.append(4.5 * stds[:2], 25 * stds[2:] + np.abs(np.linalg.inv(dryer.gains)) @ stds[:2])
    low, high = means - room, means + room
    reach = np.vstack([dryer.gains, np.eye(2)])
    margins = np.tile(room - BACKOFF * stds, 2)
    shift = -linprog(-PRICES @ reach, np.vstack([reach, -reach]), margins, bounds=(None, None)).fun
    signals = dict(zip(NAMES, _as_logged(kind, log + LEVELS, stds, spell, generator).T, strict=True))
    signals |= {f"{name}.SP": LEVELS[i] + targets[:, i] for i, name in enumerate(NAMES[:2])}
    times = 1.77e9 + 60.0 * np.arange(rows)
    tags = [Tag(name, times, values.round(5)) for name, values in signals.items()]
    tags.append(Tag("air.MODE", times, 1.0 * spell * (kind == "mode tag"), states=("Auto", "Manual")))
    keys = {
        name: {"min": LEVELS[i] + low[i], "max": LEVELS[i] + high[i], "price": PRICES[i]}
        for i, name in enumerate(NAMES)
    }
    project = Project(
        title="Simulated dryer",
        outputs={name: keys[name] | {"setpoint_tag": f"{name}.SP"} for name in NAMES[:2]},
        inputs={"gas": keys["gas"], "air": keys["air"] | {"mode_tag": "air.MODE" if kind == "mode tag" else None}},
        studies={"benefit": {"kind": "benchmark", "every_rung": False}, "model": {"kind": "identify"}},
    )
    return Case(project, Dataset("simulated", tuple(tags), "timestamps", rows, 60.0), dryer.gains, stds, shift)


def _as_logged(kind, log, stds, spell, generator):
    """Faults of the historian, which the loops did not see."""
    if kind.endswith("spikes"):
        columns = slice(2, 4) if kind == "input spikes" else slice(0, 2)
        heights = generator.choice([-1, 1], (len(log), 2)) * generator.uniform(6, 14, (len(log), 2)) * stds[columns]
        log[:, columns] += heights * (generator.random((len(log), 2)) < 0.01)
    if kind == "frozen":
        log[spell, 0] = log[spell.argmax(), 0]
    if kind == "shutdown":
        running = np.interp(np.arange(len(log)), len(log) * np.array([0.3, 0.305, 0.4, 0.41]), [1, 0, 0, 1])[:, None]
        log = running * log + (1 - running) * [0, 20, 0, 0]
    if kind == "gaps":
        log[generator.random(log.shape) < 0.01] = np.nan
        log[len(log) // 2 :][:200] = np.nan
    return log
