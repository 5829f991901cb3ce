"""Time and memory at ten times the usual size, and on the largest cases that are promised."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from core import Project, open_project, read_data, run_study
from tests.benchmarks.speed.measuring import apart, duration, timed
from tests.benchmarks.speed.memory import peak_mb
from tests.benchmarks.speed.peers import YEAR_ROWS, write_export
from tests.support.loops import faulty, history
from tests.support.monitored import large_plant
from tests.support.plants import closed_loop, dataset, example, random_project, to_identify


def _study(project, data=None):
    return timed(lambda: run_study(project, next(iter(project.studies)), data))[0]


def simulated_samples(samples):
    return _study(example("reactor-interior").edited({("studies", "compare", "simulate"): samples}))


def horizon(steps):
    changes = {("controllers", name, "horizon"): steps for name in ("economic", "tracking")}
    return _study(example("reactor-interior").edited(changes | {("studies", "compare", "simulate"): 10_000}))


def imported(rows, tags):
    with tempfile.TemporaryDirectory() as folder:
        path = write_export(Path(folder) / "export.csv", rows, tags)
        return timed(lambda: read_data(path), 2)[0]


def monitored_rows(rows):
    project, signals = large_plant(rows)
    return _study(project, dataset(signals))


def benchmarked_rows(rows):
    plant = random_project(1, size=3)
    signals = closed_loop(plant, rows, 0, dict.fromkeys(plant.outputs, 1.0))
    return _study(to_identify(plant), dataset(signals))


def surveyed_loops(count):
    """A week of 10-second samples. Thirty different loops repeat, each time shifted."""
    generator, faults = np.random.default_rng(0), ("healthy", "healthy", "healthy", "sticky", "tight", "manual")
    kinds = [(letter, faulty(generator, fault, letter, 60_480)) for fault in faults for letter in "FFPTL"]
    loops = {f"{kinds[n % 30][0]}IC{n}": np.roll(kinds[n % 30][1], 997 * n, axis=1) for n in range(count)}
    return _study(Project(studies={"s": {"kind": "survey"}}), history(loops))


def replayed_example():
    workspace = open_project("column")
    return timed(lambda: run_study(workspace.project, "replay", workspace.data))[0]


def replayed_month():
    """Six outputs, of which four have loops. The model is identified from the same month."""
    spare = [("inputs", f"u{n}") for n in (4, 5)] + [("controllers", f"loop{n}") for n in (4, 5)]
    spare += [("responses", f"y{row}", f"u{n}") for row in range(6) for n in (4, 5)]
    plant = random_project(3, size=6).edited(dict.fromkeys(spare))
    signals = closed_loop(plant, 43_200, 0, {f"y{n}": 1.0 for n in range(4)})
    changes = {("outputs", name, "setpoint_tag"): None for name in ("y4", "y5")}
    return _study(to_identify(plant).edited(changes | {("studies",): {"r": {"kind": "replay"}}}), dataset(signals))


def whole_ladder():
    return _study(random_project(0, size=10))


def tanks_in_series(count):
    """A second-order reaction in a train of tanks, with a feed and a side feed to choose."""
    states = {
        f"c{k}": {
            "rate": f"{count}*q*({f'c{k - 1}' if k else 'feed'} - c{k}) - 2*c{k}^2" + " + side" * (k == count // 2),
            "nominal": 0.5,
            "process_noise": 0.002,
            "measurement_noise": 0.004,
        }
        for k in range(count)
    }
    keys = {
        "format": 1,
        "sample_time": 0.05,
        "parameters": {"feed": 1},
        "states": states,
        "inputs": {"q": {"min": 0.1, "max": 3, "nominal": 1}, "side": {"min": 0, "max": 10, "nominal": 2}},
        "economics": {"cost": f"100*(c{count - 1} - 0.35)^2 + (q - 1)^2 + 0.1*(side - 2)^2"},
        "controllers": {kind: {"kind": kind, "horizon": 20} for kind in ("tracking", "economic")},
        "studies": {"compare": {"kind": "noise"}},
    }
    return _study(Project.model_validate(keys))


def _measured(work, size):
    return work(size), peak_mb()


def tenfold(work, size):
    (short, small), (long, large) = (apart(_measured, work, size * factor) for factor in (1, 10))
    return f"{duration(short)} to {duration(long)}", f"{long / short:.1f}", f"{small:.0f} to {large:.0f}"


def time_and_memory(work):
    return duration(work()), f"{peak_mb():.0f}"


GROWN = {
    "Simulated samples, from 100,000": partial(tenfold, simulated_samples, 100_000),
    "Horizon, from 20": partial(tenfold, horizon, 20),
    "Imported rows, from 52,560": partial(tenfold, partial(imported, tags=50), YEAR_ROWS // 10),
    "Imported tags, from 50": partial(tenfold, partial(imported, YEAR_ROWS // 10), 50),
    "Benchmarked rows, from 5,000": partial(tenfold, benchmarked_rows, 5000),
    "Monitored rows, from 52,560": partial(tenfold, monitored_rows, YEAR_ROWS // 10),
    "Surveyed loops, from 30, a week of 10 s": partial(tenfold, surveyed_loops, 30),
}
LARGE = {
    "Whole ladder, typed 10 × 10": partial(time_and_memory, whole_ladder),
    "Benchmark from 5,000 rows, 3 × 3": partial(time_and_memory, partial(benchmarked_rows, 5000)),
    "Replay, `column`": partial(time_and_memory, replayed_example),
    "Replay, a month of minutes, 6 × 4, with its identification": partial(time_and_memory, replayed_month),
    "Monitor, a year of minutes, 20 × 10": partial(time_and_memory, partial(monitored_rows, YEAR_ROWS)),
    "Noise study, 50 stiff states, default settings": partial(time_and_memory, partial(tanks_in_series, 50)),
}
