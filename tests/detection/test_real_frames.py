import pytest

from ilmt_streaks import detect
from tests.detection.real_frames import judge_frame, labelled_frames, read_pixels


@pytest.mark.parametrize("folder", ["trails", "sky", "more", "series/skycamt"])
def test_every_labelled_track_is_found_and_no_other(samples, folder):
    entries = [x for x in labelled_frames(samples) if x["path"].startswith(f"{folder}/")]
    assert len(entries) >= 7
    for entry in entries:
        misses_px, false = judge_frame(detect(read_pixels(samples, entry)), entry)
        assert max(misses_px, default=0) <= 2, entry["path"]
        assert not false, entry["path"]
