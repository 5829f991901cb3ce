import ctypes
import sys
from pathlib import Path

import casadi as ca
import numpy as np

from core.control.staged.ipopt import Ipopt
from core.control.staged.problem import Setting, Stages


def casadis_blas():
    ending = {"win32": "dll", "darwin": "0.dylib", "linux": "so.0"}[sys.platform]
    return ctypes.CDLL(str(Path(ca.__file__).with_name(f"libcasadi-tp-openblas.{ending}")))


def test_casadis_own_blas_has_one_thread_during_a_solve(request):
    nothing, u, x = ca.SX(0, 1), ca.SX.sym("u"), ca.SX.sym("x")
    ipopt = Ipopt(Stages(nothing, u, x, nothing, (x - 4) ** 2, x - 2 * u), np.zeros((1, 3), dtype=bool))
    blas, solver, during = casadis_blas(), ipopt._solver, []
    before = blas.openblas_get_num_threads()
    request.addfinalizer(lambda: blas.openblas_set_num_threads(before))
    blas.openblas_set_num_threads(2)

    def watched(**problem):
        during.append(blas.openblas_get_num_threads())
        return solver(**problem)

    watched.stats, ipopt._solver = solver.stats, watched
    free, zeros = np.full((1, 3), np.inf), np.zeros((1, 3))
    assert ipopt.solve(Setting(np.zeros(0), -free, free, zeros, zeros), np.zeros(0), zeros).solved
    assert during == [1] and blas.openblas_get_num_threads() == 2
