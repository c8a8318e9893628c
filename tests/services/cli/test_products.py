import json

import numpy as np
from astropy.io import fits

from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.tracks import Track, add_track

WCS_CARDS = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 10.0, "CRVAL2": 20.0}
WCS_CARDS |= {"CRPIX1": 5.0, "CRPIX2": 7.0, "CDELT1": -1e-4, "CDELT2": 1e-4}


def write(path, *tracks):
    image = np.random.default_rng(0).normal(100, 5, (200, 256)).astype(np.float32)
    for track in tracks:
        add_track(image, track, 5)
    path.parent.mkdir(exist_ok=True)
    write_frame(path, image, WCS_CARDS)
    return path


def test_each_searched_frame_gets_a_mask_of_its_own(cli, tmp_path):
    files = [
        write(tmp_path / "a/\N{DEVANAGARI LETTER KA}.fits", Track(0, 20, 255, 120, 100, 3)),
        write(tmp_path / "b/\N{DEVANAGARI LETTER KA}.fits"),
        tmp_path / "missing.fits",
    ]
    assert cli("detect", *files, "--fwhm", 3, "--write-masks", tmp_path / "masks").status == 1
    empty, marked = sorted((tmp_path / "masks").iterdir())
    mask, header = fits.getdata(marked, header=True)
    assert mask.shape == (200, 256) and mask[70, 127] and not mask[130, 127]
    assert {name: header[name] for name in WCS_CARDS} == WCS_CARDS
    assert not fits.getdata(empty).any()


def test_no_mask_overwrites_an_input(cli, tmp_path):
    files = [write(tmp_path / "a.fits"), write(tmp_path / "a.mask.fits")]
    before = files[1].read_bytes()
    assert cli("detect", *files, "--fwhm", 3, "--write-masks", tmp_path).status == 0
    assert files[1].read_bytes() == before and len(list(tmp_path.iterdir())) == 4


def test_mask_that_cannot_be_written_costs_no_result(cli, tmp_path):
    frame = write(tmp_path / "a.fits", Track(0, 20, 255, 120, 100, 3))
    (tmp_path / "masks/a.mask.fits").mkdir(parents=True)
    reply = cli("detect", frame, "--fwhm=3", "--write-masks", tmp_path / "masks", "--format=json")
    assert reply.status == 1 and "cannot write" in reply.err and "a.mask.fits" in reply.err
    assert len(json.loads(reply.out)[0]["detections"]) == 1
    assert len(list((tmp_path / "masks").iterdir())) == 1
