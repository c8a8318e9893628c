"""Whether the telescope should be observing."""

import math
from datetime import datetime

from ilmt_streaks.sky.settings import Site

# The end of astronomical twilight.
_DARK_BELOW_DEG = -18


def is_dark(site: Site, moment: datetime) -> bool:
    from ilmt_streaks.sky import earth

    zenith = earth.unit(earth.site_position(site, moment.timestamp()))
    sine = float(zenith @ earth.sun_direction(moment.timestamp()))
    return math.degrees(math.asin(sine)) < _DARK_BELOW_DEG
