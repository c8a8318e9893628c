"""The shipped weights were fitted to these frames. `benchmarks/folds.py` leaves cameras out."""

import numpy as np
import pytest

from ilmt_streaks import detect
from tests.detection.real_frames import judge_frame, labelled_frames, read_pixels


def judged(samples, folder):
    entries = [x for x in labelled_frames(samples) if x["path"].startswith(f"{folder}/")]
    assert len(entries) >= 7
    return {x["path"]: judge_frame(detect(read_pixels(samples, x)), x) for x in entries}


@pytest.mark.parametrize("folder", ["trails", "sky", "more"])
def test_every_labelled_track_is_found_and_no_other(samples, folder):
    for path, (misses_px, false) in judged(samples, folder).items():
        assert max(misses_px, default=0) <= 2, path
        assert not false, path


def test_a_series_gives_its_tracks_from_single_frames(samples):
    misses_px, false = zip(*judged(samples, "series/skycamt").values(), strict=True)
    assert np.isfinite(np.concatenate(misses_px)).tolist() == [True] * 4
    assert sum(map(len, false)) <= 2
