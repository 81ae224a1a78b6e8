"""The procedures that the families share."""

import pytest

from gpsconsole.receivers.kit.dangers import dangers


@pytest.mark.parametrize(
    ("data", "told"),
    [
        (b"$PX,1*00\r\n", "One."),
        (b"$px, 01.0 ,7", "One."),
        (b"noise$PX,1$PX,1\r\nreset  all\r\n", "One. All."),
        (b"$PX,10*00\r\n", ""),
        (b"$APX,1", ""),
        (b"RESET ALLOWED\r\n", ""),
    ],
)
def test_a_danger_is_found_however_it_is_spelt_and_only_in_whole_fields(data, told):
    assert dangers({"PX,1": "One.", "RESET,ALL": "All."})(data) == told
