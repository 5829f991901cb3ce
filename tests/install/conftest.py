import subprocess
import sys

import pytest

from tests.install.outside import User


@pytest.fixture
def user(tmp_path):
    if sys.platform != "linux":
        pytest.skip("installs are checked through /proc and X11")
    return User(tmp_path)


@pytest.fixture
def display(user):
    # Xvfb picks a free number, and prints it when it is ready.
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1400x900x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()
