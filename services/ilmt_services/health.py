"""What needs an operator, as far as the database tells: a message for each kind of problem."""

import os
import socket
from datetime import datetime, timedelta

from sqlalchemy import Connection

from ilmt_services.settings import HealthSettings
from ilmt_streaks.sky.elements import MIN_FRESH_SHARE
from ilmt_streaks.sky.settings import IdentificationSettings
from ilmt_streaks.store import downloads, orbits
from ilmt_streaks.store.db import tables
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.heartbeat import Heartbeat, last_beat
from ilmt_streaks.store.problems import record_problems
from ilmt_streaks.store.queue import jobs
from ilmt_streaks.store.read import summary
from ilmt_streaks.store.read.pointing import latest_contradiction, latest_offsets
from ilmt_streaks.text import counted

Problems = dict[str, str]

SILENT_AFTER_S = 60
FAILURES_SHOWN = timedelta(days=1)
_DAY_S = 86_400
# More than restarts and upgrades can explain.
_SUSPICIOUS_INTERRUPTIONS = 20
_FAILED_UPDATES = 2  # one is a hiccup; two leave the timer's night without fresh orbits
_UPDATES_REMEMBERED = timedelta(days=7)  # a source that nobody asks any more is no problem


def all_problems(connection: Connection, limits: HealthSettings) -> Problems:
    """Return everything that needs an operator."""
    return (
        _daemon_problems(last_beat(connection))
        | _recent_failures(connection)
        | queue_problems(connection, limits)
        | delivery_problems(connection, limits)
        | catalogue_problems(connection)
        | telescope_problems(connection, limits)
    )


def keep_history(connection: Connection, limits: HealthSettings) -> None:
    """Record the problems before each beat, while the last one still tells of any absence."""
    beat = last_beat(connection)
    away = dict.fromkeys(("dead", "silent"), beat.heartbeat_utc) if beat else {}
    record_problems(connection, all_problems(connection, limits), away)


def daemon_state(beat: Heartbeat | None) -> str:
    """Return `running`, `stopped`, `dead` or `silent`."""
    if beat is None or not beat.running:
        return "stopped"
    if beat.host == socket.gethostname() and not _exists(beat.pid):
        return "dead"
    return "silent" if age_s(beat.heartbeat_utc) > SILENT_AFTER_S else "running"


def queue_problems(connection: Connection, limits: HealthSettings) -> Problems:
    """Return the problems of frames that wait too long, or are cut short too often."""
    backlog = summary.backlog(connection)
    problems = {}
    if backlog.oldest_utc and (waited_s := age_s(backlog.oldest_utc)) > limits.backlog_s:
        waiting = counted(backlog.frames, "frame")
        problems["backlog"] = f"{waiting} waiting, the oldest for {waited_s:.0f} s"
    if (backlog.most_interruptions or 0) >= _SUSPICIOUS_INTERRUPTIONS:
        problems["interrupted"] = (
            f"the search of one frame was cut short {backlog.most_interruptions} times: "
            "something kills the workers or the daemon"
        )
    return problems


def delivery_problems(connection: Connection, limits: HealthSettings) -> Problems:
    """Return a problem for each destination whose alerts are late or refused."""
    problems: dict[str, list[str]] = {}
    for each in summary.undelivered(connection):
        alerts = counted(each.alerts, "alert")
        if each.status == "refused":
            message = f"{alerts} refused by {each.destination}: {each.error}"
        # With no error, the alerts are held by a cap, or their destination has been removed.
        elif age_s(each.oldest_utc) > (limits.undelivered_s if each.error else _DAY_S):
            message = f"{alerts} waiting for {each.destination}: {each.error or 'not tried'}"
        else:
            continue
        problems.setdefault(f"undelivered:{each.destination}", []).append(message)
    return {key: "; ".join([*found, "see `alerts list`"]) for key, found in problems.items()}


def catalogue_problems(connection: Connection) -> Problems:
    """Return the problems of old orbits and failing downloads. To have no catalogue is none."""
    problems = {}
    if failing := downloads.failing(connection, _FAILED_UPDATES, utc_now() - _UPDATES_REMEMBERED):
        causes = "; ".join(f"{each.error} ({each.failures} times in a row)" for each in failing)
        problems["catalogue_download"] = f"the download of orbits keeps failing: {causes}"
    if newest := summary.newest_search(connection):
        observed_utc, settings = newest
        max_age_days = IdentificationSettings(
            **(settings or {}).get("identification", {})
        ).max_age_days
        share = orbits.freshness(connection, observed_utc, max_age_days)
        if share is not None and share < MIN_FRESH_SHARE:
            problems["stale_catalogue"] = (
                f"the catalogue is too old for the newest frame, of {observed_utc:%F}: {share:.0%} "
                f"of its objects have elements within {max_age_days:g} days; see `catalogue update`"
            )
    return problems


def age_s(moment: datetime) -> float:
    """Return how long ago a moment was."""
    return (utc_now() - moment).total_seconds()


def _daemon_problems(beat: Heartbeat | None) -> Problems:
    state = daemon_state(beat)
    if beat is None or state == "stopped":
        return {}
    if state == "running":
        return beat.problems
    silence_s = age_s(beat.heartbeat_utc)
    return {state: f"the daemon on {beat.host} is {state}; last heard {silence_s:.0f} s ago"}


def _exists(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True


def telescope_problems(connection: Connection, limits: HealthSettings) -> Problems:
    """Return what the latest frames and their stars show against the settings of the ILMT."""
    clock_s, north_arcsec = latest_offsets(connection)
    problems = {}
    if finding := latest_contradiction(connection):
        problems["settings"] = (
            f"the latest frames contradict the settings under [ilmt]: {finding}; run `commission`"
        )
    if clock_s and abs(clock_s) > limits.clock_offset_s:
        problems["clock"] = (
            f"the stars show that the clock is {abs(clock_s):.1f} s "
            f"{'slow' if clock_s > 0 else 'fast'}, or the pointing as far off in RA: "
            f"set the clock, or add {clock_s:+.1f} to ilmt.utstart_offset_s"
        )
    if north_arcsec and abs(north_arcmin := north_arcsec / 60) > limits.pointing_offset_arcmin:
        problems["pointing"] = (
            f"the stars show that the pointing has moved {abs(north_arcmin):.1f} arcmin "
            f"{'north' if north_arcmin > 0 else 'south'}: "
            f"if that is meant, add {north_arcmin:+.1f} to ilmt.north_offset_arcmin"
        )
    return problems


def _recent_failures(connection: Connection) -> Problems:
    since = utc_now() - FAILURES_SHOWN
    problems = {}
    if failed := jobs.count_failed(connection, tables.frames, since):
        problems["failed_frame"] = _failed(failed, "frame", "`frames --status failed`")
    if failed := jobs.count_failed(connection, tables.seams, since):
        problems["failed_seam"] = _failed(failed, "seam", "the log")
    return problems


def _failed(number: int, what: str, causes: str) -> str:
    return f"{counted(number, what)} failed in the last 24 hours; see {causes}"
