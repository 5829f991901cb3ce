"""Loopworth and a peer on the same problem."""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from core import Progress, read_data, run_study
from core.benefit.baseline import typed_baseline
from core.control.lqg import Lqg
from core.control.staged.solver import Status
from core.studies.noise.computing.assessment import predicted_candidates
from core.studies.noise.computing.schedule import Schedule
from core.studies.noise.settings import Settings as NoiseSettings
from core.studies.offset_free.computing.case import Case
from core.studies.offset_free.computing.loop import run_loop
from core.studies.offset_free.settings import Settings as OffsetFreeSettings
from tests.benchmarks.speed import peer_solvers
from tests.benchmarks.speed.measuring import apart, beside, timed
from tests.benchmarks.speed.memory import peak_mb
from tests.support.plants import example, random_project
from tests.support.published import evaporator, klatt_engell, reactors_with_separator

PEER_SAMPLES = 1000
YEAR_ROWS = 525_600
ON_LIMITS = {"klatt-engell": klatt_engell, "evaporator": evaporator}


def closed_loops(name, samples=None):
    """For each of an example's controllers: the process, the controller and a call that simulates it."""
    project = ON_LIMITS[name]() if name in ON_LIMITS else example(name)
    process, candidates = predicted_candidates(project, NoiseSettings(), Progress())
    for candidate in candidates:
        count = samples or (20_000 if name in ON_LIMITS else project.value_at(("studies", "compare", "simulate")))
        schedule = Schedule.of(count, candidate.operation.spread.memory_samples, 1)
        yield process, candidate.driver.first, partial(candidate.simulated, schedule, Progress(), "")


def replayed(process, controller, run, samples=PEER_SAMPLES):
    """do-mpc's time per sample on the states that our loop met, and the largest relative difference of inputs."""
    rows = np.flatnonzero(run.statuses <= Status.FULL)[:samples]  # do-mpc has no answer to an infeasible sample
    act, inputs = peer_solvers.do_mpc_controller(process, controller), process.is_input
    seconds, theirs = timed(lambda: np.array([act(state) for state in run.seen[rows]]))
    return seconds / len(rows), np.abs((theirs - run.values[rows][:, inputs]) / process.sizes[inputs]).max()


def mpc_per_sample(name, samples=PEER_SAMPLES, allowed=1e-6):
    """Our time includes the plant, the filter and the uncounted settling samples; do-mpc's is its solves alone."""
    process, controller, loop = next(closed_loops(name))
    seconds, run = timed(loop)
    memory = f"{peak_mb():.0f}"
    theirs, difference = replayed(process, controller, run, samples)
    return beside(seconds / len(run.costs), theirs, difference, allowed, memory)


def whole_study_on_soft_limits():
    """One run of the study, from project to result, for each sample that it counts.

    do-mpc takes one sample of its own loop at each of the study's reports, so that both meet the same load on the
    machine. The answers are not compared, since it integrates more coarsely and softens the limit in its own way.
    """
    project = reactors_with_separator()
    theirs = []
    solve_times = do_mpc_solve_times(project)
    next(solve_times)  # its set-up and its cold start are not counted
    progress = Progress(lambda *_: theirs.append(next(solve_times)))
    seconds, result = timed(lambda: run_study(project, "noise", None, progress))
    return beside((seconds - sum(theirs)) / result.traces[0].rows, np.mean(theirs), None, None, f"{peak_mb():.0f}")


def do_mpc_solve_times(project):
    """The time of each sample's solve, in a closed loop with the project's noise."""
    process, (candidate,) = predicted_candidates(project, NoiseSettings(), Progress())
    act = peer_solvers.do_mpc_in_its_own_way(process, candidate.driver.first)
    generator = np.random.default_rng(1)
    state = candidate.driver.steady.values[: process.model.nx]
    while True:
        state = state + generator.normal(0.0, process.upsets.shock_stds)
        seconds, inputs = timed(partial(act, state + generator.normal(0.0, process.upsets.sensor_stds)))
        state = process.stepper.advance(process.model.points(state, inputs))
        yield seconds


def mpc_one_at_a_time():
    process, controller, loop = next(closed_loops("reactor-interior", PEER_SAMPLES))
    run, memory = loop(), f"{peak_mb():.0f}"
    last = controller.steady.values[None, process.is_input]
    seconds, _ = timed(lambda: [controller.act(state[None], last) for state in run.seen])
    theirs, difference = replayed(process, controller, run)
    return beside(seconds / PEER_SAMPLES, theirs, difference, 1e-6, memory)


def predicted_comparison():
    """The whole study without its simulation. The check is that do-mpc's inputs are those of the loops predicted."""
    project = example("reactor-interior").edited({("studies", "compare", "simulate"): 0})
    seconds, _ = timed(lambda: run_study(project, "compare"), 3)
    memory, loops = f"{peak_mb():.0f}", closed_loops("reactor-interior", PEER_SAMPLES)
    times, differences = zip(*(replayed(process, mpc, loop()) for process, mpc, loop in loops), strict=True)
    return beside(seconds, 100_000 * sum(times), max(differences), 1e-6, memory)


