"""Cameras that write a raw scan in other ways than the product assumes."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.strips import BIAS_ADU, READ_NOISE_ADU

DAY_S, INDIA_S = 86_400, 19_800
CLOCK_FAULTS_S = (0, 7, -102, 102, 3600, -7 * 3600 + 40, INDIA_S, DAY_S, -DAY_S + 9)


@dataclass(frozen=True, kw_only=True)
class Camera:
    swapped: bool = False
    reversed: bool = False
    mirrored: bool = False
    overscan: tuple[int, int] = (0, 0)
    binning: int = 1
    clock_fast_s: float = 0

    @classmethod
    def at_random(cls, orientation, rng):
        """One of the eight orientations, with the other faults drawn at random."""
        return cls(
            swapped=bool(orientation & 4),
            reversed=bool(orientation & 2),
            mirrored=bool(orientation & 1),
            overscan=tuple(rng.choice([0, 12, 50], 2).tolist()),
            binning=int(rng.choice([1, 1, 2, 3])),
            clock_fast_s=int(rng.choice(CLOCK_FAULTS_S)),
        )

    def write(self, path, counts, cards):
        """Write the counts of a plain raw scan, and its cards, as this camera would."""
        n = self.binning
        rows, columns = (side // n for side in counts.shape)
        light = counts[: rows * n, : columns * n].astype(np.float32) - BIAS_ADU
        light = light.reshape(rows, n, columns, n).mean(axis=(1, 3))
        if self.mirrored:
            light = np.fliplr(light)
        rng = np.random.default_rng(0)
        before, after = (rng.normal(0, READ_NOISE_ADU / n, (rows, k)) for k in self.overscan)
        pixels = np.hstack([before, light, after], dtype=np.float32) + BIAS_ADU
        if self.reversed:
            pixels = np.flipud(pixels)
        if self.swapped:
            pixels = pixels.T
        start = datetime.fromisoformat(f"{cards['DATE-OBS']}T{cards['UTSTART']}")
        start += timedelta(seconds=self.clock_fast_s)
        written = {"EXPTIME": 102.3455, "FILTER": "r", "DATE-OBS": f"{start:%F}"}
        written["UTSTART"] = start.time().isoformat(timespec="milliseconds")
        if "SLCSTART" in cards:
            written["SLCSTART"] = cards["SLCSTART"] // n
        path.unlink(missing_ok=True)
        write_frame(path, np.rint(pixels).astype(np.uint16), written)
        return path

    def file_point(self, x, y, shape):
        """Return where a point of the plain scan of this shape lies in the file."""
        rows, columns = (side // self.binning for side in shape)
        x, y = ((value + 0.5) / self.binning - 0.5 for value in (x, y))
        x = self.overscan[0] + (columns - 1 - x if self.mirrored else x)
        y = rows - 1 - y if self.reversed else y
        return (y, x) if self.swapped else (x, y)
