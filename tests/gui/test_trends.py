from pathlib import Path

import numpy as np
import pandas as pd
import pyqtgraph as pg
import pytest
from PySide6.QtWidgets import QFileDialog

from core.resources import TUTORIAL_DATA


@pytest.fixture
def year(user, tmp_path):
    """Twelve tags, which read 0 in January and between 10 and 11 after it."""
    times = pd.date_range("2025-01-01", "2025-12-31", freq="6h", name="Time")
    values = (10 + np.random.default_rng(0).random((len(times), 12))) * (times.month > 1)[:, None]
    pd.DataFrame(values, times, [f"TI-{n}" for n in range(12)]).to_csv(tmp_path / "year.csv")
    user.importing(lambda: user.command("new", tmp_path / "year.csv"))
    return user.go_to("Data")


def test_a_year_and_an_hour_both_have_a_date_on_the_axis(year):
    axis = year.trends.plots[-1].getAxis("bottom")

    def labels():
        ((spacing, ticks),) = axis.tickValues(*axis.range, axis.width())
        return axis.tickStrings(ticks, 1.0, spacing)

    assert "Jul 2025" in labels()
    noon = pd.Timestamp("2025-03-04 12:00").timestamp()
    year.trends.plots[0].setXRange(noon, noon + 3600, padding=0)
    assert labels()[0] == "4 Mar 12:00" and labels()[-1] == "13:00"


def test_a_histogram_leaves_out_what_is_excluded(user, year):
    def lowest():
        return min(item.opts["y0"][0] for item in year.trends.scene().items() if isinstance(item, pg.BarGraphItem))

    assert lowest() < 1
    user.document.edit("Exclude", {("data", "exclude"): [["2025-01-01 00:00", "2025-01-31 23:00"]]})
    assert lowest() > 9.9


def test_only_what_is_left_out_is_shaded(user):
    user.window.files.open("debutaniser")
    page = user.go_to("Data")
    user.qtbot.waitUntil(lambda: bool(page.screening.entries))
    # The pressure rests on its limit all month, which is how the unit is run.
    assert all("it is kept" in e.text for e in page.screening.entries if e.text.startswith("PC-307.PV stood"))
    assert all(np.ptp(mark.spans) < 7 * 86400 for mark in page.screening.marks())
    assert min(item.opts["y0"][0] for item in page.trends.scene().items() if isinstance(item, pg.BarGraphItem)) > 0.5


def test_more_tags_than_are_shown_is_said(user, year):
    year.tags.selectAll()
    user.qtbot.waitUntil(lambda: "the first 6 of 12" in user.text_on(year))


def test_nothing_is_saved_beside_the_tutorial_s_file(user, monkeypatch):
    offered = []
    user.importing(lambda: user.command("new", TUTORIAL_DATA))
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda parent, title, path, *_: (offered.append(path), ""))
    user.command("save")
    assert Path(offered[0]).parent.is_dir() and Path(offered[0]).parent != TUTORIAL_DATA.parent
