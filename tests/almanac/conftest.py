from datetime import UTC, datetime
from pathlib import Path

import pytest

SAMPLES = Path(__file__).resolve().parents[1] / "data" / "almanac"


@pytest.fixture(scope="session")
def near():
    """When the samples were saved. They hold one made-up almanac: PRN 18 absent, 13 unusable."""
    return datetime(2024, 5, 6, 12, tzinfo=UTC)


@pytest.fixture(scope="session")
def samples():
    stored = (SAMPLES / "gn80-format1.almanac").read_bytes()
    return {
        "yuma": (SAMPLES / "made-up.alm").read_bytes(),
        "sem": (SAMPLES / "made-up.al3").read_bytes(),
        "stored": stored,
        "plain": stored.partition(b"\n\n")[2],
    }
