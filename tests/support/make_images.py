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

        window.files.open("column")
        window.document.keep_result("benefit", run_study(window.document.project, "benefit", window.document.data))
        window.document.edit("Cost", {("report", "project_cost"): 60_000})
        window.resize(1200, 700)
        window.workbench.show_page(("study", "benefit"))
        for_seconds(1.0)
        window.grab().save(str(images / "workbench.png"))
        Report.of(window.document.workspace).write_pdf(pdf := Path(folder) / "report.pdf")
        subprocess.run(["pdftoppm", "-png", "-singlefile", "-r", "85", pdf, images / "report"], check=True)
