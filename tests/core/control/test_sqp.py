"""A controller that swings from limit to limit stays on the fast path, with the interior point's plans."""

import numpy as np
import pytest

from core import Progress
from core.control.staged.solver import Solver, Status
from core.studies.noise.computing.assessment import predicted_candidates
from core.studies.noise.settings import Settings
from tests.support.published import reactors_with_separator


def test_plans_on_changing_limits_need_no_search(monkeypatch):
    controller = {"kind": "economic", "horizon": 6}
    project = reactors_with_separator().edited({("controllers", "economic"): controller, ("sample_time",): 0.01})
    process, (candidate,) = predicted_candidates(project, Settings(), Progress())
    mpc = candidate.driver.first
    upsets = np.random.default_rng(0).normal(0.0, 1.5 * process.upsets.shock_stds, (20, 9))
    starts = mpc.anchor.start + upsets / mpc.horizon.carried_sizes
    searched = mpc.anchor.plan[np.zeros(len(starts), dtype=int)]
    searched_statuses = mpc.horizon.solver.search(mpc.anchor.setting, mpc.softened, starts, searched)
    monkeypatch.setattr(Solver, "search", lambda *_: pytest.fail("a plan needed the interior point or IPOPT"))

    plans, statuses = mpc.plans(starts)

    assert len(np.unique(plans.sides, axis=0)) > 12
    assert set(statuses) == {Status.FAST, Status.SOFTENED}
    assert (statuses == searched_statuses).all()
    assert plans.values[:, :, :3] == pytest.approx(searched.values[:, :, :3], abs=1e-4)
