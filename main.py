"""Loopworth's entry point: the workbench, or a command."""

import io
import multiprocessing
import sys
from collections.abc import Sequence

from core.commands import COMMANDS, run_command


def main(arguments: Sequence[str] | None = None) -> int:
    multiprocessing.freeze_support()
    words = list(sys.argv[1:] if arguments is None else arguments)
    # Only what is used is imported: commands need no Qt unless they print.
    from gui import startup

    if words and (words[0] in COMMANDS or words[0].startswith("-") or len(words) > 1):
        # A windowed program on Windows has no streams at all.
        sys.stdout, sys.stderr = sys.stdout or io.StringIO(), sys.stderr or io.StringIO()
        return run_command(words, startup.printer)
    return startup.launch(words[0] if words else None)


if __name__ == "__main__":
    sys.exit(main())
