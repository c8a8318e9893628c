"""The two passes over a prepared frame: for bright lines, and then for faint ones."""

from dataclasses import dataclass, replace

from ilmt_streaks.detection.lines import FoundLine, Judge, scored, tracks_of
from ilmt_streaks.detection.prepare.frame import PreparedFrame
from ilmt_streaks.detection.prepare.residual import Residual, residual_of
from ilmt_streaks.detection.resolve.checks import without_trails
from ilmt_streaks.detection.resolve.joining import with_pieces_joined, with_trains_filled
from ilmt_streaks.detection.resolve.measuring import measured
from ilmt_streaks.detection.scan.candidates import find_candidates
from ilmt_streaks.detection.scan.flashes import flash_candidates
from ilmt_streaks.detection.scan.thresholds import Thresholds
from ilmt_streaks.detection.scan.views import bright_views, faint_views

DAZZLING_SIGMA = 1.5  # a higher track hides even bright ones beside it, until it is subtracted


@dataclass(frozen=True)
class Passes:
    """How one frame is searched."""

    thresholds: Thresholds
    judge: Judge
    threads: int = 1

    def bright_lines(self, frame: PreparedFrame) -> list[FoundLine]:
        """Search with no source masked, since that mask would erase a bright track."""
        views = bright_views(frame)
        candidates = find_candidates(frame, views, self.thresholds, self.threads)
        candidates += flash_candidates(frame, views[0])
        lines = _measured(frame, scored(frame, candidates, [], self.judge))
        if not any(
            x.candidate.height > DAZZLING_SIGMA * frame.pixel_noise for x in tracks_of(lines)
        ):
            return lines
        rest = _without(frame, lines)
        candidates = find_candidates(rest, bright_views(rest), self.thresholds, self.threads)
        if not candidates:
            return lines
        return _measured(
            frame, lines + scored(_without(frame, tracks_of(lines)), candidates, lines, self.judge)
        )

    def faint_lines(
        self, frame: PreparedFrame, bright: list[FoundLine]
    ) -> tuple[list[FoundLine], Residual]:
        """Search between the sources and the bright lines, and return what was searched too."""
        residual = residual_of(frame, [line.band(frame) for line in bright])
        trackless = _without(frame, tracks_of(bright))
        candidates = find_candidates(
            trackless, faint_views(residual), self.thresholds, self.threads
        )
        return scored(trackless, candidates, bright, self.judge), residual


def _measured(frame: PreparedFrame, lines: list[FoundLine]) -> list[FoundLine]:
    """Measure the bright tracks for a first time, so that they can be subtracted."""
    lines, _ = without_trails(with_trains_filled(lines), frame.raster.shape)
    return measured(frame, with_pieces_joined(lines), None, bright=True)


def _without(frame: PreparedFrame, lines: list[FoundLine]) -> PreparedFrame:
    if not lines:
        return frame
    return replace(frame, raster=frame.raster.without(line.band(frame) for line in lines))
