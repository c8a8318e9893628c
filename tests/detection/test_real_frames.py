from ilmt_streaks import detect
from tests.detection.real_frames import labelled_frames, labelled_tracks, read_pixels, score


def test_every_labelled_track_is_found_with_at_most_one_false_row(samples):
    misses_px, false = [], []
    for entry in labelled_frames(samples):
        own, extra = score(detect(read_pixels(samples, entry)), labelled_tracks(entry))
        misses_px += own
        false += [(entry["path"], row) for row in extra]
    assert len(misses_px) >= 12
    assert max(misses_px) <= 2
    assert len(false) <= 1, false
