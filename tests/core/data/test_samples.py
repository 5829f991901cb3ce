import numpy as np
import pytest
from pytest import approx

from core import InputError, Project
from core.data.calculated import formula_faults
from core.data.dataset import Dataset, Tag
from core.data.health import findings_in
from core.data.reading.files import read_pasted
from core.data.samples import Samples
from tests.support.plants import dataset


def gridded(times, values, sample_time, hold=False, **data):
    stored = Dataset(
        "d", (Tag("a", np.array(times, float), np.array(values, float)),), "seconds", len(times), 1.0, False
    )
    return Samples(stored, Project(time_unit="s", sample_time=sample_time, data=data)).signal("a", hold)


def test_compressed_samples_are_weighted_by_time():
    """A burst of points around one short spike must not count as most of the hour."""
    times, values = (
        [0, 700, 1400, 1798, 1799, 1800, 1801, 1802, 2500, 3100, 3600],
        [0, 0, 0, 0, 50, 100, 50, 0, 0, 0, 0],
    )
    assert gridded(times, values, 1200) == approx([0, 100 / 1200, 100 / 1200, 0], abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_time_weighting_matches_numerical_integration(seed):
    generator = np.random.default_rng(seed)
    times, values = np.cumsum(np.append(0, generator.uniform(0.1, 30, 60))), generator.normal(size=61)
    means = gridded(times, values, 20)
    for slot in range(1, len(means) - 2):
        assert means[slot] == approx(np.interp(20 * slot + np.linspace(-10, 10, 20001), times, values).mean(), abs=2e-4)


def test_nothing_is_interpolated_across_a_long_gap_or_a_bad_value():
    times = [0, 7, 20, 24, 39, 50, 52, 61, 77, 80, 88, 100, 2000, 2013, 2020]
    means = gridded(times, [1] * 12 + [9] * 3, 10)
    assert (means[:11] == 1).all() and np.isnan(means[11:200]).all()
    assert gridded(times, [1] * 12 + [9] * 3, 10, longest_gap=5000)[105] == approx(5)
    assert np.isnan(gridded([0, 3, 40, 90, 95], [1, 1, np.nan, 1, 1], 10)[2:8]).all()


def test_limits_hold_their_last_value():
    assert gridded([0, 27, 29, 61], [5, np.nan, 8, 2], 10, hold=True).tolist() == [5, 5, 5, 8, 8, 8, 2]


def test_missing_rows_are_gaps_and_a_longer_sample_time_averages():
    data = read_pasted("Time (s),a\n" + "".join(f"{t},{t}\n" for t in range(40) if t not in (10, 11, 12)))
    assert np.flatnonzero(np.isnan(Samples(data, Project(time_unit="s")).signal("a"))).tolist() == [10, 11, 12]
    assert Samples(data, Project(time_unit="s", sample_time=10)).signal("a") == approx([4.5, 16, 24.5, 34.5])
    with pytest.raises(InputError, match="only every 1 s"):
        Samples(data, Project(time_unit="s", sample_time=0.1))


BOILER = read_pasted(
    'Time (h),"Firing rate, %",O2,MODE\n0,40,3,Auto\n1,2,19,Auto\n2,,4,Auto\n3,50,2,Manual\n4,80,4,Auto\n'
)


def test_rules_exclude_and_calculated_tags_compute_without_touching_the_data():
    before = BOILER.fingerprint, BOILER.tags[1].values.copy()
    formulas = {"excess": "100*O2/(21 - O2)", "per load": "excess/[firing rate]"}
    project = Project(
        time_unit="h", data={"calculated": formulas, "exclude_when": ["[Firing rate] < 5", "MODE = manual and O2 < 3"]}
    )
    samples = Samples(BOILER, project)
    assert samples.kept.tolist() == [True, False, True, False, True]
    assert samples.signal("per load") == approx([100 / 6 / 40, np.nan, np.nan, np.nan, 400 / 17 / 80], nan_ok=True)
    assert samples.exclusion_notes()[0] == "Where [Firing rate] < 5: 1 sample."
    assert BOILER.fingerprint == before[0] and (BOILER.tags[1].values == before[1]).all() and len(BOILER.tags) == 3


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"exclude_when": ["Firing rate < 5"]}, "operator such as"),
        ({"exclude_when": ["[Firing rat] < 5"]}, "Did you mean 'Firing rate'"),
        ({"exclude_when": ["O2 + 5"]}, "must compare"),
        ({"calculated": {"o2": "2*MODE"}}, "already has a tag"),
        ({"calculated": {"a": "b", "b": "O2"}}, "no tag 'b'"),
    ],
)
def test_faulty_formulas_are_explained(data, words):
    (fault,) = formula_faults(Project(data=data), BOILER).values()
    assert words in fault.reason


def test_health_finds_each_symptom_where_it_is():
    values = 50 + np.random.default_rng(0).normal(size=3000)
    values[200:400], values[900:960], values[[1500, 2100]] = 0.0, 50.3, [80, 20]
    values[2500:2600] = 100.0
    found = {f.symptom: f.spans.tolist() for f in findings_in(np.arange(3000.0), values)}
    assert found == {
        "shutdown": [[200, 399]],
        "saturation": [[2500, 2599]],
        "frozen": [[900, 959]],
        "spikes": [[1500, 1500], [2100, 2100]],
    }


@pytest.mark.parametrize("seed", range(6))
def test_healthy_signals_and_set_points_raise_no_alarm(seed):
    generator = np.random.default_rng(seed)
    steps = np.repeat(generator.normal(size=20), 250)
    signals = [
        steps,
        steps + 0.05 * generator.normal(size=5000),
        np.round(np.cumsum(generator.normal(size=5000)) + 500),
        generator.normal(size=5000),
    ]
    assert [findings_in(tag.times, tag.values) for tag in dataset(dict(zip("abcd", signals, strict=True))).tags] == [
        []
    ] * 4
