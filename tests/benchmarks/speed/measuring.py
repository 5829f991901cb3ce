"""Clocks, and the rows that the speed benchmark prints."""

import multiprocessing
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

from core.results.formatting import number


def apart(work, *arguments):
    """Call `work` in a fresh process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), warnings.simplefilter, ("ignore",)) as pool:
        return pool.submit(work, *arguments).result()


def timed(work, repeats=1):
    """The least processor time of several calls, and the answer. On one thread, an idle machine's clock agrees."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        answer = work()
        times.append(time.process_time() - start)
    return min(times), answer


def duration(seconds):
    scale, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{number(seconds * scale, 3)} {unit}"


def beside(ours, theirs, difference, allowed, memory):
    """A ratio means nothing unless both solved the same problem, so a disagreement stops the benchmark."""
    if allowed and not difference <= allowed:
        raise AssertionError(f"the answers differ by {difference:.1e}, and {allowed:.0e} is allowed")
    agreement = f"{difference:.0e}" if allowed else ""
    return duration(ours), duration(theirs), number(theirs / ours, 3), agreement, memory
