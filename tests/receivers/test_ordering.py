"""Messages go on before others go off, wherever the line has room."""

import random

import pytest

from gpsconsole.receivers.kit.ordering import rate_stages
from tests.rig import Rig

SIZES = {"gga": 80, "rmc": 70, "gsv": 210, "gsa": 60, "vtg": 40, "zda": 30, "own": 100}


def rates(**seconds):
    return {f"rate.{name}": each for name, each in seconds.items()}


def load(values):
    return sum(size / values[key] for key, size in rates(**SIZES).items() if values.get(key))


@pytest.mark.parametrize(
    ("capacity", "changes", "order"),
    [
        (999, rates(gga=0, gsv=0, zda=1, rmc=1), ["rmc zda", "gsv gga"]),
        (380, rates(gga=0, vtg=0, gsv=0, rmc=1), ["vtg", "rmc", "gsv gga"]),
        (330, rates(gga=0, vtg=0, gsv=5, rmc=1), ["gsv", "rmc", "vtg gga"]),
        (370, rates(gga=0, vtg=0, gsa=1, rmc=1), ["vtg", "rmc", "gga", "gsa"]),
        (390, rates(gga=0, zda=1, own=1), ["zda", "gga", "own"]),
        (0, rates(gga=0, gsv=0, rmc=1), ["gsv gga", "rmc"]),
        (0, {**rates(gga=0, gsv=0), "baud": 9600}, ["gsv gga"]),
    ],
)
def test_only_as_much_goes_off_first_as_the_room_needs(capacity, changes, order):
    current = rates(gga=1, gsv=1, vtg=1)
    stages = rate_stages(changes, current, lambda each: load(each) <= capacity, ["rate.own"])
    assert [" ".join(key[5:] for key in stage) for stage in stages] == order


def test_between_two_outputs_that_fit_no_moment_is_overloaded_or_needlessly_mute():
    chance = random.Random(1)
    for _ in range(2000):
        now, end = ({key: chance.choice((0, 0, 1, 1, 5)) for key in rates(**SIZES)} for _ in "ab")
        room = max(load(now), load(end), 310) + chance.choice((0, 50, 300))
        changes = {key: new for key, new in end.items() if new != now[key]}
        may_be_mute = not (load(now) and load(end))
        for stage in rate_stages(changes, dict(now), lambda each, room=room: load(each) <= room):
            now |= stage
            assert load(now) <= room
            assert load(now) or may_be_mute
        assert now == end


@pytest.mark.parametrize(
    ("model", "switches", "old", "new"),
    [
        ("gn80", {}, "gga", "rmc"),
        ("fv18", {"dtm_listed": 0}, "gga", "rmc"),
        ("garmin", {"sentences": "gga,gsa,gsv,pgrmf,vtg"}, "gga", "rmc"),
        ("mediatek", {"rates": "0,0,1,1"}, "gga", "rmc"),
        ("orion", {"mask": "0D"}, "gga", "rmc"),
        ("zodiac", {}, "gga", "rmc"),
        ("zodiac", {"protocol": "binary"}, "1000", "1001"),
    ],
    ids=str,
)
def test_no_driver_is_without_a_position_or_overloaded_at_any_command(model, switches, old, new):
    rig, moments = Rig(model, **switches), []
    old, new, write = f"rate.{old}", f"rate.{new}", rig.wire.write
    rig.set({new: 0})
    own = (key for key in rig.truth if key[:5] == "rate." and key[5].isdigit() == old[5].isdigit())
    others = {key: 0 for key in own if rig.truth[key] in (1, 2)}

    async def noting(data):
        moments.append((bool(rig.truth[old] or rig.truth[new]), rig.simulator.backlog_s < 1.1))
        await write(data)

    rig.wire.write = noting
    assert rig.set({**others, new: 1}).exit_code == 0
    assert (rig.truth[old], set(moments)) == (0, {(True, True)})
