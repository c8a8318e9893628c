"""A line of a frame, with all that the stages have found out about it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ilmt_streaks.detection.measure.track import Measurement
from ilmt_streaks.detection.prepare.frame import PreparedFrame
from ilmt_streaks.detection.scan.candidates import Candidate
from ilmt_streaks.detection.score.kinds import MIN_RELIABILITY, LineKind
from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.imaging.line import Band, Line

Judge = Callable[[PreparedFrame, Sequence[Candidate], Sequence[Line]], Image]
"""Gives each candidate's probabilities of being each `LineKind`, given the frame's other lines."""


@dataclass(frozen=True, eq=False)
class FoundLine:
    """A candidate that has been scored. Only a track is measured."""

    candidate: Candidate
    reliability: float
    kind: LineKind
    """What it looks like."""
    rejected: str | None
    checks: Mapping[str, float] = field(default_factory=dict)
    measurement: Measurement | None = None

    @property
    def line(self) -> Line:
        return self.measurement.line if self.measurement else self.candidate.line

    def band(self, frame: PreparedFrame) -> Band:
        """Return its light, as it is to be masked and subtracted."""
        return self.measurement.band if self.measurement else self.candidate.band(frame)


def scored(
    frame: PreparedFrame, candidates: Sequence[Candidate], known: Sequence[FoundLine], judge: Judge
) -> list[FoundLine]:
    """Accept each candidate that is likely a track, and name the likeliest kind of the others."""
    if not candidates:
        return []
    probabilities = judge(frame, candidates, [each.line for each in known])
    artefacts, found = list(LineKind)[1:], []
    for candidate, (reliability, *others) in zip(candidates, probabilities.tolist(), strict=True):
        likeliest = artefacts[others.index(max(others))]
        kind = LineKind.TRACK if reliability >= MIN_RELIABILITY else likeliest
        checks = {"significance": candidate.significance}
        found.append(FoundLine(candidate, reliability, kind, kind.value, checks))
    return found


def tracks_of(lines: Sequence[FoundLine]) -> list[FoundLine]:
    """Return the lines that are not rejected."""
    return [line for line in lines if line.rejected is None]
