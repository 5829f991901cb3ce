"""An identified model in the other studies, and in other programs."""

import numpy as np
import pytest
from pytest import approx
from python_calamine import CalamineWorkbook

from core import Progress, Project, Workspace, run_study
from core.data.reading.dmcplus import read_model
from core.project.editing import with_model, with_variable_renamed
from core.storage.model_export import export_model
from tests.core.studies.identify.test_method import SHAPES, coloured, identified, through
from tests.support.blemished import case
from tests.support.commands import loopworth
from tests.support.plants import example, square_wave


@pytest.fixture(scope="module")
def fitted():
    known = case("overshoot", 1)
    return Workspace(known.project, known.data).run("model")


def test_a_model_in_use_gives_the_same_figure_and_range_without_a_fit(fitted):
    stages = []
    project = with_model(fitted.project, fitted.results["model"].model_cells)
    handed = run_study(project, "benefit", fitted.data, Progress(lambda share, stage: stages.append(stage)))
    direct = run_study(fitted.project, "benefit", fitted.data)
    assert (handed.money_per_hour, *handed.money_range) == approx((direct.money_per_hour, *direct.money_range))
    assert "Fitting the responses" not in stages


def test_using_the_model_or_typing_prices_leaves_it_fresh(fitted):
    project = with_model(fitted.project, fitted.results["model"].model_cells).edited({("inputs", "gas", "price"): -1})
    assert not Workspace(project, fitted.data, fitted.results).is_stale("model")
    locked = project.edited({("responses", "moisture", "gas", "locked"): True})
    assert "gas" not in run_study(locked, "model", fitted.data).model_cells["moisture"]
    assert with_variable_renamed(project, "gas", "fuel").responses["moisture"]["fuel"].gain_error > 0


def test_an_unconfirmed_model_is_not_priced_after_it_is_handed_over():
    known = case("plain", 1, rows=1500, moves=False)
    project = with_model(known.project, run_study(known.project, "model", known.data).model_cells)
    project = project.edited({("studies", "benefit", "draws"): 0})
    assert run_study(project, "benefit", known.data).verdict == "withheld"


def test_a_free_form_curve_earns_what_its_formula_does():
    column, times = example("column-model"), np.arange(1, 260)
    tables = {
        ("responses", output, source): {
            "steps": (-cell.gain * np.expm1(-np.maximum(times - cell.delay, 0) / cell.lag)).tolist(),
            "error_pattern": [1.0],
        }
        for output, row in column.responses.items()
        for source, cell in row.items()
    }
    assert run_study(column.edited(tables), "benefit").money_per_hour == approx(21.5066, rel=2e-3)


def test_the_monitor_and_its_controller_run_on_an_identified_model(fitted):
    changes = {("studies", "m"): {"kind": "monitor", "simulate": 1500, "period": [900, 1499]}, ("sample_time",): 1}
    changes["controllers", "dmc"] = {"kind": "dmc"}
    for name, variable in fitted.project.limited.items():
        changes[fitted.project.role_of(name), name, "mean"] = (variable.min + variable.max) / 2
    project = with_model(fitted.project, fitted.results["model"].model_cells).edited(changes)
    at_stake = run_study(fitted.project, "benefit", fitted.data).money_per_hour
    assert abs(run_study(project, "m").money_per_hour) < 0.03 * at_stake


@pytest.fixture(scope="module")
def two_shapes():
    generator = np.random.default_rng(0)
    u = square_wave(1.0, 2000, generator, hold=(40, 140))
    level = np.cumsum(0.1 * np.append(0, u[:-1]) + 0.01 * generator.standard_normal(2000))
    signals = {"y top": through(SHAPES["inverse"], u) + coloured(generator, 2000, 0.03), "y=level": level, "u": u}
    changes = {("outputs", "y=level", "integrating"): True, ("time_unit",): "s", ("outputs", "y top", "unit"): "wt %"}
    result = identified(signals, changes)
    project = Project(time_unit="s", outputs={"y top": {"unit": "wt %"}, "y=level": {}}, inputs={"u": {}})
    return project, result


def test_the_dmcplus_export_reads_back(two_shapes, tmp_path):
    export_model(*two_shapes, tmp_path / "m.mdl", Progress())
    model = read_model(tmp_path / "m.mdl")
    assert model.ramps == {"y_top": False, "y=level": True} and model.units["y_top"] == "wt %"
    assert model.settling_minutes * 60 == approx(model.coefficients, rel=1e-5)
    assert model.curves["y_top"]["u"] == approx(
        through(SHAPES["inverse"], np.ones(model.coefficients + 1))[1:], abs=0.03
    )
    assert model.gains["y=level"]["u"] == approx(6.0, rel=0.02)
    assert np.diff(model.curves["y=level"]["u"])[-1] == approx(0.1, rel=0.02)


def test_the_workbook_has_the_gains_and_the_curves(two_shapes, tmp_path):
    export_model(*two_shapes, tmp_path / "m.xlsx", Progress())
    book = CalamineWorkbook.from_path(tmp_path / "m.xlsx")
    assert book.get_sheet_by_name("Gains").to_python()[1][:3] == ["y top", "u", approx(1.0, abs=0.02)]
    assert book.get_sheet_by_name("Step responses").to_python()[0] == ["Time (s)", "u on y top", "u on y=level"]


def test_the_command_writes_the_model(tmp_path):
    assert loopworth("run", "column", "--study", "benefit", "--model", tmp_path / "m.mdl").returncode == 0
    assert read_model(tmp_path / "m.mdl").gains["top"]["reflux"] == approx(12.8, rel=0.1)
    refused = loopworth("run", "column-model", "--model", tmp_path / "typed.mdl")
    assert refused.returncode == 2 and "identified" in refused.stderr
