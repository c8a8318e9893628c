"""One track from its pieces in overlapping searches. All pieces share one system of pixels."""

import math
from collections.abc import Collection, Sequence
from dataclasses import fields, replace
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ilmt_streaks.detection.results import Detection, End

_END_SLACK_FWHM = 2  # two searches place the same sharp end within this many widths
_MAX_GAP = 0.5  # of the longer piece's length: farther out, its line is too poorly known

Point = NDArray[np.float64]


class Piece(NamedTuple):
    track: Detection
    search: object
    """Names the search that found it. One search does not report one track twice."""


class _Tip(NamedTuple):
    point: Point
    kind: End
    err_px: float | None


def shifted(track: Detection, rows: float) -> Detection:
    """The pixel fields alone, with `rows` added to y."""
    bare = Detection(**{each.name: getattr(track, each.name) for each in fields(Detection)})
    return replace(bare, y0=track.y0 + rows, y1=track.y1 + rows)


def cut_at(track: Detection, borders: Collection[float]) -> Detection:
    """An end on one of these rows is only where a search stopped looking."""

    def kind(end: End, y: float) -> End:
        on_border = any(abs(y - row) <= _END_SLACK_FWHM * track.fwhm_px for row in borders)
        return "unknown" if end == "edge" and on_border else end

    return replace(track, end0=kind(track.end0, track.y0), end1=kind(track.end1, track.y1))


def group(pieces: Sequence[Piece]) -> list[list[int]]:
    """The indices of each track's pieces, strongest first."""
    from scipy.sparse.csgraph import connected_components  # Slow to load, and seldom needed.

    links = np.zeros((len(pieces), len(pieces)), dtype=bool)
    for i, first in enumerate(pieces):
        for j, second in enumerate(pieces[:i]):
            links[i, j] = first.search != second.search and same_track(first.track, second.track)
    count, labels = connected_components(links, directed=False)
    order = sorted(range(len(pieces)), key=lambda index: -pieces[index].track.snr)
    return [[index for index in order if labels[index] == label] for label in range(count)]


def join(tracks: Sequence[Detection]) -> Detection:
    """The first piece, lengthened by what each of the others adds to it."""
    return reduce(_lengthened, tracks)


def same_track(first: Detection, second: Detection) -> bool:
    """Whether the shorter lies on the longer's line, as well as that line is known so far out."""
    short, long = sorted((first, second), key=lambda track: track.length_px)
    places = [_place(long, (short.x0, short.y0)), _place(long, (short.x1, short.y1))]
    nearest, farthest = sorted(along for along, _ in places)
    if nearest > 1 + _MAX_GAP or farthest < -_MAX_GAP:
        return False
    width_px = max(first.fwhm_px, second.fwhm_px) + abs(short.bow_px)
    return all(abs(across) <= width_px * max(1, abs(2 * along - 1)) for along, across in places)


def overrules(artefact: Detection, piece: Detection) -> bool:
    """Return whether a rejected line is a piece's own, as another search saw more of it.

    A spike looks like a track to a search that ends before its star.
    """
    was_cut_short = "unknown" in (piece.end0, piece.end1)
    return was_cut_short and artefact.snr > piece.snr and same_track(artefact, piece)


def adds_to(track: Detection, other: Detection) -> bool:
    """Whether `other` knows more of its ends, or is longer by more than two searches differ."""
    if (other.end0, other.end1).count("unknown") < (track.end0, track.end1).count("unknown"):
        return True
    return any(_beyond_px(track, tip) > _slack_px(track, tip) for tip in _tips(other))


def _tips(track: Detection) -> tuple[_Tip, _Tip]:
    return (
        _Tip(np.array([track.x0, track.y0]), track.end0, track.end0_err_px),
        _Tip(np.array([track.x1, track.y1]), track.end1, track.end1_err_px),
    )


def _place(track: Detection, point: Point | tuple[float, float]) -> tuple[float, float]:
    """How far along the track a point is, as a fraction, and how far off it, in pixels."""
    dx, dy = track.x1 - track.x0, track.y1 - track.y0
    x, y = point[0] - track.x0, point[1] - track.y0
    along = float(x * dx + y * dy) / track.length_px**2
    return along, float(y * dx - x * dy) / track.length_px - 4 * track.bow_px * along * (1 - along)


