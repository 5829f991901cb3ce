"""Draws the manual's pictures from the real window: python -m tests.support.make_images [NAME ...]

Without names it draws them all. The report's picture needs pdftoppm.
"""

import random
import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from core import Project, Workspace, open_project
from core.cycle.advice import unlisted_advice
from core.cycle.periods import moved_on
from core.resources import MANUAL_FOLDER
from tests.benchmarks.speed.window import for_seconds, opened_window
from tests.support.months import as_data, mended_clamp
from tests.support.whole_plant import eventful_plant, record

IMAGES = MANUAL_FOLDER / "images"
CHOSEN_COSTS = {"retune_cost": 8000, "project_cost": 150_000}
WINDOW_SIZE = (1280, 720)
RESULT_WIDTH = 820  # narrow enough for the lettering to stay legible in the manual's window


@cache
def with_result(example, study):
    workspace = open_project(example)
    if study not in workspace.project.studies:  # no example has an identify study of its own
        project = workspace.project.edited({("studies", study): {"kind": study}})
        workspace = replace(workspace, project=project)
    return workspace.run(study)


def load(window, workspace):
    window.document.load(Workspace(Project()), None)  # or the window would ask about unsaved work
    window.files.new_empty()  # leaves the start page
    window.document.load(workspace, None)


def load_column(window):
    """Both studies of the tutorial's example, with costs, so that payback is shown."""
    load(window, with_result("column", "replay"))
    window.document.keep_result("benefit", with_result("column", "benefit").results["benefit"])
    window.document.edit("Cost", {("report", "retune_cost"): 15_000, ("report", "project_cost"): 150_000})


def start_page(window, name):
    for_seconds(0.5)
    window.grab().save(str(IMAGES / f"{name}.png"))


def whole_window(window, name):
    load_column(window)
    window.workbench.show_page(("study", "replay"))
    for_seconds(1.0)
    window.grab().save(str(IMAGES / f"{name}.png"))


def page_of_report(page, window, name):
    from gui.report.output import Report

    load_column(window)
    with tempfile.TemporaryDirectory() as folder:
        pdf = Path(folder) / "report.pdf"
        workspace = window.document.workspace
        project = workspace.project.edited({("report",): CHOSEN_COSTS})
        Report.of(replace(workspace, project=project)).write_pdf(pdf)
        subprocess.run(["pdftoppm", "-png", "-singlefile", "-f", str(page), "-r", "85", pdf, IMAGES / name], check=True)


def import_preview(window, name):
    """A simulated list whose quality is in words that Loopworth does not know."""
    from gui.data.import_dialog import ImportDialog

    noise = random.Random(1)
    lines = ["Evaporator 2 (simulated)", "Tag;Time;Value;Stan"]
    for tag, mean in (("FT418", 63), ("TT127", 141)):
        for minute in range(60):
            value, word = (0, "Awaria") if minute in (3, 41) else (noise.gauss(mean, 2), "Sprawny")
            lines.append(f"{tag};2026-03-17 09:{minute:02};{value:.2f};{word}")
    dialog = ImportDialog(window, "\n".join(lines), None)
    dialog.read()
    dialog.resize(1100, 680)
    dialog.show()
    for_seconds(1.0)
    dialog.grab().save(str(IMAGES / f"{name}.png"))
    dialog.close()


def result_tab(example, study, tab, height, window, name):
    """`height` ends the picture between two blocks of the tab."""
    show_tab(with_result(example, study), study, tab, height, window, name)


def through_time(window, name):
    project = Project(time_unit="min", studies={"survey": {"kind": "survey"}})
    show_tab(Workspace(project, record(*eventful_plant())).run("survey"), "survey", "Through time", 370, window, name)


def show_tab(workspace, study, tab, height, window, name):
    load(window, workspace)
    window.workbench.show_page(("study", study))
    for_seconds(0.5)
    tabs = window.workbench.page(("study", study)).tabs
    titles = [tabs.tabText(position) for position in range(tabs.count())]
    tabs.setCurrentIndex(titles.index(tab))
    tabs.setFixedSize(RESULT_WIDTH, height)
    for_seconds(2.0)
    tabs.grab().save(str(IMAGES / f"{name}.png"))


def follow_up(window, name):
    load(window, three_months())
    page = window.workbench.show_page("Follow-up")
    page.setFixedSize(1080, 560)
    for_seconds(4.0)
    page.grab().save(str(IMAGES / f"{name}.png"))


def three_months():
    """The debutaniser's steam is clamped from 25 June until 1 August."""
    project, record, _ = mended_clamp()
    workspace = Workspace(project, as_data(record.loc[:"2026-06-30"])).run("month")
    done = {"status": "done", "owner": "Board operator", "date": "2026-08-03", "done_on": "2026-08-01"}
    project = workspace.project.edited({("actions",): [unlisted_advice(workspace)[0].plain() | done]})
    workspace = replace(workspace, project=project)
    for end in ("2026-07-31", "2026-08-31"):
        workspace = replace(workspace, data=as_data(record.loc[:end]))
        workspace = replace(workspace, project=moved_on(workspace)).run("month")
    return workspace


def try_it(window, name):
    load(window, open_project("column-model"))
    page = window.workbench.show_page("Controllers")
    page.tabs.setFixedSize(RESULT_WIDTH, 600)
    page.tabs.setCurrentIndex(1)
    while page.try_it is None or page.try_it.shown is None:
        for_seconds(0.2)
    page.try_it.knobs["gain",].slider.setValue(70)
    for_seconds(1.0)
    page.tabs.grab().save(str(IMAGES / f"{name}.png"))


PICTURES = {
    "start": start_page,  # first, while no project is open
    "workbench": whole_window,
    "import": import_preview,
    "report": partial(page_of_report, 1),
    "basis": partial(page_of_report, 3),
    "survey": partial(result_tab, "boiler-house", "survey", "Summary", 484),
    "survey-through-time": through_time,
    "identify": partial(result_tab, "column", "identify", "Curves", 480),
    "benchmark": partial(result_tab, "column", "benefit", "Ladder", 478),
    "next-step": partial(result_tab, "column", "benefit", "Next step", 430),
    "replay": partial(result_tab, "column", "replay", "Controllers", 422),
    "optimise": partial(result_tab, "reactor-rounds", "rounds", "Summary", 592),
    "try-it": try_it,
    "noise": partial(result_tab, "reactor-state-limits", "compare", "Summary", 634),
    "monitor": partial(result_tab, "debutaniser", "month", "Causes", 364),
    "follow-up": follow_up,
    "calibrate": partial(result_tab, "fouled-reactor", "calibration", "Summary", 592),
    "offset-free": partial(result_tab, "series-reactor", "mismatch", "Summary", 592),
}


def draw(names):
    if unknown := [name for name in names if name not in PICTURES]:
        sys.exit(f"There is no picture called {unknown[0]}. Choose from: {', '.join(PICTURES)}.")
    with opened_window() as window:
        window.resize(*WINDOW_SIZE)
        for name, draw_picture in PICTURES.items():
            if name in names:
                draw_picture(window, name)


if __name__ == "__main__":
    draw(sys.argv[1:] or list(PICTURES))
