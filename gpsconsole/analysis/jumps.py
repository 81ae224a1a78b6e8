"""Tells a position that jumps from an antenna that moves.

While the antenna stands, fixes are compared with its usual place, and a jump lasts until they are
back there. While it moves, each fix is compared with where the last two said it would be. Every
limit grows with the scatter seen so far, and with what a vehicle could do in the time between two
fixes. Offsets are complex numbers: metres east, and metres north.
"""

import math

from gpsconsole.analysis.events import Event, EventLog
from gpsconsole.model.geodesy import metres_per_degree, wrapped_longitude

_LEAST_JUMP_M = 20
_WIDEST_HOME_M = 100
_TIMES_SCATTER = 5
_ACCELERATION = 6  # m/s², more than a car's in a hard turn
_STANDING_M_S = 0.3
_SPEED_NOISE_M_S = 0.15
_STANDING_S = 10
_SETTLING_S = 5  # the first fixes after an outage are often poor
_LONGEST_JUMP_S = 6 * 3600
_LONGEST_MOVING_JUMP_S = 900
_JOURNEY_M = 100


class _Excursion:
    """A time for which the fixes of a standing antenna have been away from its place."""

    def __init__(self, at_s: float, place: int, sudden: complex) -> None:
        self.at_s, self.place = at_s, place
        self.sudden = sudden
        """The step with which it began; 0 if it began gradually."""
        self.event: Event | None = None
        self.leapt = 0j
        """The part of the offset that came in steps which no vehicle could make."""
        self.total_m = self.farthest_m = 0.0
        self.fixes = 0

    def describe(self) -> str:
        mean_m = self.total_m / self.fixes
        if self.farthest_m > 1.5 * mean_m:
            return f"The position was up to {_metres(self.farthest_m)} off."
        return f"The position was {_metres(mean_m)} off."


