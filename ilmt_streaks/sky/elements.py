"""One object's mean elements at one epoch, as plain data. Light to import."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True, kw_only=True, slots=True)
class Elements:
    """SGP4 mean elements. `norad_id` and `epoch` together identify a record."""

    norad_id: int
    object_name: str | None
    epoch: datetime
    """Aware, in UTC."""
    mean_motion_rev_day: float
    eccentricity: float
    inclination_deg: float
    ascending_node_deg: float
    perigee_argument_deg: float
    mean_anomaly_deg: float
    bstar: float
