"""Join the pieces in which a curved, flaring or blinking track may have been found."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ilmt_streaks.detection.lines import FoundLine, tracks_of
from ilmt_streaks.detection.score.kinds import LineKind
from ilmt_streaks.detection.score.likeness import parallel_to
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.ridge import MAX_BOW_SHARE
from ilmt_streaks.imaging.vectors import spaced

MAX_WIDTH_RATIO = 2.5  # a faint piece's width may be off by one of the search's steps
MAX_TURN_RAD = 8 * MAX_BOW_SHARE  # what the most bowed track turns from end to end
POINTS = 5  # of each piece
SLACK_FWHM = 0.4  # of a point from the common line, however strong its piece
NOISE_SLACK_FWHM = 3.0  # the slack grows by this over the piece's S/N
GAP_POWER = 5  # pieces that fill half of a line may bow by 0.25% of it
WHOLE_SHARE = 0.8  # a line that covers less of another's length is only a part of it


def with_pieces_joined(lines: Sequence[FoundLine]) -> list[FoundLine]:
    """Replace the pieces of each track by one line, which is not yet measured."""
    pending = tracks_of(lines)
    tracks: list[FoundLine] = []
    while pending:
        track = pending.pop(0)
        for other in pending:
            if line := common_line(track, other):
                pending.remove(other)
                pending = [_joined(track, other, line), *pending, *tracks]
                tracks = []
                break
        else:
            tracks.append(track)
    return [*tracks, *(line for line in lines if line.rejected)]


def with_trains_filled(lines: Sequence[FoundLine]) -> list[FoundLine]:
    """Accept the lines that look like fringes only because they fly inside a train of tracks."""
    tracks = tracks_of(lines)
    return [_in_train(x, tracks) if x.kind is LineKind.PATTERN else x for x in lines]


def _in_train(found: FoundLine, tracks: Sequence[FoundLine]) -> FoundLine:
    """Return a line as a track if tracks of its own length and direction lie on both its sides."""
    line = found.line
    parallel, _ = parallel_to(line, [track.line for track in tracks])
    sides: dict[bool, float] = {}
    for track in itertools.compress(tracks, parallel):
        if line.length_px > WHOLE_SHARE * track.line.length_px:
            _, across_px = line.coordinates(track.line.x0, track.line.y0)
            sides[bool(across_px > 0)] = track.reliability
    if len(sides) < 2:
        return found
    return replace(found, kind=LineKind.TRACK, rejected=None, reliability=min(sides.values()))


def without_parts_of_tracks(lines: Sequence[FoundLine]) -> list[FoundLine]:
    """Drop the rejected lines that are only a stretch of a track."""
    tracks = [track.line for track in tracks_of(lines)]
    return [x for x in lines if not (x.rejected and any(x.line.lies_on(track) for track in tracks))]


def common_line(first: FoundLine, second: FoundLine) -> Line | None:
    """Return the one line or gentle arc that runs through both, if there is one."""
    shorter, longer = sorted((first.line, second.line), key=lambda line: line.length_px)
    if shorter.lies_on(longer):
        return longer
    narrow_px, wide_px = sorted((shorter.fwhm_px, longer.fwhm_px))
    if wide_px > MAX_WIDTH_RATIO * narrow_px or not _points_at(longer, shorter):
        return None
    pieces = (first, second)
    x, y = np.hstack([each.line.points(spaced(0, each.line.length_px, POINTS)) for each in pieces])
    gaps = np.hypot(x - x[:, None], y - y[:, None])
    i, j = np.unravel_index(np.argmax(gaps), gaps.shape)
    chord = Line(float(x[i]), float(y[i]), float(x[j]), float(y[j]), longer.fwhm_px)
    along, across = chord.coordinates(x, y)
    slack_px = np.repeat([_slack_px(piece, wide_px) for piece in pieces], POINTS)
    # Two pieces with a gap between them fit some arc by chance, the more so the wider the gap.
    filled = min((shorter.length_px + longer.length_px) / chord.length_px, 1)
    most_bow_share = MAX_BOW_SHARE * filled**GAP_POWER
    for degree in (1, 2):
        arc = np.polynomial.Polynomial.fit(along, across, degree, w=1 / slack_px)
        if np.all(np.abs(arc(along) - across) < slack_px):
            line = chord.part(0, chord.length_px, arc(spaced(0, chord.length_px, 3)))
            return line if abs(line.bow_px) <= most_bow_share * line.length_px else None
    return None


def _slack_px(piece: FoundLine, width_px: float) -> float:
    noise_px = NOISE_SLACK_FWHM * piece.line.fwhm_px / piece.candidate.snr
    return SLACK_FWHM * width_px + noise_px + max(map(abs, piece.line.wobble_px), default=0)


def _points_at(line: Line, other: Line) -> bool:
    """Return whether the most bowed track could hold both. This spares most pairs the fit."""
    (cos, sin), (other_cos, other_sin) = line.direction, other.direction
    if abs(cos * other_sin - sin * other_cos) > MAX_TURN_RAD:
        return False
    along, across = line.coordinates(other.x0, other.y0)
    return bool(abs(across) < MAX_TURN_RAD * abs(along - line.length_px / 2) + 2 * other.fwhm_px)


def _joined(first: FoundLine, second: FoundLine, line: Line) -> FoundLine:
    """Return the stronger piece, lengthened. It stays a chain only if it is dark between."""
    pieces = (first, second)
    strongest = max(pieces, key=lambda piece: (piece.candidate.view.bright, piece.candidate.snr))
    chains = [x.candidate.flashes for x in pieces if x.candidate.flashes is not None]
    unbroken_px = sum(x.line.length_px for x in pieces if x.candidate.flashes is None)
    is_dark_between = chains and unbroken_px < WHOLE_SHARE * line.length_px
    flashes = np.unique(np.concatenate(chains), axis=0) if is_dark_between else None
    if is_dark_between:
        line = replace(line, fwhm_px=min(first.line.fwhm_px, second.line.fwhm_px))
    candidate = replace(strongest.candidate, line=line, flashes=flashes)
    reliability = max(first.reliability, second.reliability)
    return replace(strongest, candidate=candidate, reliability=reliability, measurement=None)
