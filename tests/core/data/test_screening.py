"""Screening finds each blemish where it was put, and nothing in records that have none."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from core import InputError, Project, run_study
from core.data.levels import levels_in
from core.data.samples import Samples
from core.data.screening import Screening
from tests.support.blemished import ROWS, case
from tests.support.plants import dataset


def screened(project, data):
    screening = Screening(project, Samples(data, project))
    everything = np.ones(len(screening.samples), dtype=bool)
    return screening.faults_in(everything) + screening.today(everything).left_out


def of_one_output(values):
    return screened(Project(sample_time=1, outputs={"y": {}}), dataset({"y": values}))


@pytest.mark.parametrize("kind", ["plain", "overshoot", "heavy tails", "analyser", "sticky", "gaps"])
@pytest.mark.parametrize("moves", [True, False])
def test_a_clean_record_is_left_alone(kind, moves):
    known = case(kind, 3, moves=moves)
    assert screened(known.project, known.data) == []


@pytest.mark.parametrize("memory", [0.0, 0.6, 0.95])
@pytest.mark.parametrize("tail", ["t3", "laplace", "lognormal"])
def test_heavy_tails_are_not_spikes(tail, memory):
    left_out = 0
    for seed in range(10):
        generator = np.random.default_rng(seed)
        draws = {"t3": generator.standard_t(3, 4000), "laplace": generator.laplace(size=4000)}
        shocks = draws.get(tail, generator.lognormal(0, 0.8, 4000))
        left_out += sum(b.samples for b in of_one_output(100 + lfilter([1], [1, -memory], shocks)))
    assert left_out <= 10


@pytest.mark.parametrize("seed", range(5))
def test_spikes_are_found_exactly(seed):
    generator = np.random.default_rng(seed)
    values = 50 + lfilter([0.4], [1, -0.9], generator.standard_normal(3000))
    rows = np.sort(generator.choice(np.arange(5, 2995, 5), 30, replace=False))
    values[rows] += generator.choice([-1, 1], 30) * generator.uniform(5, 15, 30)
    (found,) = of_one_output(values)
    assert found.symptom == "spikes" and found.spans.tolist() == [[row, row + 1] for row in rows]


def test_a_burst_of_bad_readings_is_found():
    values = 50 + lfilter([0.4], [1, -0.9], np.random.default_rng(0).standard_normal(3000))
    values[700:706] += 8
    assert [found.spans.tolist() for found in of_one_output(values)] == [[[700, 706]]]


def test_of_alternating_grades_the_latest_counts():
    grades = np.resize(np.repeat([0.0, 10.0], 300), 3000)
    (found,) = of_one_output(50 + grades + lfilter([0.6], [1, -0.8], np.random.default_rng(0).standard_normal(3000)))
    assert found.spans.tolist() == [approx([start, start + 330], abs=30) for start in range(0, 3000, 600)]


def test_a_noise_free_response_at_rest_is_not_frozen():
    steps = np.repeat([0.0, 1, -1, 2, 0, 1, -1, 0], 300)
    signals = {"y": (10 + lfilter([0, 0.1], [1, -0.9], steps)).round(4), "u": steps}
    project = Project(sample_time=1, outputs={"y": {}}, inputs={"u": {}})
    assert Screening(project, Samples(dataset(signals), project)).blemishes == []


@pytest.mark.parametrize(
    ("kind", "symptom", "tag", "share"),
    [
        ("frozen", "frozen", "moisture", (0.25, 0.5)),
        ("shutdown", "shutdown", "gas", (0.3, 0.41)),
        ("manual", "manual", "air", (0.25, 0.5)),
        ("mode tag", "manual", "air.MODE", (0.25, 0.5)),
        ("grade", "level", None, (0.0, 0.4)),
    ],
)
def test_a_spell_is_found_where_it_is(kind, symptom, tag, share):
    known = case(kind, 2)
    (found,) = screened(known.project, known.data)
    assert found.symptom == symptom and tag in (None, *found.tags)
    assert found.spans.tolist() == [approx([ROWS * share[0], ROWS * share[1] + 20], abs=60)]


@pytest.mark.parametrize("kind", ["spikes", "frozen", "shutdown", "saturation", "manual", "grade"])
def test_the_figure_is_that_of_normal_operation(kind):
    known = case(kind, 1)
    before = known.data.fingerprint
    result = run_study(known.project.edited({("studies", "benefit", "draws"): 30}), "benefit", known.data)
    assert result.verdict == "firm" and result.figures["ladder"]["shift"] == approx(known.shift, rel=0.15)
    assert list(result.figures["today"]["stds"].values())[:2] == approx(known.stds[:2], rel=0.12)
    assert set(result.to_json()["left_out"][0]) == {"start", "end", "tags", "reason"}
    assert any("of the time" in finding for finding in result.findings) == (kind in ("saturation", "manual"))
    del known.data.__dict__["fingerprint"]
    assert known.data.fingerprint == before


def test_an_input_that_is_often_stepped_away_from_zero_was_no_shutdown_there():
    trim = np.repeat([0.0] * 8 + [3.0, 4.0, 3.5] * 12, 30)
    noise = np.random.default_rng(0).normal(0, 0.1, (2, len(trim)))
    signals = {"u": trim, "a": 50 + 2 * trim + noise[0], "b": 20 - trim + noise[1]}
    project = Project(sample_time=1, outputs={"a": {}, "b": {}}, inputs={"u": {}})
    assert Screening(project, Samples(dataset(signals), project)).blemishes == []


@pytest.mark.parametrize(("held", "symptoms"), [("abc", ["frozen"] * 3), ("abcu", ["trip"])])
def test_it_takes_every_variable_to_make_a_trip(held, symptoms):
    signals = dict(zip("abcu", np.random.default_rng(0).normal(50, 1, (4, 1000)), strict=True))
    for name in held:
        signals[name][400:600] = signals[name][400]
    project = Project(sample_time=1, outputs={name: {} for name in "abc"}, inputs={"u": {}})
    assert [found.symptom for found in screened(project, dataset(signals))] == symptoms


def test_another_level_can_be_chosen():
    known = case("grade", 1)
    project = known.project.edited({("studies", "benefit", "draws"): 0})
    latest = run_study(project, "benefit", known.data)
    first = run_study(project.edited({("studies", "benefit", "level"): 1}), "benefit", known.data)
    gap = latest.figures["today"]["means"]["moisture"] - first.figures["today"]["means"]["moisture"]
    assert gap == approx(14 * known.stds[0], rel=0.05) and any("2 levels" in warning for warning in latest.warnings)
    with pytest.raises(InputError, match="set to 3, but the period has 2 levels"):
        run_study(project.edited({("studies", "benefit", "level"): 3}), "benefit", known.data)


def test_what_is_put_back_is_used():
    known = case("spikes", 1)
    one = known.project.edited({("data", "put_back"): [{"symptom": "spikes", "tag": "moisture"}]})
    assert [found.tags for found in screened(one, known.data)] == [("exhaust",)]
    assert screened(known.project.edited({("data", "screen"): False}), known.data) == []


def test_under_test_a_wandering_disturbance_is_seldom_another_level_and_a_shifted_one_is():
    walks = np.random.default_rng(0).standard_normal((40, ROWS)).cumsum(axis=1)
    assert sum(levels_in({"feed": walk}, True, ["feed"]) is not None for walk in walks) <= 4
    shifted = np.diff(walks[0], prepend=0) + 5 * (np.arange(ROWS) > ROWS / 2)
    assert levels_in({"feed": shifted}, True, ["feed"]).means == approx([0, 5], abs=0.1)
