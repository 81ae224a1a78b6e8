import gc
import signal
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_configure():
    """Under nohup, the programs that tests start would inherit an ignored SIGHUP, and obey that.

    A handler that does nothing protects this process just as well, and is not inherited.
    """
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda number, frame: None)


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
