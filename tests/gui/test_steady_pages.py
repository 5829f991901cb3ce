"""Nothing that can be clicked or typed in moves when a message comes or goes."""

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QAbstractButton, QAbstractItemView, QComboBox, QLineEdit, QSlider, QTabBar

from gui.widgets.basics import Banner

CONTROLS = (QAbstractButton, QAbstractItemView, QComboBox, QLineEdit, QSlider, QTabBar)


def places(user, page):
    user.qtbot.wait(10)
    controls = [control for kind in CONTROLS for control in page.findChildren(kind) if control.isVisible()]
    return {
        control: control.mapToGlobal(QPoint()) for control in controls if control is not getattr(page, "problems", None)
    }


def moved(before, after):
    return [control for control, place in before.items() if after.get(control, place) != place]


@pytest.mark.parametrize("example", ["column", "williams-otto"])
def test_no_banner_moves_a_control_on_any_page(user, example):
    user.window.files.open(example)
    workbench = user.window.workbench
    user.click(workbench.all_pages)
    for key in list(workbench.steps):
        page = user.go_to(key)
        user.wait_for_jobs()
        before = places(user, page)
        for banner in [workbench.notice, *page.findChildren(Banner)]:
            banner.say("Something is wrong.\nIt takes two lines.")
        assert before and moved(before, places(user, page)) == [], key


def test_a_studys_tabs_stay_where_they_are_when_its_result_goes_stale(user):
    user.window.files.open("evaporator")
    page = user.go_to(("study", "benefit"))
    before = places(user, page)
    user.run("benefit")
    assert moved(before, places(user, page)) == []
    page.tabs.setCurrentIndex(0)
    user.document.edit("Reprice", {("outputs", "product", "price"): 2})
    assert page.stale.isVisible() and moved(before, places(user, page)) == []
