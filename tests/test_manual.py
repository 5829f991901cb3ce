"""The manual's commands, projects and scripts run as shown, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest
from PySide6.QtCore import QPoint, QUrl
from PySide6.QtGui import QTextDocument
from PySide6.QtWidgets import QListWidget

from core import Project
from core.studies.registry import KINDS
from gui.manual import Guide, Manual, anchor_of
from tests.support import make_keys_page
from tests.support.commands import ROOT, loopworth, pdf_pages

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "packaging" / "README.md"], ids=lambda page: page.relative_to(ROOT).as_posix()
)
every_study = pytest.mark.parametrize("kind", KINDS)


def blocks_of(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def headings_of(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)
    return re.findall(r"^#+ (.*)", prose, re.MULTILINE)


def commands_in(text):
    """Those that end by themselves: without a command, the window opens."""
    found = re.findall(r"^(?:uv run )?loopworth ((?:run|inspect|examples)\b.*)", text, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in found]


@every_page
def test_what_the_page_shows_runs(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "projects", tmp_path / "projects")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    for language, text in blocks_of(page):
        if language == "toml":
            assert Project.model_validate(tomllib.loads(text)) != Project()
            if named := re.match(r"# (\S+\.toml)\n", text):
                (tmp_path / named[1]).parent.mkdir(exist_ok=True)
                (tmp_path / named[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            assert subprocess.run([sys.executable, "-c", text], cwd=tmp_path, capture_output=True, check=True).stdout
        for words in commands_in(text):
            done = loopworth(*words, cwd=tmp_path)
            assert done.returncode == 0 and done.stdout, done.stderr
            if "--report" in words:
                assert "a year" in pdf_pages(tmp_path / words[words.index("--report") + 1])[0]


@every_page
def test_links_and_pictures_exist(page):
    text = page.read_text(encoding="utf-8")
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text) + re.findall(r'src="([^"]+)"', text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@every_page
def test_links_to_headings_find_them(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", page.read_text(encoding="utf-8")):
        assert anchor in map(anchor_of, headings_of(page.parent / (target or page.name)))


@every_study
def test_a_studys_page_opens_with_its_example_and_ends_with_its_method(kind):
    page = ROOT / "docs" / f"{kind}.md"
    _, first, *_, last = headings_of(page)
    assert (first, last) == ("A worked example", "Method")
    assert f"](images/{kind}.png)" in page.read_text(encoding="utf-8")


@every_study
def test_the_guide_beside_the_settings_leaves_out_the_example_and_the_method(kind, qtbot):
    qtbot.addWidget(guide := Guide(f"{kind}.md"))
    lines = guide.toPlainText().splitlines()
    assert "Limits" in lines
    assert "A worked example" not in lines and "Method" not in lines


def test_the_window_shows_a_picture_follows_a_link_to_its_heading_and_goes_back(qtbot):
    qtbot.addWidget(manual := Manual(None))
    manual.open_page("benchmark.md")
    browser = manual.browser
    picture = browser.loadResource(QTextDocument.ResourceType.ImageResource.value, QUrl("images/benchmark.png"))
    assert not picture.isNull()

    browser.setSource(QUrl("glossary.md#harris-index"))
    assert browser.cursorForPosition(QPoint(20, 5)).block().text() == "Harris index"

    browser.backward()
    assert browser.toPlainText().startswith("Benefit of better control")


def test_the_windows_manual_shows_no_path_in_the_source(qtbot):
    qtbot.addWidget(manual := Manual(None))
    contents, shown = manual.findChild(QListWidget), []
    for row in range(contents.count()):
        contents.setCurrentRow(row)
        shown.append(manual.browser.toPlainText())
    text = "\n".join(shown)
    assert re.findall(r"\b(?:core|gui|tests|docs|projects|packaging)/\S+|tests\.\w+|\w+\.py\b|uv run|<!--", text) == []
    assert len(shown) == len(PAGES) - 2 and "loopworth inspect column.csv" in text and "Verdicts and ranges" in text


def test_a_link_in_a_guide_opens_the_manual_and_leaves_the_guide_as_it_is(qtbot):
    qtbot.addWidget(guide := Guide("replay.md"))
    guide.anchorClicked.emit(QUrl("glossary.md#lp-dmc"))
    assert guide.findChild(Manual).browser.cursorForPosition(QPoint(20, 5)).block().text() == "LP-DMC"
    assert guide.toPlainText().startswith("Replay")


def test_the_glossary_is_in_alphabetical_order():
    _, *terms = headings_of(ROOT / "docs" / "glossary.md")
    assert terms == sorted(terms, key=str.lower)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_page_of_keys_is_up_to_date():
    assert (ROOT / "docs" / "keys.md").read_text(encoding="utf-8") == make_keys_page.page()
