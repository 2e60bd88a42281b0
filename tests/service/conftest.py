from itertools import count

import pytest

from tests.servers import pymap_server, smtp_sink
from tests.service.traffic import imap_settings
from tests.world import World

_folders = count(1)


@pytest.fixture
def sink():
    with smtp_sink() as server:
        yield server


@pytest.fixture
def smarthost(sink):
    """The `outbound` table that leads to the sink."""
    return {"host": sink.host, "port": sink.port, "retry_seconds": 0.2}


@pytest.fixture(scope="session")
def _pymap():
    with pymap_server() as server:
        yield server


@pytest.fixture
def imap(_pymap, monkeypatch):
    monkeypatch.setenv("ILL_TEST_PASSWORD", _pymap.password)
    return _pymap


@pytest.fixture
def make_mailbox(imap):
    """Gives the `imap` table of a new, empty folder."""

    def make(**keys):
        folder = f"Box{next(_folders)}"
        with imap.client() as client:
            client.create_folder(folder)
        return imap_settings(imap, folder=folder, **keys)

    return make


@pytest.fixture
def make_site(tmp_path):
    """Like `make_world`, but on one database, SQLite by default, and with a listener."""
    made = []

    def make(forms="iso gs", **settings):
        made.append(World(tmp_path, forms, **{"smtp": {"listen": "127.0.0.1:0"}} | settings))
        return made[-1]

    yield make
    for each in made:
        each.close()
