"""`fix-position`: wait for the receiver's own survey to end, and have it hold the result."""

import math

from gpsconsole.control.connection.session import Session
from gpsconsole.control.report import Report
from gpsconsole.control.settings.changes import apply
from gpsconsole.control.settings.proof import find_no_longer_in_force
from gpsconsole.control.settings.reading import read_settings
from gpsconsole.model.errors import InputError, NoAnswerError, SourceError, TransferError
from gpsconsole.model.geodesy import Vector, to_ecef
from gpsconsole.model.kinds import Value, Values, to_number
from gpsconsole.model.outcome import Outcome, Result, values_of
from gpsconsole.model.units import duration
from gpsconsole.receivers.contract.status import Survey
from gpsconsole.wire.rtcm import station_position

_STATION = "rate.rtcm_1005"
_READ = ("time_mode", "survey_duration", "survey_accuracy", "fixed_position")
_ASK_EVERY_S = 2
_MOST_UNANSWERED = 5
_SAME_PLACE_M = 0.02
_SURVEY_GONE = (
    "The survey has stopped, as after a restart, and nothing was changed. "
    "Set time_mode=survey again, and save it."
)


async def fix_position(session: Session, save: bool) -> Report:
    """Nothing is changed until the survey has ended, so it can be interrupted and run again."""
    keys = [key for key in (*_READ, _STATION, "rtcm_output") if key in session.model.by_key]
    settings = values_of(await read_settings(session, keys))
    wanted: dict[str, Value] = {"time_mode": "fixed"}
    if (mode := settings.get("time_mode")) == "survey":
        survey = await _await_survey(session, settings)
        wanted["fixed_position"] = f"{survey.lat},{survey.lon},{survey.altitude_hae}"
        if "fixed_accuracy" in session.model.by_key and survey.accuracy is not None:
            wanted["fixed_accuracy"] = round(survey.accuracy, 3)
    elif mode == "fixed" and "fixed_position" in settings:
        wanted["fixed_position"] = settings["fixed_position"]
    elif mode is None:
        raise NoAnswerError(session.diagnosis.explain())
    else:
        raise InputError("No survey is running. Set time_mode=survey, or apply preset:base.")
    report = await apply(session, wanted, save=save, label="fix-position")
    held = next(each.wanted for each in report.results if each.key == "fixed_position")
    if settings.get(_STATION) and settings.get("rtcm_output", True) and not report.failed:
        try:
            base = await _hear_station(session, str(held), to_number(settings[_STATION]))
            async with session.working():  # a restart meanwhile takes what is not saved
                lost = await find_no_longer_in_force(session, report.results, disturb=False)
        except SourceError as error:
            base, lost = Result("base", held, None, Outcome.NO_REPLY, error.without_hint), []
        by_key = {each.key: each for each in (*report.results, *lost, base)}
        report.results = list(by_key.values())
    return report


async def _await_survey(session: Session, settings: Values) -> Survey:
    least_s, limit_m = (
        to_number(settings.get("survey_duration", 0)),
        settings.get("survey_accuracy"),
    )
    unanswered = 0
    while unanswered < _MOST_UNANSWERED:
        async with session.working():
            session.status.survey = None
            await session.driver.actions["status"]({}).run()
            survey: Survey | None = session.status.survey
        unanswered = 0 if survey else unanswered + 1
        if survey and survey.done and survey.lat is not None:
            return survey
        if limit_m == 0:
            raise InputError("With survey_accuracy at 0 the survey never ends. Set it first.")
        if not (survey and survey.running):
            mode = (await read_settings(session, ["time_mode"]))["time_mode"].value
            if mode not in (None, "survey"):
                raise TransferError(_SURVEY_GONE)
        if survey:
            session.show_progress(
                *_progress(survey, least_s, to_number(limit_m) if limit_m else math.inf)
            )
        await session.line.pause(_ASK_EVERY_S)
    raise NoAnswerError("The receiver does not report its survey. Nothing was changed.")


def _progress(survey: Survey, least_s: float, limit_m: float) -> tuple[str, float]:
    if survey.accuracy is None and limit_m == math.inf:
        return f"Surveying for {duration(least_s)}. The receiver does not tell its progress", 0
    if survey.accuracy is None:
        return "Surveying: waiting for a fix", 0
    text = f"Surveying: {duration(survey.seconds)} of {duration(least_s)}, {survey.accuracy:.2f} m"
    # The error of a mean falls with the root of the time.
    by_accuracy = min(limit_m / (survey.accuracy or 1e-9), 1) ** 2
    wanted = f" of {limit_m:g} m" if limit_m < math.inf else ""
    return text + wanted, min(survey.seconds / (least_s or 1), by_accuracy)


async def _hear_station(session: Session, position: str, every_s: float) -> Result:
    """A base is one only if the position that it sends to rovers is the wanted one."""
    lat, lon, height = map(float, position.split(","))
    wanted, now = to_ecef(lat, lon, height), session.clock.now
    deadline, sent = now() + 3 * every_s + 5, list[Vector]()
    session.show_progress("Waiting for the base's position in its RTCM 1005")
    with session.line.listen(station_position) as inbox:
        while heard := await inbox.next(deadline - now()):
            sent.append(heard)
            if math.dist(heard, wanted) < _SAME_PLACE_M:
                break
    session.show_progress("")
    if not sent:
        return Result("base", position, None, Outcome.UNCONFIRMED, "No RTCM 1005 came.")
    if (away_m := math.dist(sent[-1], wanted)) >= _SAME_PLACE_M:
        why = f"Its RTCM 1005 gives a position {away_m:.2f} m from there."
        return Result("base", position, None, Outcome.MISMATCH, why)
    return Result("base", position, position, Outcome.OBSERVED, "Its RTCM 1005 says so.")
