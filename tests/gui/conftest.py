import gc

import pytest

from tests.support.user import User


@pytest.fixture
def user(qtbot, monkeypatch):
    gc.disable()  # as in the application, cycles are collected on the window's thread only
    gc.freeze()  # so that the last collection looks only at what this test has made
    person = User(qtbot, monkeypatch)
    yield person
    person.leave()
    gc.enable()
    gc.collect()
    gc.unfreeze()
