"""Simulated plants for the tests, stepped sample by sample with none of the product's model code."""

import math

import numpy as np

from core import run_study
from core.data.dataset import Dataset, Tag
from core.project.description import Project
from core.resources import example_path
from core.storage.toml_file import read_description


def example(name):
    return read_description(example_path(name))


def heater():
    """One typed loop, with a replay that is as short as can be."""
    return Project().edited(
        {
            ("sample_time",): 1.0,
            ("outputs", "y"): {"mean": 10, "min": 7, "max": 12, "price": 5, "noise": 0.3, "span": 50},
            ("inputs", "u"): {"mean": 5, "min": 0, "max": 10, "price": -1, "span": 20},
            ("responses", "y", "u"): {"gain": 2, "lag": 6, "delay": 2},
            ("controllers", "loop"): {"kind": "pi", "output": "y", "input": "u", "gain": 0.5, "integral_time": 6},
            ("studies", "r"): {"kind": "replay", "simulate": 1000, "draws": 8},
        }
    )


class FirstOrderPlant:
    """A typed project's first-order responses and noise. Signals are deviations from their means."""

    def __init__(self, project, samples, seed):
        self.outputs, self.inputs = list(project.outputs), list(project.inputs)
        sources = [*self.inputs, *project.disturbances]
        generator = np.random.default_rng(seed)
        self.history = np.zeros((samples + 300, len(sources)))  # the spare rows read as the time before the start
        for name, source in project.disturbances.items():
            self.history[:samples, sources.index(name)] = drift(source, samples, generator)
        self.noise = np.column_stack(
            [
                drift(output, samples, generator) + output.measurement_noise * generator.standard_normal(samples)
                for output in project.outputs.values()
            ]
        )
        cells = []
        for output, row in project.responses.items():
            for source, cell in row.items():
                whole, part = divmod(cell.delay / project.sample_time, 1)
                if cell.integrating:
                    a, b1, b2 = 1.0, project.sample_time * (1 - part), project.sample_time * part
                else:
                    a = math.exp(-project.sample_time / cell.lag)
                    b1, b2 = 1 - a ** (1 - part), a ** (1 - part) - a
                cells.append(
                    (
                        self.outputs.index(output),
                        sources.index(source),
                        whole,
                        a,
                        cell.gain * b1,
                        cell.gain * b2,
                    )
                )
        rows, columns, waits, self.a, self.b1, self.b2 = np.array(cells).T
        self.rows = rows.astype(int)
        self.offsets = (columns - waits * len(sources)).astype(int)  # in the flat history, from the present row
        self.states = np.zeros(len(cells))

    def measure(self, k):
        return np.bincount(self.rows, self.states, len(self.outputs)) + self.noise[k]

    def apply(self, k, inputs):
        self.history[k, : len(inputs)] = inputs
        width = self.history.shape[1]
        now = self.history.take(self.offsets + k * width)
        before = self.history.take(self.offsets + (k - 1) * width)
        self.states = self.a * self.states + self.b1 * now + self.b2 * before


def drift(variable, samples, generator):
    from scipy.signal import lfilter

    phi = variable.noise_correlation
    return lfilter([variable.noise * math.sqrt(1 - phi**2)], [1, -phi], generator.standard_normal(samples))


def square_wave(size, samples, generator, hold=(150, 350), least=0.5):
    """Alternates in sign, at `least` to 1 times `size`."""
    wave, sign = [], generator.choice([-1, 1])
    while len(wave) < samples:
        wave += [sign * size * generator.uniform(least, 1)] * generator.integers(*hold)
        sign = -sign
    return np.array(wave[:samples])


def closed_loop(project, samples, seed, moves=None, hold=(150, 350)):
    """Signals by name under the project's PI loops. `moves` sizes set-point moves, or steps added to inputs."""
    plant = FirstOrderPlant(project, samples, seed)
    generator = np.random.default_rng(seed + 1000)
    waves = {name: np.zeros(samples) for name in project.limited}
    for name, size in (moves or {}).items():
        waves[name] = square_wave(size, samples, generator, hold, least=0.5 if name in project.outputs else 1.0)
    targets = np.column_stack([waves[name] for name in plant.outputs])
    added = np.column_stack([waves[name] for name in plant.inputs])
    proportional, integral = np.zeros((2, len(plant.inputs), len(plant.outputs)))
    for loop in project.controllers.values():
        if loop.kind == "pi":
            at = plant.inputs.index(loop.input), plant.outputs.index(loop.output)
            proportional[at] = loop.gain
            integral[at] = loop.gain * project.sample_time / (loop.integral_time or math.inf)
    y, summed = np.empty_like(targets), 0.0
    for k in range(samples):
        y[k] = plant.measure(k)
        error = targets[k] - y[k]
        summed = summed + error
        plant.apply(k, proportional @ error + integral @ summed + added[k])
    columns = np.hstack([y, plant.history[:samples]]).T
    signals = {
        name: (v.mean or 0) + column for (name, v), column in zip(project.variables.items(), columns, strict=True)
    }
    return signals | {f"{name}.SP": project.limited[name].mean + wave for name, wave in waves.items()}


def dataset(signals):
    length = len(next(iter(signals.values())))
    times = np.arange(length, dtype=float)
    return Dataset(
        "simulated", tuple(Tag(name, times, values) for name, values in signals.items()), "rows", length, 1.0
    )


def to_identify(project, setpoints=True, **study):
    """The typed project with its model taken away, for use with `closed_loop` data."""
    changes = {
        ("responses",): None,
        ("controllers",): None,
        ("studies", "benefit"): {"kind": "benchmark", **study},
    }
    changes |= {("outputs", name, "setpoint_tag"): f"{name}.SP" for name in project.outputs if setpoints}
    return project.edited(changes)


def true_ladder(plant, signals):
    """The exact model's gains, counted from a record's own means."""
    means = {(plant.role_of(name), name, "mean"): signals[name].mean() for name in plant.limited}
    return run_study(plant.edited(means), "benefit").figures["ladder"]


# Five times the exact standard deviations under the column's loops.
COLUMN_MOVES = {"top": 5 * 0.0847393, "bottom": 5 * 0.178624}


def random_project(seed, size=2, longest_delay=5):
    """A typed, diagonally dominant plant under gently tuned loops."""
    generator = np.random.default_rng(seed)
    changes = {
        ("outputs",): {},
        ("inputs",): {},
        ("disturbances",): {},
        ("responses",): {},
        ("controllers",): {},
    }
    for i in range(size):
        changes["outputs", f"y{i}"] = {
            "mean": 10.0, "min": 8.0, "max": 11.5, "price": generator.uniform(-10, 10),
            "noise": generator.uniform(0.1, 0.3), "noise_correlation": generator.uniform(0.8, 0.97),
            "measurement_noise": 0.03,
        }  # fmt: skip
        changes["inputs", f"u{i}"] = {"mean": 5.0, "min": 4.0, "max": 6.0, "price": generator.uniform(-5, 5)}
        for j in range(size):
            gain = (
                generator.uniform(1.5, 2.5)
                if i == j
                else generator.choice([-1, 1]) * generator.uniform(0.8, 1.6) / size
            )
            lag, delay = generator.uniform(4, 25), generator.uniform(0, longest_delay)
            changes["responses", f"y{i}", f"u{j}"] = {"gain": gain, "lag": lag, "delay": delay}
        changes["controllers", f"loop{i}"] = {
            "kind": "pi", "output": f"y{i}", "input": f"u{i}", "gain": 0.2, "integral_time": 15,
        }  # fmt: skip
    return example("column-model").edited(changes)
