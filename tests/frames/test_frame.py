import numpy as np
import pytest

from ilmt_streaks.frames.errors import CalibrationFrameError, FrameError
from ilmt_streaks.frames.frame import open_frame
from ilmt_streaks.frames.settings import FrameSettings
from ilmt_streaks.simulation.files import write_frame


@pytest.fixture
def opened(tmp_path):
    def open_with(cards, **settings):
        write_frame(path := tmp_path / "a.fits", np.zeros((64, 64), np.float32), cards)
        with open_frame(path, FrameSettings(**settings)) as frame:
            path.unlink()
            return frame

    return open_with


@pytest.mark.parametrize(
    "word", ["Bias Frame", "zero", "DARK", "Flat Field", "sky_flat", "DARKFLAT"]
)
@pytest.mark.parametrize("card", ["IMAGETYP", "OBSTYPE"])
def test_calibration_frames_are_refused_unless_the_setting_is_off(opened, card, word):
    assert opened({card: word}, skip_calibration_frames=False).instrument == "generic"
    with pytest.raises(CalibrationFrameError, match=f"a.fits: .*{card} = {word}"):
        opened({card: word})


@pytest.mark.parametrize(
    "cards",
    [
        {"IMAGETYP": "flat-fielded"},
        {"OBSTYPE": "DARK SKY"},
        {"IMAGETYP": "DARK", "OBSTYPE": "object"},
    ],
)
def test_a_frame_that_may_be_of_the_sky_is_opened(opened, cards):
    assert opened(cards).image.shape == (64, 64)


@pytest.mark.parametrize(
    ("cards", "settings", "aperture_m"),
    [
        ({}, {}, None),
        ({"APTDIA": 0.0}, {}, None),
        ({"APTDIA": 508.0}, {}, 0.508),
        ({"APTDIA": 508.0}, {"aperture_m": 2.5}, 2.5),
        ({"APTDIA": 508.0, "TELESCOP": "ILMT"}, {}, 4),
    ],
)
def test_the_aperture_is_the_setting_or_the_ilmts_or_the_headers(
    opened, cards, settings, aperture_m
):
    assert opened(cards, **settings).aperture_m == aperture_m


def test_too_many_columns_are_refused(tmp_path):
    write_frame(tmp_path / "a.fits", np.zeros((2, 20_000), np.float32), {})
    with (
        pytest.raises(FrameError, match="limit is 16384"),
        open_frame(tmp_path / "a.fits", FrameSettings()),
    ):
        pass
