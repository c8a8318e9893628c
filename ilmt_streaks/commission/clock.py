"""What the stars say of the header's clock.

They tell the time only up to whole turns of the sky. A date that is a day off therefore looks just
like a clock that is 236 s off, and the date has to be chosen by other means.
"""

import math
from datetime import UTC, date, datetime

from ilmt_streaks.sky import earth
from ilmt_streaks.sky.settings import Site

ZONE_STEP_S = 1800  # time zones lie whole half hours from UTC
_ROUND_WITHIN_S = 30  # a drifting clock, or a mirror tilted by some arcminutes, explains this much
INDIA_AHEAD_S = 5.5 * 3600


def likeliest_offset_s(offset_s: float) -> float:
    """Add the turn of the sky, if any, that makes the offset a round number of hours or days."""
    for turns in (0, -1, 1):
        if _is_round(offset_s + turns * earth.TURN_S):
            return offset_s + turns * earth.TURN_S
    return offset_s


def offset_in_night_s(offset_s: float, utstart: float, night: date, site: Site) -> float:
    """Add the turns of the sky that put UTSTART into the night that begins on this date."""
    noon = datetime(night.year, night.month, night.day, 12, tzinfo=UTC).timestamp()
    midnight = noon + earth.DAY_S * (0.5 - math.remainder(site.longitude_deg, 360) / 360)
    turns = round((midnight - utstart - offset_s) / earth.TURN_S)
    return offset_s + turns * earth.TURN_S


def _is_round(offset_s: float) -> bool:
    """Tell whether a time zone and a wrong date explain nearly all of the offset."""
    return abs(math.remainder(offset_s, ZONE_STEP_S)) < _ROUND_WITHIN_S


def describe_offset(offset_s: float, tolerance_s: float) -> str:
    """Say in words what is wrong with a header to whose time this must be added."""
    rest_s = math.remainder(offset_s, ZONE_STEP_S)
    days = round(offset_s / earth.DAY_S)
    zone_s = offset_s - rest_s - days * earth.DAY_S
    faults = []
    if days:
        count = "a day" if abs(days) == 1 else f"{abs(days)} days"
        faults.append(f"DATE-OBS is {count} {'early' if days > 0 else 'late'}")
    if math.isclose(zone_s, -INDIA_AHEAD_S):
        faults.append("UTSTART is in Indian time, not in UTC")
    elif round(zone_s):
        way = "behind" if zone_s > 0 else "ahead of"
        faults.append(f"UTSTART is {abs(zone_s) / 3600:g} h {way} UTC")
    if abs(rest_s) > tolerance_s:
        faults.append(f"the clock is {abs(rest_s):.1f} s {'slow' if rest_s > 0 else 'fast'}")
    return ", and ".join(faults) or f"UTSTART is right, to {abs(rest_s):.1f} s"
