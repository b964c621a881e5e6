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


def _plain_module(name, parent, **place):
    """launch_testing would import it early, and one module that skips itself would skip all."""
    return None if name == "test_launch.py" else pytest.Module.from_parent(parent, **place)


if hasattr(pytest, "version_tuple"):

    def pytest_pycollect_makemodule(module_path, parent):
        return _plain_module(module_path.name, parent, path=module_path)

else:  # pytest 6.2

    def pytest_pycollect_makemodule(path, parent):
        return _plain_module(path.basename, parent, fspath=path)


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
