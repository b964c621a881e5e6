import pytest

from support.robot import Robot


def pytest_addoption(parser):
    parser.addoption("--soak", action="store_true", help="run the soak tests at full length")


def pytest_configure(config):
    config.addinivalue_line("markers", "soak: runs far longer with --soak")


@pytest.fixture
def soak(request):
    """Picks between a test's usual length and its full one."""
    return lambda usual, full: full if request.config.getoption("--soak") else usual


@pytest.fixture
def robot(tmp_path, monkeypatch):
    with Robot(tmp_path) as robot:
        monkeypatch.setenv("HORUS_NAMESPACE", robot.namespace.name)
        yield robot


@pytest.fixture(scope="module")
def shared_robot(tmp_path_factory):
    with Robot(tmp_path_factory.mktemp("robot")) as robot:
        yield robot


@pytest.fixture(scope="module")
def wheel(shared_robot):
    """One process of the wheel for a module's tests."""
    return shared_robot.horus()
