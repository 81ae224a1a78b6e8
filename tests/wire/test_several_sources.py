"""Several sources of position on one stream, in a log and live alike."""

import pytest

from gpsconsole.wire import nmea
from gpsconsole.wire.epochs.assembler import Assembler
from gpsconsole.wire.epochs.live import LiveAssembler
from gpsconsole.wire.framer import Framer


def says(address, second, lat=10, valid=True):
    """Each source is told by its latitude."""
    time = f"12{int(second) // 60:02}{second % 60:05.2f}"
    place = f"{lat}00.0000,N,00100.0000,E" if valid else ",,,"
    status = "A" if valid else "V"
    body = {
        "RMC": f"{time},{status},{place},1.0,0.0,140325,,",
        "GGA": f"{time},{place},{int(valid)},06,0.8,12.0,M,47.1,M,,",
        "GLL": f"{place},{time},{status}",
    }
    return nmea.encode(address, body[address[2:]])


def receiver(talker, second, lat=10, valid=True):
    return says(f"{talker}RMC", second, lat, valid) + says(f"{talker}GGA", second, lat, valid)


class Reading:
    def __init__(self, live):
        self.live = live

    def __call__(self, bursts, talker=None):
        """The second and the latitude of each epoch. A live line pauses after each burst."""
        self.assembler = assembler = (LiveAssembler if self.live else Assembler)(talker=talker)
        self.epochs = []
        for burst in bursts:
            self.epochs += assembler.feed(Framer().feed(burst))
            self.epochs += assembler.pause() if self.live else []
        self.epochs += assembler.flush()
        return [(e.time_ms % 3_600_000 / 1000, e.lat) for e in self.epochs]


@pytest.fixture(params=["log", "live"])
def read(request):
    return Reading(request.param == "live")


def steady(seconds, lat=10):
    return [(second, lat) for second in seconds]


@pytest.mark.parametrize("other", ["II", "GN", "GP"])
@pytest.mark.parametrize("lag", [1, 2, 7])
def test_a_source_that_lags_is_left_out_and_named(read, other, lag):
    bursts = [receiver("GP", n) + receiver(other, n - lag, lat=20) for n in range(10, 30)]
    assert read(bursts) == steady(range(10, 30))
    [remark] = read.assembler.remarks()
    assert other in remark


@pytest.mark.parametrize("offset", [-2, 0, 0.5, 3])
def test_the_receiver_is_preferred_to_a_repeater_that_spoke_first(read, offset):
    bursts = [says("IIRMC", n + offset, lat=20) + receiver("GP", n) for n in range(10, 30)]
    found = read(bursts)
    assert found[-15:] == steady(range(15, 30))
    times = [second for second, _ in found]
    assert times == sorted(set(times))


def test_a_source_with_a_fix_is_preferred_to_one_without(read):
    bursts = [receiver("GP", n + 3, valid=False) + receiver("GN", n, lat=20) for n in range(20)]
    assert read(bursts)[-15:] == steady(range(5, 20), lat=20)


def test_two_receivers_on_time_give_the_positions_of_one_whatever_their_order(read):
    both = [[receiver("GP", n), receiver("GN", n, lat=20)] for n in range(12)]
    assert read([b"".join(pair[:: -1 if n % 2 else 1]) for n, pair in enumerate(both)]) == steady(
        range(12)
    )
    assert "GN" in read.assembler.remarks()[0]


def test_it_changes_over_when_the_best_source_stops_and_back_when_it_returns(read):
    bursts = [
        (b"" if 20 <= n < 30 else receiver("GP", n)) + says("IIRMC", n - 1, lat=20)
        for n in range(10, 40)
    ]
    assert read(bursts) == steady(range(10, 20)) + steady(range(20, 29), 20) + steady(range(30, 40))


def test_the_user_may_choose_by_talker(read):
    bursts = [receiver("GP", n) + says("IIRMC", n - 2, lat=20) for n in range(10, 20)]
    assert read(bursts, talker="II") == steady(range(8, 18), lat=20)
    assert read.assembler.remarks() == []
    assert read(bursts, talker="GN") == []
    assert read.assembler.remarks() == ["No fix has come from talker GN, only from GP, II."]


@pytest.mark.parametrize("talker", ["GP", "GN"])
@pytest.mark.parametrize("again", [[0, 1, 2], [100, 101], [108, 109, 110], [50], [108.7, 109.7]])
def test_a_log_that_starts_again_earlier_is_read_whole(read, talker, again):
    bursts = [receiver("GP", n) for n in range(100, 110)] + [receiver(talker, n) for n in again]
    assert read(bursts) == steady([*range(100, 110), *again])
    assert read.assembler.remarks() == []


def test_one_receiver_may_use_several_talkers_and_change_them(read):
    bursts = [says("GNRMC", n) + says("GPGGA", n) for n in range(5)]
    bursts += [receiver("GP", n) for n in range(5, 9)] + [receiver("GL", n) for n in range(9, 14)]
    assert read(bursts) == steady(range(14))
    assert {(e.altitude_msl, str(e.date)) for e in read.epochs} == {(12, "2025-03-14")}
    assert read.assembler.remarks() == []


def test_a_gga_that_is_always_stamped_a_second_early_still_gives_its_altitude(read):
    assert read([says("GPRMC", n) + says("GPGGA", n - 1) for n in range(1, 9)]) == steady(
        range(1, 9)
    )
    assert {(e.fix, e.altitude_msl) for e in read.epochs} == {("3d", 12)}


def test_a_fix_stays_3d_between_ggas_that_come_less_often(read):
    read([says("GPRMC", n) if n % 5 else receiver("GP", n) for n in range(20)])
    assert [e.fix for e in read.epochs] == ["3d"] * 20
    assert [e.altitude_msl for e in read.epochs[:3]] == [12, None, None]