class JumpDetector:
    def __init__(self, log: EventLog) -> None:
        self.travelling = False
        """The antenna is on a journey, which has taken it well away from where it began."""
        self._log = log
        self.start_over()

    def start_over(self) -> None:
        """The next position cannot be compared with the last, as after a change of datum."""
        self._last: tuple[float, float, float, float | None] | None = None
        self._scale_lat, self._north_m, self._east_m = 1000.0, 0.0, 0.0
        self._noise_m, self._kept_velocity_s = 0.0, -math.inf
        self._leap: tuple[Event, complex] | None = None
        if event := self._log.ongoing.get("jump"):
            self._log.end("jump", event.end_s)
        self._set_off(0j)

    def add(self, at_s: float, place: int, lat: float, lon: float, speed: float | None) -> None:
        last, self._last = self._last, (at_s, lat, lon, speed)
        if last is None:
            self._still_since_s, self._judge_from_s = at_s, at_s + _SETTLING_S
            return
        last_s, last_lat, last_lon, last_speed = last
        # By the scale halfway, a long step and the step back cancel out.
        if abs((halfway := (lat + last_lat) / 2) - self._scale_lat) > 0.01:
            self._scale_lat, (self._north_m, self._east_m) = halfway, metres_per_degree(halfway)
        east = lon - last_lon
        if not -180 < east < 180:
            east = wrapped_longitude(east)
        step, step_s = complex(east * self._east_m, (lat - last_lat) * self._north_m), at_s - last_s
        if speed is not None and last_speed is not None and last_speed > speed:
            speed = last_speed
        if self._standing:
            self._stand(at_s, place, step, step_s, speed)
        elif step_s <= 0 or (not step and step_s < 2 and abs(self._velocity or 0) > 1):
            self._last = last  # a repeat of the last fix
        else:
            self._move(at_s, place, step, step_s, speed)

    def _set_off(self, travelled: complex) -> None:
        self._standing = False
        self._excursion: _Excursion | None = None
        self._velocity: complex | None = None
        self._velocity_s = self._judge_from_s = 0.0
        self._travelled, self._offset = travelled, 0j
        self._still_since_s = self._last[0] if self._last else 0.0

    def _settle(self, at_s: float) -> None:
        self._standing, self.travelling, self._excursion = True, False, None
        self._home_since_s, self._home_fixes = at_s, 1
        self._offset, self._reported_m = 0j, 0.0
        self._scatter_m = self._noise_m / 2
        self._limit_m = 2.0 * _LEAST_JUMP_M

    def _move(
        self, at_s: float, place: int, step: complex, step_s: float, speed: float | None
    ) -> None:
        velocity, before_s = self._velocity, self._velocity_s
        self._velocity, self._velocity_s = step / step_s, step_s
        if step_s > max(3 * before_s, 2) and velocity is not None:
            self._judge_from_s = at_s + _SETTLING_S
        if velocity is not None:
            surprise = step - velocity * step_s
            limit_m = max(_LEAST_JUMP_M, _TIMES_SCATTER * self._noise_m) + abs(velocity) / 2
            if abs(surprise) <= limit_m + _ACCELERATION * step_s * (step_s + before_s) / 2:
                self._noise_m += (min(abs(surprise), limit_m) - self._noise_m) / 20
            elif abs(step) < max(abs(velocity), speed or 0) * step_s + _LEAST_JUMP_M / 2:
                pass  # a turn, however sharp
            elif at_s < self._judge_from_s:
                step = velocity * step_s
            else:
                if not self._ends_leap(at_s, surprise):
                    text = f"The position jumped by {_metres(abs(surprise))}."
                    event = self._log.begin("jump", at_s, place, text, abs(surprise))
                    self._log.end("jump", at_s)
                    self._leap = event, surprise
                step = velocity * step_s
                # If it is the velocity that was wrong, it must not be used for ever.
                self._velocity = velocity if self._kept_velocity_s < at_s - 3 * step_s else None
                self._kept_velocity_s = at_s
        if speed is None or speed > _STANDING_M_S:
            self._travelled += step
        if abs(self._travelled) > (_JOURNEY_M / 2 if speed and speed > 1 else _JOURNEY_M):
            self.travelling = True
        self._offset += step
        if speed is None:
            still = abs(self._offset) < max(5, min(2 * self._noise_m, _LEAST_JUMP_M))
        else:
            still = speed <= _STANDING_M_S or (speed < 1 and abs(self._offset) < 3)
        if not still:
            self._offset, self._still_since_s = 0j, at_s
        elif at_s - self._still_since_s >= _STANDING_S:
            self._settle(at_s)

    def _ends_leap(self, at_s: float, step: complex) -> bool:
        """True if the step undoes a jump made on the move. That event then lasts until now."""
        if self._leap is None:
            return False
        (event, leap), self._leap = self._leap, None
        if abs(leap + step) > abs(leap) / 2 or at_s - event.end_s > _LONGEST_MOVING_JUMP_S:
            return False
        event.seconds = round(at_s - event.at_s, 3)
        return True

    def _stand(
        self, at_s: float, place: int, step: complex, step_s: float, speed: float | None
    ) -> None:
        self._offset += step
        off_m, limit_m, away = abs(self._offset), self._limit_m, self._excursion
        if off_m < limit_m / 3:
            self._reported_m = 0.0
        elif speed and speed > _SPEED_NOISE_M_S:
            self._reported_m += speed * min(step_s, 60)
        if away is None and off_m <= limit_m:
            self._home_fixes += 1
            weight = 1 / self._home_fixes if self._home_fixes < 300 else 1 / 300
            if not speed or speed < 1:
                self._offset -= self._offset * weight
                if self._home_fixes > 100:  # a slow excursion must not widen its own limit
                    off_m = min(off_m, 3 * self._scatter_m + 1)
                self._scatter_m += (off_m - self._scatter_m) * weight
                least_m = _LEAST_JUMP_M if self._home_fixes > 20 else 2 * _LEAST_JUMP_M
                self._limit_m = min(max(least_m, _TIMES_SCATTER * self._scatter_m), _WIDEST_HOME_M)
            return
        sudden = abs(step) > 0.7 * limit_m
        if away and off_m < 0.6 * limit_m:
            self._come_back(away, at_s, sudden, speed)
            return
        if away is None:
            if sudden and self._ends_leap(at_s, step):
                self._settle(at_s)
                return
            away = self._excursion = _Excursion(at_s, place, step if sudden else 0j)
        elif sudden and away.fixes == 1 and abs(step - away.sudden) < abs(step) / 4:
            self._log.withdraw("jump", away.at_s)  # two like steps mean a vehicle setting off
            self._log.end("jump", at_s)
            self._set_off(self._offset)
            return
        away.fixes, away.total_m = away.fixes + 1, away.total_m + off_m
        away.farthest_m = max(away.farthest_m, off_m)
        # Without a reported speed, the antenna may have gathered some since it set off.
        reach_m_s = speed if speed is not None else abs(self._offset - step - away.leapt) ** 0.5 * 3
        if abs(step) > 0.7 * limit_m + reach_m_s * step_s + _ACCELERATION * step_s**2 / 2:
            away.leapt += step
            away.event = away.event or self._log.begin("jump", away.at_s, away.place, "")
        self._follow(away, at_s, speed)

    def _follow(self, away: _Excursion, at_s: float, speed: float | None) -> None:
        """End the excursion if the antenna has driven off, or if this is its place now."""
        travelled = self._offset - away.leapt
        if speed is None:
            # One step, however long, is no journey.
            moves = min(abs(travelled), abs(self._offset - away.sudden)) > 3 * self._limit_m
        else:
            gone_m = max(abs(travelled), away.farthest_m - abs(away.leapt))
            moves = abs(travelled) > self._limit_m and self._reported_m > gone_m / 2
        home_s = away.at_s - self._home_since_s  # the first place of all is often a poor one
        patience_s = 60 if home_s < 20 else min(max(1800, 3 * home_s), _LONGEST_JUMP_S)
        stays = at_s - away.at_s > patience_s
        if event := away.event:
            if away.farthest_m >= event.size:
                event.what, event.size = away.describe(), away.farthest_m
            if moves or stays:
                self._log.end("jump", away.at_s if stays else at_s)
            if stays:
                event.what = f"The position jumped by {_metres(abs(self._offset))}, and stayed."
        if moves:
            self._set_off(travelled)
        elif stays:
            self._settle(at_s)

    def _come_back(self, away: _Excursion, at_s: float, sudden: bool, speed: float | None) -> None:
        """End an excursion. A slow one now counts as a jump, unless the antenna may have moved."""
        self._excursion = None
        was_false = speed is not None or (away.sudden and sudden)
        if not away.event and was_false and away.farthest_m > 1.5 * self._limit_m:
            self._log.begin("jump", away.at_s, away.place, away.describe(), away.farthest_m)
        self._log.end("jump", at_s)


def _metres(distance_m: float) -> str:
    return f"{distance_m:.0f} m" if distance_m < 10_000 else f"{distance_m / 1000:,.0f} km"
