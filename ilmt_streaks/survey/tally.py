"""Which detections count, and for what."""

from bisect import bisect
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.store.read.census import CORRELATIONS, Records
from ilmt_streaks.survey.completeness import share
from ilmt_streaks.survey.coverage import Coverage

_SAME_ANGLE_DEG = 2.0  # a short faint track's error; two unrelated ones agree once in 45 times


@dataclass(frozen=True)
class Tally:
    """The passages: no detection that a person rejected, and none twice."""

    passages: Records
    frame_index: NDArray[np.intp]
    """Each one's frame in the coverage; -1 if it is outside, and so in no rate."""
    rejected: int
    repeated: int

    @classmethod
    def of(cls, detections: Records, coverage: Coverage) -> "Tally":
        kept = detections[detections["rejected"] == 0]
        kept = kept[np.argsort(kept["time_s"])]
        index = coverage.index_of(kept["search_id"])
        clear = np.flatnonzero(index >= 0)
        doubtful = clear[~coverage[index[clear]].owns(kept["time_s"][clear])]
        reach_s = coverage.frames["exposure_s"][index[doubtful]]
        index[doubtful] = -1
        owned, first = kept[index >= 0], np.ones(len(kept), bool)
        first[doubtful] = [
            not _has_twin(each, owned, reach)
            for each, reach in zip(kept[doubtful], reach_s, strict=True)
        ]
        return cls(kept[first], index[first], len(detections) - len(kept), int((~first).sum()))

    @property
    def covered(self) -> Records:
        return self.passages[self.frame_index >= 0]

    def per_frame(self, coverage: Coverage, min_snr: float = 0.0) -> Floats:
        index = self.frame_index[(self.frame_index >= 0) & (self.passages["snr"] >= min_snr)]
        return np.bincount(index, minlength=len(coverage.frames)).astype(float)

    def counts(self) -> dict[str, Any]:
        codes = np.bincount(self.passages["correlation"].astype(int), minlength=len(CORRELATIONS))
        found = dict(zip(CORRELATIONS, codes.tolist(), strict=True))
        checked = len(self.passages) - found["unchecked"]
        return {
            "detections": len(self.passages),
            **found,
            "uncorrelated_share": share(found["uncorrelated"], checked) if checked else None,
            "outside_coverage": int((self.frame_index < 0).sum()),
            "rejected": self.rejected,
            "repeated": self.repeated,
        }


def _has_twin(detection: np.void, by_time: Records, reach_s: float) -> bool:
    """Whether another frame of the same moment shows a track in the same direction."""
    start = bisect(by_time["time_s"], detection["time_s"] - reach_s)
    stop = bisect(by_time["time_s"], detection["time_s"] + reach_s)
    turns_deg = (by_time["angle_deg"][start:stop] - detection["angle_deg"] + 90) % 180 - 90
    return bool((np.abs(turns_deg) < _SAME_ANGLE_DEG).any())
