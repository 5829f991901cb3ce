"""Using an installed Loopworth from outside: its commands, its processes and its window."""

import os
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

AWKWARD = "Usine d'été à Köln"
_PATIENCE_SECONDS = 180


def checked(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def wait_for(condition, what):
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return found


class User:
    """Has a home folder with an awkward name, and nothing on the path."""

    def __init__(self, folder):
        self.home = folder / AWKWARD
        self.home.mkdir()
        self._errors = self.home / "settings" / "errors.log"
        self.environment = {
            "HOME": str(self.home),
            "PATH": str(self.home / "nothing"),
            "LANG": "C.UTF-8",
            "LOOPWORTH_HOME": str(self._errors.parent),
        }

    def run(self, *words):
        done = checked(*words, cwd=self.home, env=self.environment)
        self.check_no_errors(done.stderr)
        return done.stdout

    def check_no_errors(self, printed):
        assert "Traceback" not in printed, printed
        assert not self._errors.exists(), self._errors.read_text()

    @contextmanager
    def window(self, display, *words, **options):
        log = self.home / "printed.txt"
        environment = self.environment | {"DISPLAY": display}
        with log.open("w") as out:
            process = subprocess.Popen(words, cwd=self.home, env=environment, stdout=out, stderr=out, **options)
        try:
            yield Window(display, process)
        finally:
            process.kill()
            process.wait()
            print(log.read_text())
        self.check_no_errors(log.read_text())


class Window:
    """A running workbench, known only by its titles and worked only by keys."""

    def __init__(self, display, process):
        self._environment, self.process = os.environ | {"DISPLAY": display}, process

    def _xdotool(self, *words):
        return subprocess.run(["xdotool", *words], capture_output=True, text=True, env=self._environment).stdout

    def _search(self, title):
        assert self.process.poll() is None, "the workbench has ended"
        return self._xdotool("search", "--onlyvisible", "--name", title).split()

    def find(self, title):
        return wait_for(lambda: self._search(title), f"a window named {title}")[0]

    def press(self, title, keys):
        # There is no window manager to hand over the focus.
        self._xdotool("windowfocus", "--sync", self.find(title), "sleep", "0.3", "key", keys)

    def quit(self, title):
        self.press(title, "ctrl+q")
        assert self.process.wait(_PATIENCE_SECONDS) == 0


@contextmanager
def libraries_of_workers(folder):
    """Collects the files that are loaded by worker processes of the programs in `folder`."""
    loaded, done = set(), threading.Event()

    def watch():
        while not done.wait(0.25):
            for process in Path("/proc").glob("[0-9]*"):
                with suppress(OSError):
                    ours = (process / "exe").readlink().parent == folder
                    if ours and b"--multiprocessing-fork" in (process / "cmdline").read_bytes():
                        lines = (process / "maps").read_text().splitlines()
                        loaded.update(Path(line[line.index("/") :]) for line in lines if "/" in line)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield loaded
    finally:
        done.set()
        watcher.join()
