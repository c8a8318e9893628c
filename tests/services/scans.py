"""A small drift scan for the real detector. A CCD of 384 rows stands in for the ILMT's."""

from datetime import timedelta

import numpy as np

from ilmt_streaks.frames.settings import IlmtSettings
from ilmt_streaks.simulation.sky import NOISE_ADU, SKY_ADU
from ilmt_streaks.simulation.strips import strip_cards, write_tiles
from ilmt_streaks.simulation.tracks import Track, add_track
from tests.sky.passes import NIGHT

SIZE = 384
SETTINGS_TOML = f"""
[ilmt]
ccd_rows = {SIZE}
[detection]
fwhm_px = 4
false_alarms_per_frame = 1e-4
[daemon]
settle_s = 0.1
digest_hour = 0
[health]
overdue_s = 0
min_free_gb = 0
"""


def write_scan(folder, tiles):
    """Returns the tiles' paths. One track lies across each second seam, from the first on."""
    strip = np.random.default_rng(0).normal(SKY_ADU, NOISE_ADU, (tiles * SIZE, SIZE))
    strip = strip.astype(np.float32)
    for row in range(SIZE, tiles * SIZE, 2 * SIZE):
        add_track(strip, Track(-10, row - 100, SIZE + 10, row + 70, 100, 4), NOISE_ADU)
    cards = strip_cards(NIGHT + timedelta(hours=6), strip.shape, IlmtSettings(ccd_rows=SIZE))
    folder.mkdir(exist_ok=True)
    return write_tiles(folder / "tile.fits", strip, cards, SIZE)


def write_config(folder):
    (folder / "config.toml").write_text(SETTINGS_TOML)
    return folder / "config.toml"
