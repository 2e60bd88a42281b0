import pytest

from tests.servers import postgres_server
from tests.world import World


@pytest.fixture(scope="session")
def postgres():
    with postgres_server() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request):
    """The URL of an empty database of each kind."""
    if request.param == "sqlite":
        return "sqlite:///illmail.db"
    return request.getfixturevalue("postgres").fresh_database()


@pytest.fixture
def make_world(tmp_path, database):
    """Builds the test's one World, on each kind of database."""
    made = []

    def make(*arguments, **settings):
        made.append(World(tmp_path, *arguments, database=database, **settings))
        return made[-1]

    yield make
    for each in made:
        each.close()


@pytest.fixture
def world(make_world):
    return make_world()
