"""A wheel of this tree, and pip's install of its last commit, each in a fresh environment outside the checkout."""

import os
import re
import shutil
import sys

import pytest

from tests.install.outside import checked
from tests.support.commands import ROOT, pdf_pages

UV = os.environ.get("UV", "uv")


def from_wheel(python, folder):
    checked(UV, "build", "--wheel", "--out-dir", folder, ROOT)
    checked(UV, "pip", "install", "--python", python, *folder.glob("*.whl"))


def from_git(python, folder):
    checked("git", "clone", ROOT, folder)
    # uv links the libraries from its cache in a second, where pip would unpack them for a minute.
    checked(UV, "pip", "install", "--python", python, "pip", "--requirement", folder / "pyproject.toml")
    checked(python, "-m", "pip", "install", f"git+{folder.as_uri()}", cwd=folder.parent)


@pytest.mark.parametrize("install", [from_wheel, from_git])
def test_it_prints_a_report_and_opens_the_manual(install, user, display):
    environment, source = user.home / "mon Python", user.home / "dépôt cloné"
    checked(UV, "venv", "--python", sys.executable, environment)
    install(environment / "bin" / "python", source)
    shutil.rmtree(source)
    loopworth = environment / "bin" / "loopworth"

    [files] = environment.glob("lib/*/site-packages/loopworth_files")
    assert (files / "docs" / "images" / "icon.png").is_file()
    assert "column" in user.run(loopworth, "examples").split()
    printed = user.run(loopworth, "run", "column", "--out", "unité 1.h5", "--report", "unité 1.pdf")
    headlines = dict(re.findall(r"^(benefit|replay): (.{40})", printed, re.MULTILINE))
    first_page, *other_pages = pdf_pages(user.home / "unité 1.pdf")
    assert headlines["replay"] in first_page
    assert headlines["benefit"] in " ".join(other_pages)

    with user.window(display, loopworth, "unité 1.h5") as window:
        window.press("1.h5 .* Loopworth$", "F1")
        window.find("^Loopworth manual")
        window.quit("1.h5 .* Loopworth$")
    shutil.rmtree(environment)
