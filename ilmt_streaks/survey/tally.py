"""Which detections count, and for what."""

from bisect import bisect
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.store.read.census import CORRELATIONS, Records
from ilmt_streaks.survey.completeness import share
from ilmt_streaks.survey.coverage import Coverage
from ilmt_streaks.survey.mixture import Mixture
from ilmt_streaks.survey.rates import Passages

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

    @cached_property
    def orbital(self) -> Floats:
        """Each passage's probability of being in orbit."""
        return Mixture.of(1 - self.passages["meteor_chance"]).members

    def covered(self, kind: Literal["orbital", "meteor"]) -> Passages:
        chance = self.passages["meteor_chance"]
        every = Passages(
            self.passages["snr"], self.frame_index, chance if kind == "meteor" else 1 - chance
        )
        return every[self.frame_index >= 0]

    def counts(self) -> dict[str, Any]:
        """A meteor has no identity, so it is `unchecked`, also when a person named its kind."""
        kind, unchecked = self.passages["kind"], CORRELATIONS.index("unchecked")
        codes = np.where(kind == 1, unchecked, self.passages["correlation"]).astype(int)
        found = np.bincount(codes, minlength=len(CORRELATIONS)).tolist()
        checked = float(self.orbital[codes != unchecked].sum())
        uncorrelated = float(self.orbital[codes == CORRELATIONS.index("uncorrelated")].sum())
        return {
            "detections": len(self.passages),
            **count_kinds(self.passages),
            **dict(zip(CORRELATIONS, found, strict=True)),
            "uncorrelated_share": share(uncorrelated, checked) if checked else None,
            "outside_coverage": int((self.frame_index < 0).sum()),
            "unvetted": int(self.passages["unvetted"].sum()),
            "rejected": self.rejected,
            "repeated": self.repeated,
        }


def count_kinds(passages: Records) -> dict[str, int]:
    orbital, meteor = (int(np.sum(passages["kind"] == each)) for each in (0, 1))
    return {"orbital": orbital, "meteor": meteor, "unknown": len(passages) - orbital - meteor}


def _has_twin(detection: np.void, by_time: Records, reach_s: float) -> bool:
    """Whether another frame of the same moment shows a track in the same direction."""
    start = bisect(by_time["time_s"], detection["time_s"] - reach_s)
    stop = bisect(by_time["time_s"], detection["time_s"] + reach_s)
    turns_deg = (by_time["angle_deg"][start:stop] - detection["angle_deg"] + 90) % 180 - 90
    return bool((np.abs(turns_deg) < _SAME_ANGLE_DEG).any())
