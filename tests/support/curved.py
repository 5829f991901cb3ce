"""Simulated curved plants, with chosen parameters, on which advice can be carried out. Times are in minutes.

Each has one PI loop. Its reading is a curved function of a lagged sum of the input and an upset. Further outputs are
curved functions of that reading's true value.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from core import Progress, Project
from core.benefit.assessment import assess
from core.project.base import validated
from core.studies.registry import settings_of
from tests.support.plants import dataset

LAG = 12
DEAD_SAMPLES = 2
UPSET_LAG = 40
WARM_UP = 300
BACKOFF = 1.96


@dataclass(frozen=True)
class Curved:
    """`reading` maps the input's lagged deviation to the controlled value, and `others` map that to (value, noise)."""

    reading: Callable
    start: float
    move: float
    upset: float
    gain: float
    keys: dict
    others: dict = field(default_factory=dict)
    search: tuple = (0.0, 1.0)


PLANTS = {
    "straight": Curved(
        lambda x: 50 + x, 50, 2, 1.2, 0.8, {"held": {"max": 58, "price": 12}, "flow": {"price": -4}}, search=(50, 58)
    ),
    # An impurity that falls by a like share for each like step of steam.
    "impurity": Curved(
        lambda x: np.exp(-x / 8), 1, 0.25, 1.2, -5, {"held": {"max": 2.4}, "flow": {"price": -10}}, search=(1, 2.4)
    ),
    # A yield with a peak just beyond the test.
    "peak": Curved(
        lambda x: 400 + x,
        400,
        3,
        1.5,
        0.8,
        {"held": {"max": 420}, "yield": {"price": 150}, "flow": {"price": -1}},
        {"yield": (lambda held: 80 - 0.02 * (held - 406) ** 2, 0.05)},
        search=(400, 415),
    ),
    # A peak inside the test, where today's point is nearly the best.
    "crest": Curved(
        lambda x: 400 + x,
        400,
        3,
        1.5,
        0.8,
        {"held": {"max": 420}, "yield": {"price": 150}, "flow": {"price": -1}},
        {"yield": (lambda held: 80 - 0.04 * (held - 401.5) ** 2, 0.05)},
        search=(398, 408),
    ),
    # Smoke that is hardly seen in the test, and rises steeply below it.
    "knee": Curved(
        lambda x: 5 + x / 4,
        5,
        0.5,
        0.9,
        3,
        {"held": {"min": 1}, "smoke": {"max": 60}, "flow": {"price": -8}},
        {"smoke": (lambda held: 10 + 50 * np.exp(np.minimum((3.2 - held) / 0.45, 3)), 0.6)},
        search=(3, 5),
    ),
    # A reading that is buffered more and more on the way down, as a pH is, so that each step saves more than the last.
    "buffered": Curved(
        lambda x: 6 + np.exp(x / 7), 7, 0.22, 1.2, 5, {"held": {"min": 6.4}, "flow": {"price": -10}}, search=(6.4, 7)
    ),
    # A response that flattens, as a heat exchanger's does.
    "saturating": Curved(
        lambda x: 120 + 20 * np.tanh(x / 20 + 0.5) - 20 * np.tanh(0.5),
        120,
        2,
        1.2,
        1,
        {"held": {"min": 111}, "flow": {"price": -6}},
        search=(111, 120),
    ),
}


def run(plant, set_points, seed):
    """`set_points` are [sample, copy]. Copies share their upsets."""
    generator = np.random.default_rng(seed)
    set_points = np.vstack([np.repeat(set_points[:1], WARM_UP, axis=0), set_points])
    samples, copies = set_points.shape
    shocks = generator.standard_normal((samples, 2 + len(plant.others)))
    keep = np.exp(-1 / UPSET_LAG)
    flows = np.zeros((samples, copies))
    true = np.zeros((samples, copies))
    held = np.zeros((samples, copies))
    lagged = reset = upset = 0.0
    for k in range(DEAD_SAMPLES, samples):
        upset = keep * upset + plant.upset * np.sqrt(1 - keep**2) * shocks[k, 0]
        lagged = lagged + (flows[k - DEAD_SAMPLES] + upset - lagged) / LAG
        true[k] = plant.reading(lagged)
        held[k] = true[k] + 0.03 * plant.move * shocks[k, 1]
        error = set_points[k] - held[k]
        reset = reset + plant.gain * error / LAG
        flows[k] = reset + plant.gain * error
    log = {"held": held, "flow": 100 + flows, "held.SP": set_points}
    for column, (name, (curve, noise)) in enumerate(plant.others.items(), 2):
        log[name] = curve(true) + noise * shocks[:, [column]]
    return {name: values[WARM_UP:] for name, values in log.items()}


def case(kind, seed, rows=3000, hold=200, **keys):
    """A project and its record of set-point moves. `keys` are added to those of the held output."""
    plant = PLANTS[kind]
    generator = np.random.default_rng([seed, 7])
    holds = -(-rows // hold)
    levels = (-1.0) ** np.arange(holds) * generator.uniform(0.4, 1.2, holds)
    set_points = plant.start + plant.move * np.repeat(levels - levels.mean(), hold)[:rows]
    log = run(plant, set_points[:, None], seed)
    outputs = {name: {"price": 0} | plant.keys.get(name, {}) for name in ("held", *plant.others)}
    outputs["held"] |= {"setpoint_tag": "held.SP", **keys}
    description = {
        "sample_time": 1,
        "outputs": outputs,
        "inputs": {"flow": {"min": 60, "max": 140} | plant.keys["flow"]},
        "studies": {"benefit": {"kind": "benchmark", "every_rung": False, "draws": 24}},
    }
    return validated(Project, description), dataset({name: values[:, 0] for name, values in log.items()})


@cache
def assessed(kind, **keys):
    """One record's ladder, on a straight line."""
    project, data = case(kind, 11, **keys)
    return assess(project, settings_of(project, "benefit"), data, Progress())


def outcomes(kind, set_points, samples=12_000):
    """Of holding each set point: the gain per hour over the start, the most time beyond a limit, and the least room."""
    plant = PLANTS[kind]
    log = run(plant, np.tile([plant.start, *set_points], (samples, 1)).astype(float), 99)
    money = sum(keys.get("price", 0) * log[name].mean(axis=0) for name, keys in plant.keys.items())
    beyond = []
    rooms = []
    for name, keys in plant.keys.items():
        values = log[name]
        low, high = keys.get("min", -np.inf), keys.get("max", np.inf)
        beyond.append(((values < low) | (values > high)).mean(axis=0))
        rooms.append(np.minimum(values.mean(axis=0) - low, high - values.mean(axis=0)) - BACKOFF * values.std(axis=0))
    return (money - money[0])[1:], np.max(beyond, axis=0)[1:], np.min(rooms, axis=0)[1:]


def prize(kind):
    """The most that a set point which keeps every back-off can earn, by trying eighty."""
    gains, _, rooms = outcomes(kind, np.linspace(*PLANTS[kind].search, 80))
    return float(gains[rooms >= 0].max())
