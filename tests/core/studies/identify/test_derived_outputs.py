"""Outputs that are calculated from other tags, under feedback. Their true gains follow from their formulas."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from core import run_study
from core.data.dataset import Tag
from tests.support.blemished import NAMES, case


def with_output(weights, constant=0.0):
    known = case("plain", 2)
    tags = [known.data.tag(name) for name in NAMES]
    extra = Tag("extra", tags[0].times, constant + np.array(weights) @ [tag.values for tag in tags])
    project = known.project.edited({("outputs", "extra"): {}, ("studies", "replay"): {"kind": "replay", "draws": 8}})
    return known, project, replace(known.data, tags=(*known.data.tags, extra))


@pytest.fixture(scope="module")
def gains_without_it():
    known = case("plain", 2)
    return run_study(known.project, "model", known.data).figures["gains"]


@pytest.mark.parametrize("weights", [(1, 0, 0, 0), (4, -1, 0, 0), (0, 0, 0.1, 0)], ids=["twin", "difference", "valve"])
def test_it_gets_its_gains_and_spoils_no_others(weights, gains_without_it):
    known, project, data = with_output(weights)
    result = run_study(project, "model", data)
    assert result.verdict != "withheld"
    for output, gains in gains_without_it.items():
        assert result.figures["gains"][output] == approx(gains)
    for source, true in zip(NAMES[2:], weights @ np.vstack([known.gains, np.eye(2)]), strict=True):
        width = np.ptp(result.figures["gain_ranges"]["extra"][source])
        assert result.figures["gains"]["extra"][source] == approx(true, abs=width)


@pytest.mark.usefixtures("one_mpc_tuning")
def test_a_valve_is_not_taken_for_what_its_input_controls():
    _, project, data = with_output((0, 0, 0.1, 0))
    loops = run_study(project, "replay", data).figures["controllers"]["retuned"]["loops"]
    assert {output: loop["input"] for output, loop in loops.items()} == {"moisture": "gas", "exhaust": "air"}


def test_a_constant_output_is_named_as_such():
    _, project, data = with_output((0, 0, 0, 0), 3.0)
    assert "extra never changed" in run_study(project, "model", data).verdict_reasons[0]
