import numpy as np
import pandas as pd
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from core.resources import EXAMPLES_FOLDER
from tests.support.monitored import GAINS, TARGET, steady_signals


def test_a_moved_limit_in_a_csv_is_named_in_the_report(user, tmp_path):
    clamped = np.append(-1.0, np.linalg.solve(GAINS[:2, 1:3], -0.5 + GAINS[:2, 0]))
    frame = pd.concat(
        [pd.DataFrame(steady_signals(u, rows=1440, LOLIM=low)) for u, low in ((TARGET, -1.2), (clamped, -1))]
    )
    frame.index = pd.date_range("2026-05-04", periods=len(frame), freq="2min", name="Time")
    frame.to_csv(tmp_path / "may.csv")

    user.window.files.open("fractionator")
    user.importing(lambda: user.command("import", tmp_path / "may.csv"))
    study = user.add_study("Monitor")
    assert "reference period" in study.problems.item(0).text()
    variables = user.go_to("Variables")
    variables.tabs.setCurrentIndex(2)
    user.fill(variables.grids[2], ("inputs", "u1", "min_tag"), "LOLIM")
    data, start = user.go_to("Data"), user.document.data.span[0]
    user.choose(data.drag_mode, "Sets the reference period of monitor 2")
    user.drag(data.trends, start + 3 * 3600, start + 30 * 3600)
    user.run("monitor 2")
    first = user.report(tmp_path / "may.pdf")[0]
    assert "Restore the low limit of u1, tighter since 2026-05-06 00:00" in first and "u1 -1 -1.2" in first
    assert "Loss each day, by cause" in first


def test_a_scenario_is_edited_as_a_table(user):
    user.window.files.open("integrating")
    form, events = user.go_to(("study", "monitor")).form, ("studies", "monitor", "scenario")
    user.click(form.add_button)
    user.fill(form.scenario, (*events, 6, "change"), "Move a high limit")
    user.fill(form.scenario, (*events, 6, "variable"), "u1")
    user.fill(form.scenario, (*events, 6, "value"), "7")
    user.fill(form.scenario, (*events, 6, "at"), "2000")
    user.run("monitor")
    assert "high limit of u1 from 7 to 12" in user.document.workspace.results["monitor"].actions[0].text
    form.reveal((*events, 6, "at"))
    QTest.keyClick(form.scenario, Qt.Key.Key_Delete)
    assert user.project.value_at((*events, 6)) == {"change": "max", "variable": "u1", "value": 7}


def test_imported_data_is_not_ignored_unawares(user):
    user.window.files.open("integrating")
    user.importing(lambda: user.command("import", EXAMPLES_FOLDER / "column.csv"))
    study = user.go_to(("study", "monitor"))
    user.click(study.run_button)
    assert not user.window.jobs.titles and "Choose which is meant" in study.problems.item(0).text()
    user.type_in(study.form.form, ("studies", "monitor", "source"), "A simulation")
    user.run("monitor")


def test_a_month_is_set_up_by_proposal_and_read_on_page_one(user, tmp_path):
    user.window.files.open("debutaniser")
    bare = [("studies", "month", "reference"), ("studies", "month", "on_tag"), ("inputs", "steam", "max_tag")]
    user.document.edit("Forget the set-up", dict.fromkeys(bare))
    form = user.go_to(("study", "month")).form
    user.click(form.propose_button)
    user.click(form.add_price_button)
    user.fill(form.prices, ("studies", "month", "prices", 0, "at"), "2026-06-03")
    user.run("month")
    first = user.report(tmp_path / "june.pdf")[0]
    assert "Service factor 86 %" in first and "the controller earns about" in first and "shut down" in first
    assert "Restore the high limit of steam" in first and "why the controller was switched off" in first
