"""A large packed frame of zeros is refused without being read through."""

import bz2
import gzip

import numpy as np
import pytest
from astropy.io import fits

from ilmt_streaks.frames import structure
from ilmt_streaks.frames.errors import FrameError, IncompleteFrameError
from ilmt_streaks.frames.image import open_image

CARDS = {"SIMPLE": True, "BITPIX": -32, "NAXIS": 2, "NAXIS1": 4096, "NAXIS2": 36864}


@pytest.mark.parametrize("packer", [gzip, bz2])
def test_refusal_comes_before_the_end_of_the_file_is_reached(tmp_path, packer):
    header = packer.compress(fits.Header(CARDS).tostring().encode())
    (path := tmp_path / "zeros.fits").write_bytes(header + packer.compress(bytes(2**22)) * 40)
    with (
        pytest.raises(FrameError, match=r"zeros\.fits: no usable pixels") as caught,
        open_image(path),
    ):
        pass
    assert not isinstance(caught.value, IncompleteFrameError)  # As reading on would have found.


@pytest.mark.parametrize("name", ["a.fits.gz", "a.fits.fz"])
def test_only_sky_and_masks_pass(tmp_path, monkeypatch, name):
    monkeypatch.setattr(structure, "_ALWAYS_READ_BYTES", 2**20)
    zeros = np.zeros((512, 4096), np.int16)
    mostly_blank = zeros.copy()
    mostly_blank[:64] = np.random.default_rng(0).normal(1000, 3, (64, 4096))
    kind = fits.CompImageHDU if name.endswith("fz") else fits.PrimaryHDU
    kind(zeros).writeto(blank := tmp_path / name)
    kind(mostly_blank).writeto(sky := tmp_path / f"sky-{name}")
    with pytest.raises(FrameError, match="blank"), open_image(blank):
        pass
    with open_image(blank, may_be_blank=True) as mask, open_image(sky) as image:
        assert mask.shape == image.shape == zeros.shape
