import numpy as np
import pandas as pd
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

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
    assert "Restore the low limit of u1 from -1 to -1.2" in first and "2026-05-06 00:00" in first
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
