"""Time and memory of an identification, and of ten times its rows: python -m tests.benchmarks.identification FILE.clc

FILE is the public DMCplus fractionator test.
"""

import resource
import sys
import time

import numpy as np

from core import Project, read_data, run_study
from tests.support.plants import dataset

PROJECT = Project(
    sample_time=1,
    outputs={f"AI-202{n}": {} for n in range(3)},
    inputs={name: {} for name in ("FIC-2001", "FIC-2002", "FIC-2004", "TIC-2003")},
    disturbances={"FI-2005": {}},
    studies={"model": {"kind": "identify"}},
)

if __name__ == "__main__":
    data = read_data(sys.argv[1])
    for copies in (1, 10):
        # A gap between the copies, since the plant does not jump back to its start.
        signals = {n: np.tile(np.append(data.tag(n).values, [np.nan] * 5), copies) for n in PROJECT.variables}
        started = time.perf_counter()
        run_study(PROJECT, "model", dataset(signals))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        print(f"{copies * data.rows:,} rows: {time.perf_counter() - started:.1f} s, {peak:.0f} MB", flush=True)
