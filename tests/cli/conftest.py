import logging

import pytest

from tests.world import World


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ILLMAIL_CONFIG", raising=False)
    monkeypatch.setattr(logging.root, "handlers", [])  # each command installs its own


@pytest.fixture
def bridge(tmp_path):
    """A World on SQLite alone, for what does not depend on the database."""
    world = World(tmp_path)
    yield world
    world.close()
