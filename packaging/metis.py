"""METIS 4 may not be passed on, but casadi's IPOPT links to it. The bundle gets a stand-in under the same name."""

import subprocess
import sys
from pathlib import Path

from contents import Entry

_SOURCE = Path(__file__).with_name("metis_stand_in.c")
# Windows comes with no C compiler, so there the bundle group installs Zig's.
_COMPILER = [sys.executable, "-m", "ziglang", "cc"] if sys.platform == "win32" else ["cc"]


def replaced(files: list[Entry], folder: Path) -> list[Entry]:
    """`files`, with each copy of METIS swapped for a stand-in that is compiled in `folder`."""
    copies = {name for name, _, kind in files if Path(name).name.startswith("libcoinmetis") and kind != "SYMLINK"}
    if not copies:
        raise SystemExit("Error: libcoinmetis is not among casadi's libraries. See whether METIS has another name.")
    return [
        (name, str(_compiled(folder / Path(name).name)) if name in copies else source, kind)
        for name, source, kind in files
    ]


def _compiled(library: Path) -> Path:
    library.parent.mkdir(parents=True, exist_ok=True)
    command = [*_COMPILER, "-shared", "-fPIC", "-s", str(_SOURCE), "-o", str(library)]
    if sys.platform == "linux":
        command.append(f"-Wl,-soname,{library.name}")
    try:
        subprocess.run(command, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise SystemExit(f"Error: the build needs a C compiler for {_SOURCE.name}: {error}") from None
    return library
