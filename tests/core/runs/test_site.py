import csv
import json
import shutil

import pytest
from pytest import approx

from core import Progress, open_project
from core.parallel import in_processes
from core.resources import EXAMPLES_FOLDER
from core.storage.toml_file import write_description
from tests.support.commands import ROOT, loopworth, pdf_pages
from tests.support.plants import example
from tests.support.workers import square_or_die


@pytest.fixture
def units(tmp_path):
    folder = tmp_path / "unités du site"
    folder.mkdir()
    for name in ("column-model", "evaporator"):
        shutil.copy(EXAMPLES_FOLDER / f"{name}.toml", folder)
    (folder / "broken.toml").write_text("[outputs.a]\nprize = 1")
    hopeless = {("outputs", "top", "min"): 96.2, ("outputs", "top", "max"): 96.3}
    write_description(example("column-model").edited(hopeless), folder / "hopeless.toml")
    return folder


def assert_ranked(done):
    site = json.loads(done.stdout)
    assert done.returncode == 2 and site["ranking"] == ["evaporator", "column-model", "broken", "hopeless"]
    money = [site["projects"][name]["money_per_year"] for name in site["ranking"]]
    assert money[:2] == approx([8000 * 619.208, 8000 * 21.5066], rel=1e-4) and money[2:] == [None, None]
    assert (
        "Unknown key 'outputs.a.prize'" in site["projects"]["broken"]["error"]
        and "hopeless: benefit: No linear" in done.stderr
    )


def test_a_folder_is_run_past_its_failures_and_ranked(units, tmp_path):
    done = loopworth(
        "run", units, "--json", "--table", "site.csv", "--report", "site.pdf", "--folder", "out", cwd=tmp_path
    )
    assert_ranked(done)
    rows = list(csv.DictReader((tmp_path / "site.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row["Unit"] for row in rows][:2] == ["evaporator", "column-model"] and rows[2]["First step"].startswith(
        "Failed"
    )
    ranking, first, _ = pdf_pages(tmp_path / "site.pdf")
    assert "4,950,000" in ranking and "Four-effect evaporator" in first and "Out of date" not in first
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "column-model.h5",
        "column-model.pdf",
        "evaporator.h5",
        "evaporator.pdf",
    ]


def test_the_same_jobs_run_on_a_local_dask_cluster(units, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert_ranked(
            loopworth("run", units, "--json", "--scheduler", cluster.scheduler_address, "--folder", tmp_path / "out")
        )
    assert open_project(tmp_path / "out" / "evaporator.h5").results["benefit"].money_per_hour == approx(
        619.208, abs=0.1
    )


def test_a_star_takes_in_each_months_export(tmp_path):
    for day in (1, 2):
        (tmp_path / f"unit [4] {day}.csv").write_text(f"Time,a\n2026-03-0{day} 10:00,1\n2026-03-0{day} 10:01,2\n")
    (tmp_path / "p.toml").write_text('data.file = "unit [4] *.csv"')
    assert open_project(tmp_path / "p.toml").data.rows == 4


def test_a_worker_that_dies_costs_only_its_own_item():
    assert in_processes(square_or_die, [2, -1, 3], Progress(), "", crashed=lambda item: "died") == [4, "died", 9]
