"""The fixtures that the tests of the control stacks share."""

import pytest


@pytest.fixture
def in_a_folder(tmp_path, monkeypatch):
    """Work in an empty folder, as the exports and LabOne Q's log go to the current one."""
    monkeypatch.chdir(tmp_path)
