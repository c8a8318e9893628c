"""Observing nights."""

from datetime import date, datetime, timedelta


def night_of(moment_utc: datetime, longitude_deg: float) -> date:
    """Return the date on which the night began. A night runs from local mean noon to noon."""
    east_deg = (longitude_deg + 180) % 360 - 180
    return (moment_utc + timedelta(hours=east_deg / 15 - 12)).date()
