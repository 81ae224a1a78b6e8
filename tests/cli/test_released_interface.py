"""A program written against any release keeps working: the interface may only grow."""

from serial.tools.list_ports_common import ListPortInfo

from tests.cli.released_interface import DATA, from_text, interface


def test_all_that_was_released_is_still_there(tmp_path, monkeypatch):
    port = ListPortInfo(str(tmp_path / "absent"))  # so that `ports` has an entry to show
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [port])
    stored = [path.read_text("utf-8") for path in (DATA / "interface").glob("release-*.txt")]
    released = [fact for text in stored for fact in from_text(text)]
    assert len(released) > 1000
    present = set(interface(tmp_path))
    assert [fact for fact in released if fact not in present] == []
