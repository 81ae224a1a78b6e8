import gc
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_collection_finish():
    """The collected tests live to the end, so the garbage collector need not search them."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def shared():
    """Real captures and almanacs, which are not ours to ship."""
    if not SHARED.is_dir():
        pytest.skip("needs the reference material in ../shared")
    return SHARED


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """No test touches the user's own preferences or history."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("GPSCONSOLE_HOME", str(home))
    return home


@pytest.fixture(autouse=True)
def no_real_ports(monkeypatch):
    """The machine's own ports are never listed, so no key press in a test can open one."""
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
