import json
import os
import re
import subprocess
import sys
from pathlib import Path

from pypdf import PdfReader
from pypdf.generic import DecodedStreamObject, NameObject

ROOT = Path(__file__).resolve().parents[2]


def loopworth(*words, cwd=None):
    """Run the command as a user would, with no display."""
    environment = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")}
    command = [sys.executable, ROOT / "main.py", *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=environment, timeout=600)
    assert "Traceback" not in done.stderr and "unexpected error" not in done.stderr, done.stderr
    return done


def json_of(*words, cwd=None):
    done = loopworth(*words, "--json", cwd=cwd)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


LIGATURES = str.maketrans({"ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ﬃ": "ffi", "ﬄ": "ffl"})


_DRAWING = re.compile(rb"^(?:[-\d. ]+ (?:[lmc]|re|scn|SCN|w .* d)|/\w+ (?:cs|CS|gs)|[hSfn]) ?\n", re.MULTILINE)
_STEP_TO_THE_NEXT_LETTER = re.compile(rb"> Tj\n[\d.]+ 0 Td <")


def pdf_pages(path):
    """Each page's text, with its white space folded and its ligatures spelled out."""
    return [" ".join(text_on(page).translate(LIGATURES).split()) for page in PdfReader(path).pages]


def text_on(page, mode="plain"):
    """Qt places each letter by itself. pypdf is far quicker with whole runs of them, and without what is drawn."""
    in_runs = _STEP_TO_THE_NEXT_LETTER.sub(b"", page.get_contents().get_data())
    contents = DecodedStreamObject()
    contents.set_data(_DRAWING.sub(b"", in_runs))
    page[NameObject("/Contents")] = contents
    return page.extract_text(extraction_mode=mode)