def offset_free_loop():
    settings = OffsetFreeSettings(simulate=300, update_every=15, noise_factor=0)
    cases = [Case(example("williams-otto"), settings, Progress()) for _ in range(2)]
    ours, run = timed(lambda: run_loop(cases[0], "regression-modifier", 0, Progress()), 2)
    memory = f"{peak_mb():.0f}"
    cases[1].phases[0].targets.solver._built.clear()
    with peer_solvers.ipopt_alone():
        theirs, other = timed(lambda: run_loop(cases[1], "regression-modifier", 0, Progress()), 2)
    return beside(ours, theirs, np.abs((run.inputs - other.inputs) / cases[0].ranges).max(), 1e-3, memory)


def lqg_evaluation():
    """Filter, regulator and covariance for one set of weights. Further weights reuse our filter, and are quicker."""
    baseline = typed_baseline(random_project(0, size=10))
    plant, weights = baseline.model.state_space(baseline.stds), np.linspace(1.0, 0.1, 20)
    ours, law = timed(lambda: Lqg(plant).law(weights), 5)
    memory = f"{peak_mb():.0f}"
    theirs, stds = timed(lambda: peer_solvers.python_control_stds(plant, weights), 4)
    return beside(ours, theirs, np.abs(law.stds / stds - 1).max(), 1e-6, memory)


def write_export(path, rows, tags):
    """One-minute rows. A thousand random rows repeat, since only the reading is timed."""
    values = np.random.default_rng(0).normal(100, 20, (1000, tags))
    lines = [",".join(f"{value:.4f}" for value in row) for row in values]
    stamps = np.datetime_as_string(np.datetime64("2025-01-01T00:00:00") + 60 * np.arange(rows))
    with path.open("w") as file:
        file.write("time," + ",".join(f"tag{index}" for index in range(tags)) + "\n")
        file.writelines(f"{stamp.replace('T', ' ')},{lines[row % 1000]}\n" for row, stamp in enumerate(stamps))
    return path


def _read(path, by_pandas):
    import pandas as pd

    times = []
    for _ in range(3):  # by the clock, in case either uses threads
        start = time.perf_counter()
        data = pd.read_csv(path, parse_dates=["time"], index_col="time") if by_pandas else read_data(path)
        times.append(time.perf_counter() - start)
        means = data.mean().to_numpy() if by_pandas else np.array([tag.values.mean() for tag in data.tags])
        del data
    return min(times), means, peak_mb()


def import_of_a_year():
    with tempfile.TemporaryDirectory() as folder:
        path = write_export(Path(folder) / "year.csv", YEAR_ROWS, 50)
        (ours, means, memory), (theirs, expected, other) = (apart(_read, path, peer) for peer in (False, True))
    return beside(ours, theirs, np.abs(means / expected - 1).max(), 1e-12, f"{memory:.0f} (peer {other:.0f})")


_UNTIL_PAINTED = """
import os
from PySide6.QtWidgets import QApplication

def painted(app):
    app.processEvents()
    assert any(widget.isVisible() for widget in app.topLevelWidgets())
    from tests.benchmarks.speed.memory import peak_mb
    print(peak_mb(), flush=True)
    os._exit(0)

QApplication.exec = painted
"""
_WINDOWS = (
    "import main; main.main([])",
    "import pyqtgraph; app = QApplication([]); plot = pyqtgraph.PlotWidget(); plot.show(); app.exec()",
)


def launch():
    times, memory = [[], []], [0, 0]
    for index in [0, 1] * 6:
        start = time.perf_counter()
        memory[index] = float(
            subprocess.check_output([sys.executable, "-c", _UNTIL_PAINTED + _WINDOWS[index]], stderr=subprocess.DEVNULL)
        )
        times[index].append(time.perf_counter() - start)
    return beside(*map(min, times), None, None, f"{memory[0]:.0f} (peer {memory[1]:.0f})")


CASES = {
    "MPC per sample, `reactor-interior`; do-mpc": partial(mpc_per_sample, "reactor-interior"),
    "MPC per sample, `four-tanks`; do-mpc": partial(mpc_per_sample, "four-tanks"),
    "MPC per sample, `reactor-state-limits`; do-mpc": partial(mpc_per_sample, "reactor-state-limits", 300),
    # Its duty answers the held temperature so steeply that the solvers' own tolerances show in the sixth digit.
    "MPC per sample, Klatt-Engell on its limits; do-mpc": partial(mpc_per_sample, "klatt-engell", 200, 1e-5),
    "MPC per sample, evaporator on its limit; do-mpc": partial(mpc_per_sample, "evaporator", 300),
    "Whole study per sample, reactors with separator; do-mpc": whole_study_on_soft_limits,
    "MPC, one sample at a time, `reactor-interior`; do-mpc": mpc_one_at_a_time,
    "Predicted comparison; 2 × 100,000 do-mpc samples": predicted_comparison,
    "`williams-otto`, one estimator; warm-started IPOPT": offset_free_loop,
    "LQG evaluation, 10 × 10; python-control": lqg_evaluation,
    "Import of a year, 50 tags; pandas": import_of_a_year,
    "Launch; an empty PySide6 and pyqtgraph window": launch,
}
