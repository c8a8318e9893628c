"""Which detections count, and for what."""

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
        """Count each passage as the detection that leads it.

        It is in the coverage if any of its detections is in the part that a frame adds.
        """
        index = coverage.index_of(detections["search_id"])
        clear = np.flatnonzero(index >= 0)
        owned = clear[coverage[index[clear]].owns(detections["time_s"][clear])]
        owned = owned[np.argsort(detections["leads"][owned], kind="stable")]  # A lead's frame wins.
        frame_of = dict(zip(detections["passage_id"][owned], index[owned], strict=True))
        leads = detections[detections["leads"] == 1]
        kept = leads[leads["rejected"] == 0]
        kept = kept[np.argsort(kept["time_s"])]
        frame_index = np.array([frame_of.get(each, -1) for each in kept["passage_id"]], np.intp)
        return cls(kept, frame_index, len(leads) - len(kept), len(detections) - len(leads))

    @cached_property
    def orbital(self) -> Floats:
        """Return each passage's probability of being in orbit."""
        return Mixture.of(1 - self.passages["meteor_chance"]).members

    def covered(self, kind: Literal["orbital", "meteor"]) -> Passages:
        chance = self.passages["meteor_chance"]
        every = Passages(
            self.passages["snr"], self.frame_index, chance if kind == "meteor" else 1 - chance
        )
        return every[self.frame_index >= 0]

    def counts(self) -> dict[str, Any]:
        """Return the passages by kind and identity. A meteor counts as `unchecked`."""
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
