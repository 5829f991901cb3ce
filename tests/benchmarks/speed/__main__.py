"""Loopworth beside its peers, and how it grows: python -m tests.benchmarks.speed [WORD ...]

Each case has a process of its own, so that peak memory is its own. Words choose cases by name.
"""

import os
import platform
import sys

from tests.benchmarks.speed import growth, peers, window
from tests.benchmarks.speed.measuring import apart

TABLES = {
    "| Work | Loopworth | Peer | Times faster | Answers differ by | Peak MB |": peers.CASES,
    "| Grown tenfold | Time | Times longer | Peak MB |": growth.GROWN,
    "| Large case | Time | Peak MB |": growth.LARGE,
    "| Window | Worst | Where |": window.CASES,
}

if __name__ == "__main__":
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "QT_QPA_PLATFORM": "offscreen"}
    print(f"{platform.system()}, {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for heading, cases in TABLES.items():
        chosen = {title: case for title, case in cases.items() if any(word in title for word in sys.argv[1:] or [""])}
        if chosen:
            print(f"\n{heading}\n{'|---' * (heading.count('|') - 1)}|")
        for title, case in chosen.items():
            print(f"| {title} | {' | '.join(apart(case))} |", flush=True)
