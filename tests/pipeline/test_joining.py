import math
from dataclasses import replace

import pytest

from ilmt_streaks.detection.results import Detection
from ilmt_streaks.pipeline.joining import Piece, adds_to, cut_at, group, join, overrules
from ilmt_streaks.pipeline.windows import windows


def piece(y0, y1, *, slope=0.5, x=100.0, ends=("unknown", "unknown")):
    """Rows y0 to y1 of a track with unit flux, and unit S/N squared, in each row."""
    points = sorted([(x + slope * y0, y0, ends[0]), (x + slope * y1, y1, ends[1])])
    (x0, first, end0), (x1, second, end1) = points
    light = 1 / math.hypot(1, slope)
    return Detection(
        **{"x0": x0, "y0": first, "x1": x1, "y1": second, "end0": end0, "end1": end1},
        **{"snr": math.sqrt(y1 - y0), "fwhm_px": 7.0, "flux": y1 - y0},
        flux_err=math.sqrt(y1 - y0),
        light_curve=(light,) * 10,
        light_curve_err=(0.1,) * 10,
    )


def groups(*tracks):
    return group([Piece(track, index) for index, track in enumerate(tracks)])


@pytest.mark.parametrize("slope", [0.5, -0.5, 0])
def test_overlapping_pieces_count_their_light_once(slope):
    parts = [
        piece(2048, 6144, slope=slope),
        piece(1000, 4096, slope=slope, ends=("inside", "unknown")),
        piece(4096, 7000, slope=slope, ends=("unknown", "edge")),
    ]
    whole = piece(1000, 7000, slope=slope, ends=("inside", "edge"))
    assert groups(*parts) == [[0, 1, 2]]
    joined = join(parts)
    for name in ("x0", "y0", "x1", "y1", "end0", "end1"):
        assert getattr(joined, name) == getattr(whole, name)
    for name in ("flux", "flux_err", "snr"):
        assert getattr(joined, name) == pytest.approx(getattr(whole, name), rel=0.002)
    assert set(joined.light_curve) == set(whole.light_curve)


def test_parallel_and_crossing_tracks_stay_apart():
    track = piece(0, 4000)
    assert len(groups(track, piece(2000, 4000, x=100 + 21 * math.hypot(1, 0.5)))) == 2
    assert len(groups(track, piece(1000, 3000, slope=0.52, x=60))) == 2
    assert len(groups(track, piece(20_000, 22_000))) == 2
    assert group([Piece(track, "one search")] * 2) == [[0], [1]]
    assert group([]) == []


def test_an_end_seen_replaces_an_end_cut_by_a_window():
    cut = cut_at(piece(0, 4095, ends=("edge", "edge")), [4096])
    assert (cut.end0, cut.end1) == ("edge", "unknown")
    joined = join([cut, piece(2048, 4090, ends=("unknown", "inside"))])
    assert (joined.y1, joined.end1) == (4090, "inside")
    assert adds_to(cut, joined)
    assert not adds_to(joined, cut)


def test_a_curved_track_s_bow_grows_with_the_square_of_its_length():
    halves = [replace(piece(y, y + 2000, slope=0), bow_px=2, flags=("curved",)) for y in (0, 2000)]
    halves = [replace(halves[0], x1=92.0), replace(halves[1], x0=92.0)]
    assert join(halves).bow_px == pytest.approx(8, abs=0.1)


def test_a_strip_s_windows_are_its_tiles_and_their_seams():
    assert windows(36864, 4096) == [(y, y + 4096) for y in range(0, 32769, 2048)]
    assert windows(5000, 4096) == [(0, 5000)]
    assert windows(7000, 4096) == [(0, 4096), (1452, 5548), (2904, 7000)]


def test_a_piece_that_was_cut_short_yields_to_the_search_that_rejected_more_of_it():
    spike = piece(3000, 5000)
    assert overrules(spike, piece(4096, 5000, ends=("unknown", "inside")))
    assert not overrules(spike, piece(4096, 5000, ends=("inside", "inside")))
    assert not overrules(spike, piece(2048, 6144))
    assert not overrules(spike, piece(4096, 5000, x=300))
