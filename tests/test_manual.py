"""The manual's commands, projects and scripts run as shown, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest

from core import Project
from tests.support import make_keys_page
from tests.support.commands import ROOT, loopworth, pdf_pages

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks_of(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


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


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_page_of_keys_is_up_to_date():
    assert (ROOT / "docs" / "keys.md").read_text(encoding="utf-8") == make_keys_page.page()
