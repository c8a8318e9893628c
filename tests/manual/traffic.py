"""Write the table of the usual traffic from a catalogue of orbits.

python -m tests.manual.traffic CATALOGUE > ilmt_streaks/sky/heights/traffic.csv
"""

import math
import sys
from collections import Counter
from pathlib import Path

from ilmt_streaks.sky import earth
from ilmt_streaks.sky.catalogue_file import read_catalogue
from ilmt_streaks.sky.heights.traffic import INCLINATION_STEP_DEG
from ilmt_streaks.sky.heights.view import REENTRY_KM

STEP = 0.08  # in the logarithm of a height


def rounded(height_km):
    return round(math.exp(STEP * round(math.log(max(height_km, REENTRY_KM)) / STEP)))


def main(path):
    records = read_catalogue(Path(path)).records
    counts = Counter()
    for each in records:
        motion_rad_s = each.mean_motion_rev_day * math.tau / earth.DAY_S
        axis_km = (earth.GM_KM3_S2 / motion_rad_s**2) ** (1 / 3)
        ends_km = (axis_km * (1 + way * each.eccentricity) - earth.RADIUS_KM for way in (-1, 1))
        inclination_deg = INCLINATION_STEP_DEG * round(each.inclination_deg / INCLINATION_STEP_DEG)
        counts[*map(rounded, ends_km), inclination_deg] += 1
    print(f"# Counts of {len(records)} objects of the public catalogue (USSPACECOM, Space-Track).")
    print(f"# Heights are rounded to {STEP:.0%}, and inclinations to {INCLINATION_STEP_DEG} deg.")
    print("# perigee_km,apogee_km,inclination_deg,objects")
    for orbit, count in sorted(counts.items()):
        print(*orbit, count, sep=",")


if __name__ == "__main__":
    main(sys.argv[1])
