"""Draws the manual's pictures from the column example: python -m tests.support.make_images"""

import subprocess
import tempfile
from pathlib import Path

from core import run_study
from core.resources import MANUAL_FOLDER
from tests.benchmarks.speed.window import for_seconds, opened_window

if __name__ == "__main__":
    images = MANUAL_FOLDER / "images"
    with opened_window() as window, tempfile.TemporaryDirectory() as folder:
        from gui.report.output import Report

        window.resize(1280, 720)
        for_seconds(0.5)
        window.grab().save(str(images / "start.png"))
        window.files.open("column")
        for name in window.document.project.studies:
            window.document.keep_result(name, run_study(window.document.project, name, window.document.data))
        window.document.edit("Cost", {("report", "retune_cost"): 15_000, ("report", "project_cost"): 150_000})
        window.workbench.show_page(("study", "replay"))
        for_seconds(1.0)
        window.grab().save(str(images / "workbench.png"))
        Report.of(window.document.workspace).write_pdf(pdf := Path(folder) / "report.pdf")
        subprocess.run(["pdftoppm", "-png", "-singlefile", "-r", "85", pdf, images / "report"], check=True)
