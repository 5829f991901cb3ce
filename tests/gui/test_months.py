"""Month after month in the window, on simulated plants."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from pytest import approx

from core import Workspace, open_project, save_project
from core.cycle.follow_up import FollowUp
from core.data.adding import added
from tests.support.commands import pdf_pages
from tests.support.months import DRYER, PRICE, as_data, dryer, mended_clamp


def open_workspace(user, workspace):
    user.window.files.has_project = True
    user.document.load(workspace, None)


def import_month(user, frame, path, answer="Add it"):
    frame.to_csv(path)
    user.answers.append(answer)
    user.importing(lambda: user.command("import", path))
    return user.questions[-1]


def run_new_period(user):
    workbench = user.window.workbench
    user.click(workbench.new_period.run_button)
    user.wait_for_jobs()
    assert workbench.current_key == "Follow-up" and not workbench.new_period.isVisible()
    return workbench.page("Follow-up")


def test_three_months_of_a_controller_with_an_action_from_proposed_to_verified(user, tmp_path):
    project, frame, true_gain = mended_clamp()
    open_workspace(user, Workspace(project))
    frame.loc["2026-06"].to_csv(tmp_path / "june.csv")
    user.importing(lambda: user.command("import", tmp_path / "june.csv"))
    user.run("month")
    page = user.go_to("Follow-up")
    user.press(page, "Propose")
    (action,) = user.project.actions
    assert action.status == "proposed" and "steam" in action.text and action.promised > 0
    assert not user.document.workspace.is_stale("month")

    question = import_month(user, frame.loc["2026-06-29":"2026-07-31"], tmp_path / "july.csv")
    assert "overlap by 48 h" in question and "13 of the project's 13 tags" in question
    assert "July 2026" in user.window.workbench.new_period.message.text()
    page = run_new_period(user)
    assert "It has gone up" in user.text_on(page)
    assert "Restore the high limit" not in " ".join(offer.text for offer in page.offers)
    user.fill(page.list, ("actions", 0, "status"), "Accepted")
    user.fill(page.list, ("actions", 0, "owner"), "Board operator")
    user.fill(page.list, ("actions", 0, "done_on"), "2026-08-01")
    user.wait_for_jobs()
    assert user.project.actions[0].status == "done" and "1 not checked" in user.text_on(page)

    question = import_month(user, frame.loc["2026-08"].drop(columns="FC-306.PRICE"), tmp_path / "august.csv")
    assert "Missing: FC-306.PRICE" in question and "verified total" in question
    page = run_new_period(user)
    assert "It has gone down" in user.text_on(page) and "1 verified" in user.text_on(page)
    user.command("save as", tmp_path / "unit.h5")
    follow_up = FollowUp.of(open_project(tmp_path / "unit.h5"))
    assert [run.origin.period.text[:3] for run in follow_up.trends[0].runs] == ["Aug", "Jul", "Jun"]
    low, high = follow_up.total.rate.bounds
    assert 0.7 * true_gain < low < true_gain < high < 1.3 * true_gain
    first, *others = user.report(tmp_path / "august.pdf")
    details = next(page for page in others if "Promised and earned" in page)
    assert "Since last time" in first and "Verified so far" in first
    assert "Board operator" in details and "No longer advised" in details


def test_a_survey_moves_on_and_data_can_be_replaced_refused_and_undone(user, tmp_path):
    frame = dryer(61, [(32, 1.0)])
    open_workspace(user, Workspace(DRYER, as_data(frame.loc["2026-06"])))
    user.run("survey")
    june = user.document.data
    import_month(user, frame.loc["2026-07"], tmp_path / "july.csv", "Cancel")
    assert user.document.data is june
    question = import_month(user, frame.loc["2026-07"].add_prefix("other "), tmp_path / "other.csv", "Cancel")
    assert "none of the project's tags" in question
    import_month(user, frame.loc["2026-07"], tmp_path / "july.csv")
    assert user.project.studies["survey"].period == ["2026-06-01 00:00", "2026-06-30 23:50"]
    user.command("undo")
    assert user.document.data is june and not user.document.workspace.is_stale("survey")

    import_month(user, frame.loc["2026-07"], tmp_path / "july.csv", "Replace the data")
    assert user.document.data.rows == 31 * 144
    page = run_new_period(user)
    assert "It has gone down" in user.text_on(page)
    user.click(page.add_button)
    user.fill(page.list, ("actions", 0, "promised"), "80000")
    assert user.project.actions[0].promised == 10
    page.list.reveal(("actions", 0, "text"))
    user.click(page.remove_button)
    assert not user.project.actions


def test_a_folder_is_one_table_whose_stale_projects_are_run_and_printed(user, tmp_path):
    frame = dryer(61, [(30, 1.0)])
    june = Workspace(DRYER, as_data(frame.loc["2026-06"])).run("survey")
    actions = [{"text": "Raise it", "status": "done", "done_on": "2026-07-01 00:00"}, {"text": "Retune it"}]
    both_months = added(june.data, as_data(frame.loc["2026-07"])).data
    (site := tmp_path / "site").mkdir()
    save_project(june, site / "south.h5")
    save_project(replace(june, project=DRYER.edited({("actions",): actions}), data=both_months), site / "north.h5")
    (site / "broken.h5").write_text("not a project")

    def cells(*names):
        columns = {column.name: column for column in page.table.table.columns}
        return [[columns[name].shown(row) for name in ("Unit", *names)] for row in range(3)]

    user.command("site", site)
    page = user.window.site
    assert cells("State") == [["north", "Stale"], ["south", "Up to date"], ["broken", "Failed"]]
    user.click(page.run_button)
    assert cells("State", "Trend", "Open actions")[1] == ["north", "Up to date", "Down", "1"]
    assert not page.run_button.isEnabled() and "broken.h5 is not a Loopworth project" in page.notice.text()
    assert page.ranking[1].follow_up.total.so_far == approx(PRICE * 31 * 24, rel=0.05)
    user.paths.append(tmp_path / "site.pdf")
    user.click(page.pdf_button)
    pages = pdf_pages(tmp_path / "site.pdf")
    assert "Since last time" in pages[0] and "Verified so far" in pages[-1]

    page.table.selectRow(1)
    QTest.keyClick(page.table, Qt.Key.Key_Return)
    assert user.document.path.name == "north.h5" and not user.document.workspace.is_stale("survey")
    user.document.edit("Price", {("outputs", "moisture", "price"): 50})
    user.answers.append("Save")
    user.command("close")
    assert page.isVisible() and cells("State")[1] == ["north", "Stale"]
