"""The last measurement of each track, when all the lines of the image are known."""

from dataclasses import replace

from ilmt_streaks.detection.clean.image import CleanImage
from ilmt_streaks.detection.found import SHAPE_CHECKS, Lines, others
from ilmt_streaks.detection.measure.cutout import Surroundings
from ilmt_streaks.detection.measure.merging import joined
from ilmt_streaks.detection.measure.track import (
    Measurement,
    measure,
    tracks_of,
)
from ilmt_streaks.detection.vet.checks import vetted
from ilmt_streaks.detection.vet.cuts import failed
from ilmt_streaks.imaging.line import Line


def merge_and_remeasure(image: CleanImage, found: Lines, moffat_beta: float | None) -> Lines:
    """Join the pieces of each track, and measure it again now that its neighbours are known."""
    lines = list(found)

    def again(line: Line, *pieces: Measurement) -> Measurement | None:
        faint = all(x.around.faint for x in pieces)
        flashes = pieces[0].around.flashes if len(pieces) == 1 else None
        new = measure(
            Surroundings(image, others(lines, *pieces), faint, flashes, moffat_beta), line
        )
        best = max(pieces, key=lambda piece: piece.lit.snr)
        return new and vetted(
            replace(new, threshold_snr=best.threshold_snr, checks=best.checks), lines
        )

    pending = [*tracks_of(lines), *(x for x in lines if _was_crowded(x, tracks_of(lines)))]
    while pending:
        old = pending.pop(0)
        for other in pending:
            if (
                (line := joined(old, other))
                and (new := again(line, old, other))
                and not new.rejected
            ):
                lines = [*(x for x in lines if x not in (old, other)), new]
                pending = [new, *(x for x in pending if x is not other)]
                break
        else:
            lines[lines.index(old)] = again(old.line, old) or old
    # Doubtful lines were not masked, so they may have been found again.
    kept = [x for x in lines if "significance" not in failed(x.checks)]
    for doubtful in (x for x in lines if "significance" in failed(x.checks)):
        kept += [] if any(joined(doubtful, x) for x in kept) else [doubtful]
    return kept


def _was_crowded(line: Measurement, tracks: Lines) -> bool:
    """Whether a track that was found only later may be what spoilt its shape."""
    if not line.rejected or not set(failed(line.checks)) <= SHAPE_CHECKS:
        return False
    middle = line.line.points(line.line.length_px / 2)
    reach_px = line.pixels.strip.across[-1]
    return any(abs(x.line.coordinates(*middle)[1]) < reach_px for x in tracks)
