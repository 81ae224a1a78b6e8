import asyncio

from tests.link.real import in_background
from tests.link.under_load import busy_machine, one_round


def test_detections_and_changes_of_speed_succeed_on_a_busy_machine():
    def load(stop):
        with busy_machine(2):
            stop.wait(3)  # the search for the speed; other tests need the cores too

    with in_background(load):
        assert asyncio.run(one_round(retunes=100)) == []
