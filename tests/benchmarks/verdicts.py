"""How often the benchmark's figure is wrong, firm and held by its range: python -m tests.benchmarks.verdicts [SEEDS]"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from core import run_study
from tests.support.blemished import BLEMISHES, HARD, NAMES, SHAPES, case


def trial(kind, seed):
    """The verdict, the set-point shift's relative error, whether its range held, and the worst gain's error."""
    known = case(kind, seed)
    result = run_study(known.project, "benefit", known.data)
    if result.verdict == "withheld":
        return result.verdict, np.nan, np.nan, np.nan
    low, high = result.figures["interval"]["shift"]
    gains = np.array([[result.figures["gains"][y][u] for u in NAMES[2:]] for y in NAMES[:2]])
    error = abs(result.figures["ladder"]["shift"] / known.shift - 1)
    return result.verdict, error, float(low <= known.shift <= high), np.abs(gains / known.gains - 1).max()


def row(name, trials):
    verdicts, errors, held, gains = map(np.array, zip(*trials, strict=True))
    counts = " | ".join(str(np.sum(verdicts == verdict)) for verdict in ("firm", "rough", "withheld"))
    if np.isnan(errors).all():
        return f"| {name} | {counts} | 0 | | | |"
    wrong, given = np.sum((errors > 0.2) & (held == 0)), np.sum(~np.isnan(held))
    medians = " | ".join(f"{100 * np.nanmedian(values):.0f} %" for values in (errors, gains))
    return f"| {name} | {counts} | {wrong} | {np.nansum(held):.0f} of {given} | {medians} |"


if __name__ == "__main__":
    seeds, found = range(1, 1 + int(sys.argv[1] if sys.argv[1:] else 10)), {}
    with ProcessPoolExecutor(2) as pool:
        for kind in (*SHAPES, *BLEMISHES, *HARD):
            found[kind] = list(pool.map(trial, [kind] * len(seeds), seeds))
            print(row(kind, found[kind]), flush=True)
    for name, kinds in (("Shapes", SHAPES), ("Blemishes", BLEMISHES), ("Hard cases", HARD), ("All", found)):
        print(row(name, [each for kind in kinds for each in found[kind]]))
