import pytest

from gpsconsole import read_log
from gpsconsole.control.connection.session import Session
from gpsconsole.wire import nmea
from tests.virtual_clock import VirtualClock


def cycles(count, step_s):
    for n in range(count):
        minutes, seconds = divmod(n * step_s, 60)
        time = f"10{minutes:02.0f}{seconds:05.2f}"
        yield nmea.encode("GPGGA", time, "5000.0,N,00100.0,W,1,08,1.0,10.0,M,47.0,M,,")
        yield nmea.encode("GPRMC", time, "A,5000.0,N,00100.0,W,0.0,0.0,010601,,,A")


def play(path, work, **options):
    clock, epochs = VirtualClock(), []

    async def run():
        async with Session(str(path), clock=clock, **options) as session:
            session.feed.epochs.add(epochs.append)
            await work(session.replay, clock, epochs)

    clock.run(run())
    return epochs


@pytest.mark.parametrize("step_s", [0.2, 1, 2])
def test_a_log_plays_at_its_own_pace_and_gives_the_same_epochs(tmp_path, step_s):
    (path := tmp_path / "log").write_bytes(b"".join(cycles(100, step_s)))

    async def work(replay, clock, epochs):
        await clock.sleep(50 * step_s)
        assert 45 <= len(epochs) <= 52
        await clock.sleep(60 * step_s)
        assert (replay.finished, replay.position) == (True, 1)

    assert play(path, work) == list(read_log(path))


@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
def test_pause_speed_and_seek(tmp_path, encoding):
    (path := tmp_path / "log").write_bytes(b"".join(cycles(1000, 1)).decode().encode(encoding))

    async def work(replay, clock, epochs):
        replay.change_speed(3)
        await clock.sleep(5)
        assert 48 <= len(epochs) <= 52
        replay.pause(True)
        await clock.sleep(1)
        count = len(epochs)
        replay.seek(0.6)
        await clock.sleep(30)
        assert len(epochs) == count + 1
        assert (epochs[-1].time[:7], epochs[-1].fix) == ("10:10:0", "3d")
        replay.pause(False)
        await clock.sleep(1)
        assert len(epochs) > count + 8

    play(path, work)


@pytest.mark.parametrize(("asked", "year"), [(False, None), (True, 2021)])
def test_a_logs_dates_are_corrected_only_on_request(tmp_path, asked, year):
    (path := tmp_path / "log").write_bytes(b"".join(cycles(3, 1)))
    epoch = play(path, lambda replay, clock, epochs: clock.sleep(5), correct_rollover=asked)[0]
    assert (epoch.date.year, epoch.date_corrected and epoch.date_corrected.year) == (2001, year)
