import signal
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
if not any(ROOT.glob("horus_bridge/shm/_native*.so")):
    # `colcon test` starts in the checkout, which would hide the package that it built.
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != ROOT.resolve()]
# pytest 6.2, which Humble has, lacks the `pythonpath` option.
sys.path.insert(0, str(ROOT / "test"))

from support.robot import Robot  # noqa: E402

# Under nohup each bridge would inherit the order to ignore it.
signal.signal(signal.SIGHUP, signal.SIG_DFL)


def pytest_addoption(parser):
    parser.addoption("--soak", action="store_true", help="run the soak tests at full length")


def pytest_configure(config):
    config.addinivalue_line("markers", "soak: runs far longer with --soak")


@pytest.fixture(scope="session", autouse=True)
def outside_the_checkout(tmp_path_factory):
    """For the same reason, the processes that tests start."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.getbasetemp())
        yield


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
