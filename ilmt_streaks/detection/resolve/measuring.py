"""Measure the tracks of a frame, each without the light of the other lines."""

from collections.abc import Sequence
from dataclasses import replace

from ilmt_streaks.detection.lines import FoundLine, tracks_of
from ilmt_streaks.detection.measure.cutout import Surroundings
from ilmt_streaks.detection.measure.track import measure
from ilmt_streaks.detection.prepare.frame import PreparedFrame, levelled_beside
from ilmt_streaks.imaging.line import Band

HIDDEN = "stars and masks leave too little of it to measure"
DISTURBING_SHARE = 0.25  # of a track's height: a fainter line harms it less than a mask would
AXIS_DRIFT_FWHM = 30  # a track that crosses more rows and columns loses little to their levels


def measured(
    frame: PreparedFrame, lines: Sequence[FoundLine], moffat_beta: float | None, *, bright: bool
) -> list[FoundLine]:
    """Measure the tracks that the bright views found, or else those of the faint views."""
    wanted = [x for x in tracks_of(lines) if x.candidate.view.bright == bright]
    if not wanted:
        return list(lines)
    if any(x.line.drift_px < AXIS_DRIFT_FWHM * x.line.fwhm_px for x in wanted):
        frame = levelled_beside(frame, [track.band(frame) for track in tracks_of(lines)])
    results = list(lines)
    for track in wanted:
        others = _disturbing(frame, track, results)
        around = Surroundings(frame, others, not bright, track.candidate.flashes, moffat_beta)
        measurement = measure(around, track.line) or track.measurement
        rejected = None if measurement else HIDDEN
        results[results.index(track)] = replace(track, measurement=measurement, rejected=rejected)
    return results


def _disturbing(frame: PreparedFrame, track: FoundLine, lines: Sequence[FoundLine]) -> list[Band]:
    """Return the other tracks and the bright artefacts, unless they are far fainter than it."""
    least_height = DISTURBING_SHARE * track.candidate.height
    bands = []
    for other in lines:
        is_plain = other.candidate.view.bright or not other.rejected
        is_own = other is track or other.line.lies_on(track.line)
        if is_plain and not is_own and other.candidate.height >= least_height:
            bands.append(other.band(frame))
    return bands
