"""The drift-scan clock: when each row was exposed. Times are POSIX seconds in UTC."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ScanClock:
    """Charge moves with the sky, so a row is a moment: the one at which it is on the meridian."""

    row0_time: float
    row_period_s: float
    exposure_s: float
    err_s: float

    def meridian(self, row: float) -> float:
        return self.row0_time + row * self.row_period_s

    def entry(self, row: float) -> float:
        return self.meridian(row) - self.exposure_s / 2

    def readout(self, row: float) -> float:
        return self.meridian(row) + self.exposure_s / 2
