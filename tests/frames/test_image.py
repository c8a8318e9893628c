import bz2
import gzip

import numpy as np
import pytest
from astropy.io import fits

from ilmt_streaks.frames.errors import FrameError, IncompleteFrameError
from ilmt_streaks.frames.frame import open_frame
from ilmt_streaks.frames.image import open_image
from ilmt_streaks.frames.names import is_frame_name
from ilmt_streaks.pipeline.settings import PipelineSettings

PIXELS = np.random.default_rng(0).integers(0, 60_000, (40, 50)).astype(np.uint16)


def read(path, hdu=None):
    with open_image(path, hdu) as image:
        return image.rows(0, image.shape[0])


@pytest.fixture
def plain(tmp_path):
    fits.writeto(tmp_path / "plain.fits", PIXELS)
    return tmp_path / "plain.fits"


def refusal(path, hdu=None):
    with pytest.raises(FrameError, match=path.name) as caught:
        read(path, hdu)
    return caught.value


@pytest.mark.parametrize(
    "hdus",
    [
        lambda: [fits.PrimaryHDU(PIXELS.astype(">f8"))],
        lambda: [fits.PrimaryHDU(PIXELS.astype(np.uint32))],
        lambda: [fits.PrimaryHDU(PIXELS[None, None])],
        lambda: [fits.PrimaryHDU(), fits.ImageHDU(PIXELS)],
        lambda: [fits.PrimaryHDU(), fits.CompImageHDU(PIXELS)],
        lambda: [fits.PrimaryHDU(), fits.CompImageHDU(PIXELS[None])],
        lambda: [fits.PrimaryHDU(np.arange(5)), fits.BinTableHDU(), fits.ImageHDU(PIXELS)],
    ],
)
def test_any_way_to_store_an_image_gives_its_pixels(tmp_path, hdus):
    fits.HDUList(hdus()).writeto(tmp_path / "a.fits")
    np.testing.assert_array_equal(read(tmp_path / "a.fits"), PIXELS)
    with open_image(tmp_path / "a.fits") as image:
        np.testing.assert_array_equal(image.rows(7, 19), PIXELS[7:19])


@pytest.mark.parametrize(
    "change",
    [
        gzip.compress,
        bz2.compress,
        lambda data: data[: 2880 + PIXELS.nbytes],
        lambda data: data + b"litter after the last block",
        lambda data: data.replace(
            b"END".ljust(160), b"BAD CARD='\xb0 ".ljust(80) + b"END".ljust(80)
        ),
    ],
    ids=["gzip", "bzip2", "no padding", "trailing bytes", "bad card"],
)
def test_packed_and_untidy_files_are_read_whatever_their_name(plain, change):
    plain.write_bytes(change(plain.read_bytes()))
    np.testing.assert_array_equal(read(plain), PIXELS)


def test_blank_is_undefined_even_in_unsigned_data(plain):
    fits.setval(plain, "BLANK", value=int(PIXELS[3, 4]) - 32768, do_not_scale_image_data=True)
    np.testing.assert_array_equal(np.isnan(read(plain)), PIXELS[3, 4] == PIXELS)


def test_bscale_is_applied(plain):
    fits.setval(plain, "BSCALE", value=0.5, do_not_scale_image_data=True)
    np.testing.assert_allclose(read(plain), fits.getdata(plain))


@pytest.mark.parametrize("size", [0, 3, 500, 2880, 4000])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_cut_file_is_incomplete(plain, size, pack):
    plain.write_bytes(pack(plain.read_bytes()[:size]))
    assert isinstance(refusal(plain), IncompleteFrameError)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_a_cut_archive_is_incomplete(plain, pack):
    plain.write_bytes(pack(plain.read_bytes())[:-100])
    assert isinstance(refusal(plain), IncompleteFrameError)


def test_a_cut_tile_compressed_file_is_incomplete(tmp_path):
    path = tmp_path / "a.fz"
    fits.CompImageHDU(PIXELS).writeto(path)
    path.write_bytes(path.read_bytes()[:-3000])
    assert isinstance(refusal(path), IncompleteFrameError)


