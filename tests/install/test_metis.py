"""The bundle holds a stand-in for METIS, and no solve calls it. test_bundle.py runs each study on that bundle."""

import os
import subprocess
import sys
from importlib.metadata import distribution

import pytest

from tests.support.commands import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the stand-in is loaded through LD_PRELOAD")

BUNDLE = ROOT / "dist" / "Loopworth"
LIBRARY = "casadi/libcoinmetis.so.2"
# MUMPS would choose METIS only for a problem this large. Every value is 0.5 at the optimum.
LARGE_SOLVE = """
import sys
import casadi as ca
from core.control.staged.ipopt import _OPTIONS

if "automatic" in sys.argv:
    del _OPTIONS["ipopt"]["mumps_pivot_order"]
x = ca.MX.sym("x", 20_000)
problem = {"x": x, "f": ca.sumsqr(x - 0.5) + ca.sumsqr(ca.diff(x))}
solver = ca.nlpsol("large", "ipopt", problem, _OPTIONS)
print(solver(x0=0)["x"][0], solver.stats()["return_status"])
"""


def solved_with_stand_in(*words):
    environment = os.environ | {"LD_PRELOAD": str(BUNDLE / "_internal" / LIBRARY)}
    command = [sys.executable, "-c", LARGE_SOLVE, *words]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT, env=environment, timeout=600)


def test_no_file_holds_code_of_metis():
    def holds_metis(path):
        content = path.read_bytes()
        return b"METIS_EdgeND" in content or b"GKmalloc" in content

    assert holds_metis(distribution("casadi").locate_file(LIBRARY))
    assert (BUNDLE / "_internal" / LIBRARY).is_file()
    assert [path for path in BUNDLE.rglob("*") if path.is_file() and holds_metis(path)] == []
    assert not list(BUNDLE.glob("_internal/licences/casadi/metis*"))


def test_a_large_problem_is_solved_without_it():
    done = solved_with_stand_in()
    assert (done.returncode, done.stderr) == (0, "")
    first, status = done.stdout.split()
    assert status == "Solve_Succeeded" and float(first) == pytest.approx(0.5)


def test_the_stand_in_stops_a_solve_that_calls_it():
    done = solved_with_stand_in("automatic")
    assert done.returncode != 0 and "bundle has no METIS" in done.stderr