def _beyond_px(track: Detection, tip: _Tip) -> float:
    return (abs(_place(track, tip.point)[0] - 0.5) - 0.5) * track.length_px


def _slack_px(track: Detection, tip: _Tip) -> float:
    return _END_SLACK_FWHM * track.fwhm_px + 3 * (tip.err_px or 0)


def _lengthened(track: Detection, other: Detection) -> Detection:
    own = _tips(track)
    low, high = sorted(_tips(other), key=lambda tip: _place(track, tip.point)[0])
    first = _outer(track, own[0], low, -_place(track, low.point)[0])
    last = _outer(track, own[1], high, _place(track, high.point)[0] - 1)
    if first is own[0] and last is own[1]:
        return track
    first, last = sorted((first, last), key=lambda tip: tuple(tip.point))
    joined = replace(
        track,
        x0=float(first.point[0]),
        y0=float(first.point[1]),
        x1=float(last.point[0]),
        y1=float(last.point[1]),
        end0=first.kind,
        end1=last.kind,
        end0_err_px=first.err_px,
        end1_err_px=last.err_px,
        cross_err_px=max(filter(None, (track.cross_err_px, other.cross_err_px)), default=None),
        flags=tuple(dict.fromkeys(track.flags + other.flags)),
        bow_px=0.0,
    )
    return _with_light(_with_bow(joined, track), track, other)


def _outer(track: Detection, own: _Tip, other: _Tip, beyond: float) -> _Tip:
    """The farther end; but of two that agree, the one that was seen to be an end."""
    slack_px = _slack_px(track, other)
    better = own.kind == "unknown" and other.kind != "unknown"
    return other if beyond * track.length_px > (-slack_px if better else slack_px) else own


def _with_bow(joined: Detection, part: Detection) -> Detection:
    """The parabola through the new ends and the middle of the strongest part."""
    if "curved" not in joined.flags:
        return joined
    start, stop = (tip.point for tip in _tips(part))
    normal = np.array([start[1] - stop[1], stop[0] - start[0]]) / part.length_px
    along, across = _place(joined, (start + stop) / 2 + part.bow_px * normal)
    return replace(joined, bow_px=across / (4 * along * (1 - along)))


def _with_light(joined: Detection, track: Detection, other: Detection) -> Detection:
    """Only the light of `other` that lies beyond `track` is added: the rest is the same light."""
    points = _samples(other, 1000)
    fresh = np.array([not 0 <= _place(track, point)[0] <= 1 for point in points])
    light = np.array([_light_at(other, point)[0] for point in points], dtype=float)
    usual = other.flux / other.length_px
    light = np.where(np.isnan(light), usual, light)
    share = float(np.clip(light[fresh].sum() / light.sum(), 0, 1)) if light.sum() > 0 else 0.0
    length_share = float(fresh.mean())
    bins = round(len(track.light_curve) * joined.length_px / track.length_px)
    curve = [
        _light_at(track if 0 <= _place(track, point)[0] <= 1 else other, point)
        for point in _samples(joined, bins)
    ]
    return replace(
        joined,
        flux=track.flux + share * other.flux,
        flux_err=math.hypot(track.flux_err, math.sqrt(length_share) * other.flux_err),
        snr=math.hypot(track.snr, math.sqrt(share) * other.snr),
        light_curve=tuple(value for value, _ in curve),
        light_curve_err=tuple(err for _, err in curve),
    )


def _samples(track: Detection, count: int) -> list[Point]:
    start, stop = (tip.point for tip in _tips(track))
    return [start + (stop - start) * (index + 0.5) / count for index in range(count)]


def _light_at(track: Detection, point: Point) -> tuple[float | None, float | None]:
    index = math.floor(_place(track, point)[0] * len(track.light_curve))
    if not 0 <= index < len(track.light_curve):
        return None, None
    return track.light_curve[index], track.light_curve_err[index]