@pytest.mark.parametrize(
    ("hdu", "cause"),
    [
        (fits.PrimaryHDU(np.zeros((4, 20, 20))), "cube of 4 planes"),
        (fits.BinTableHDU.from_columns([fits.Column("a", "E", array=[1])]), "a table"),
        (fits.PrimaryHDU(), "no 2-D image"),
    ],
)
def test_what_is_no_image_is_refused_with_the_cause(tmp_path, hdu, cause):
    hdu.writeto(tmp_path / "a.fits")
    error = refusal(tmp_path / "a.fits")
    assert cause in str(error)
    assert not isinstance(error, IncompleteFrameError)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_huge_claim_is_refused_and_not_awaited(tmp_path, pack):
    cards = {"SIMPLE": True, "BITPIX": -32, "NAXIS": 2, "NAXIS1": 10**5, "NAXIS2": 10**5}
    (tmp_path / "a.fits").write_bytes(pack(fits.Header(cards).tostring().encode()))
    error = refusal(tmp_path / "a.fits")
    assert "limit" in str(error)
    assert not isinstance(error, IncompleteFrameError)


def test_other_files_are_refused(tmp_path):
    (tmp_path / "page.fits").write_text("<html>Not found</html>")
    assert "not a FITS file" in str(refusal(tmp_path / "page.fits"))
    assert "No such file" in str(refusal(tmp_path / "gone.fits"))
    assert "not a regular file" in str(refusal(tmp_path))


def test_random_damage_gives_pixels_or_a_frame_error(tmp_path):
    path, rng, refused = tmp_path / "a.fz", np.random.default_rng(1), 0
    fits.HDUList([fits.PrimaryHDU(), fits.CompImageHDU(PIXELS)]).writeto(path)
    sound = np.frombuffer(path.read_bytes(), np.uint8)
    for _ in range(100):
        damaged = sound.copy()
        damaged[rng.integers(0, 5760, 6)] = rng.integers(0, 256, 6)
        path.write_bytes(damaged.tobytes())
        try:
            with open_frame(path, PipelineSettings()) as frame:
                assert frame.rows(0, frame.image.shape[0]).ndim == 2
        except FrameError:
            refused += 1
    assert 0 < refused < 100


def test_hdu_chooses_among_images(tmp_path):
    path = tmp_path / "a.fits"
    fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(PIXELS), fits.ImageHDU(PIXELS.T)]).writeto(path)
    np.testing.assert_array_equal(read(path, 2), PIXELS.T)
    assert "these are: 1, 2" in str(refusal(path, 0))
    assert "these are: 1, 2" in str(refusal(path, 9))


@pytest.mark.parametrize("rows", [1, 40])
def test_a_bad_pixel_mask_blanks_its_pixels(plain, tmp_path, rows):
    mask = np.zeros((rows, 50), np.uint8)
    mask[-1, 7] = 4
    fits.writeto(tmp_path / "mask.fits", mask)
    with open_frame(plain, PipelineSettings(bad_pixel_mask=tmp_path / "mask.fits")) as frame:
        blank = np.isnan(frame.rows(10, 40))
    np.testing.assert_array_equal(blank, np.broadcast_to(mask, (40, 50))[10:] > 0)


def test_a_mask_of_another_shape_is_refused(plain, tmp_path):
    fits.writeto(tmp_path / "mask.fits", np.zeros((5, 5)))
    settings = PipelineSettings(bad_pixel_mask=tmp_path / "mask.fits")
    with pytest.raises(FrameError, match=r"mask\.fits has \(5, 5\)"), open_frame(plain, settings):
        pass


def test_frames_are_known_by_suffix_in_any_case():
    frames = ["a.fits", "a.FIT", "a.Fts", "a.fits.gz", "a.FITS.BZ2", "a.fits.fz", "a.fz"]
    others = ["a.txt", "a.gz", "a.fits.part", ".a.fits", "._a.fits", "fits", "a.fits.tmp"]
    assert list(filter(is_frame_name, frames + others)) == frames


def test_a_real_colour_cube_is_the_sum_of_its_planes(samples):
    path = samples / "frames/formats/rgb_cube_tilecompressed.fz"
    with open_image(path) as image:
        assert np.allclose(image.rows(5, 20), fits.getdata(path)[:, 5:20].sum(axis=0, dtype=float))
