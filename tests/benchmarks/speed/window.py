"""How long the real window stalls during a run, and how soon Cancel is answered."""

import os
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from importlib import import_module

import numpy as np

from core import Project, Workspace, example_names
from core.studies.registry import KINDS
from tests.benchmarks.speed.measuring import duration
from tests.benchmarks.speed.peers import YEAR_ROWS


@contextmanager
def opened_window():
    from gui.startup import application

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.environ["LOOPWORTH_HOME"] = folder
        app = application(window=True)
        from gui.safety import collect_on_this_thread
        from gui.window import MainWindow

        window = MainWindow()
        collect_on_this_thread(window)
        window.resize(1366, 730)
        window.show()
        yield window
        window.jobs.shut_down()
        app.quit()


def longest_gap(going):
    """Run the event loop while `going()`, and return the longest time that a 2 ms timer was kept waiting."""
    from PySide6.QtCore import QEventLoop, QTimer

    loop, timer, ticks = QEventLoop(), QTimer(interval=2), [time.perf_counter()]
    timer.timeout.connect(lambda: (ticks.append(time.perf_counter()), going() or loop.quit()))
    timer.start()
    loop.exec()
    return np.diff(ticks).max()


def for_seconds(seconds):
    end = time.perf_counter() + seconds
    return longest_gap(lambda: time.perf_counter() < end)


def study_pages(window, first_run):
    """The first run after a launch also loads the numerical libraries. The noise study loads most."""
    for module in [] if first_run else ["scipy.stats", *(kind.module for kind in KINDS.values())]:
        import_module(module)
    for name in ["four-tanks"] if first_run else example_names():
        window.document.load(Workspace(Project()), None)  # or opening would ask about the last result
        window.files.open(name)
        study = next(iter(window.document.project.studies))
        window.workbench.show_page(("study", study))
        for_seconds(0.3)
        yield name, window.workbench.page(("study", study))


def _worst(times):
    name = max(times, key=times.get)
    return duration(times[name]), f"`{name}`"


def stall(first_run=False):
    gaps = {}
    with opened_window() as window:
        for name, page in study_pages(window, first_run):
            page.run()
            gaps[name] = longest_gap(lambda: window.jobs.titles)
            for_seconds(0.3)
    return _worst(gaps)


def cancel(first_run=False):
    waits = {}
    with opened_window() as window:
        for name, page in study_pages(window, first_run):
            for delay in (0.1, 0.6, 1.2):
                page.run()
                thread = window.jobs._task.thread
                for_seconds(delay)
                start = time.perf_counter()
                window.jobs.cancel()
                longest_gap(thread.is_alive)
                waits[name] = max(waits.get(name, 0.0), time.perf_counter() - start)
                for_seconds(0.1)
    return _worst(waits)


def panning():
    from gui.data.trends import Trends
    from tests.support.plants import dataset

    generator = np.random.default_rng(0)
    data = dataset({f"tag{index}": generator.standard_normal(YEAR_ROWS).cumsum() for index in range(50)})
    with opened_window() as window:
        window.files.new_empty()
        window.document.load(Workspace(Project(), data), None)
        window.workbench.show_page("Data")
        for_seconds(0.5)
        trends, frames = window.findChild(Trends), {}
        for start in range(0, YEAR_ROWS // 2, 10_000):
            began = time.perf_counter()
            trends.plots[0].setXRange(start, start + YEAR_ROWS // 2)
            for_seconds(0)
            trends.viewport().repaint()
            frames["half a year in view"] = max([*frames.values(), time.perf_counter() - began])
    return _worst(frames)


CASES = {
    "Stall during a run, every example": stall,
    "Cancel until the work has stopped, every example": cancel,
    "Stall in the first run after a launch": partial(stall, first_run=True),
    "Cancel in the first run after a launch": partial(cancel, first_run=True),
    "Frame while panning a year's trends": panning,
}
