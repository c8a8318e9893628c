"""The reference passes without their pixels; `tests.benchmarks.reference_passes` draws them."""

from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits

from ilmt_streaks.detection.results import Detection, ImageSearch
from ilmt_streaks.frames.frame import open_frame
from ilmt_streaks.pipeline.describe import describe_frame, place_track
from ilmt_streaks.pipeline.identity import identify_passage
from ilmt_streaks.pipeline.predictions import predict_passes
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.sky.catalogue import Catalogue
from ilmt_streaks.sky.catalogue_file import read_catalogue
from tests.pipeline.reference import (
    ZERO_POINT,
    errors,
    inclination_deg,
    moment,
    reference_passes,
    sphere,
)

SETTINGS = PipelineSettings(photometry={"zero_points": {"r": ZERO_POINT}})
SEARCH = ImageSearch(
    detections=(), rejected=(), fwhm_px=7, noise=16, masked_fraction=0, threshold_snr=7
)


@pytest.fixture(scope="module")
def catalogue(samples):
    return Catalogue(read_catalogue(samples / "orbits/catalogue_2022-01-22.3le").records)


def described(reference, path):
    """The strip's fields and the passage, from a file whose pixels are never written."""
    header = fits.PrimaryHDU(np.zeros((1, 4096), np.uint8)).header
    header.update(reference["strip_header"] | {"NAXIS2": 36864})
    with path.open("wb") as stream:
        stream.truncate(stream.write(header.tostring().encode()) + 36864 * 4096)
    fields = {}
    for i, end in enumerate(
        sorted((reference["enters"], reference["leaves"]), key=lambda end: end["x"])
    ):
        kind = "edge" if end["ccd_edge"] == "side" else "inside"
        fields |= {f"x{i}": end["x"], f"y{i}": end["y"], f"end{i}": kind, f"end{i}_err_px": 1.0}
    track = Detection(**fields, snr=300, fwhm_px=7, flux=1e6, flux_err=3e3, cross_err_px=0.1)
    with open_frame(path, SETTINGS) as frame:
        result = describe_frame(frame, SEARCH, SETTINGS)
        return result, place_track(track, frame)


@pytest.mark.parametrize("index", range(8))
def test_each_is_identified_timed_sized_and_predicted(samples, catalogue, tmp_path, index):
    reference = reference_passes(samples)[index]
    frame, passage = described(reference, tmp_path / "strip.fits")
    found = identify_passage(passage, frame, SETTINGS, catalogue)
    assert (found.norad_id, found.correlation_reason) == (reference["norad_id"], None)
    assert abs(found.cross_track_arcmin) < 0.5
    arcsec, late_s, held = errors(found, reference)
    assert (arcsec < 0.2, late_s < 0.15, held) == (True, True, True)
    assert found.height_km == pytest.approx(reference["range_km"] + 2.4, rel=0.002)
    assert found.inclination_deg == inclination_deg(catalogue, reference)
    magnitude, size_m = sphere(reference, 1e6)
    assert found.magnitude == pytest.approx(magnitude, abs=0.01)
    assert found.size_m == pytest.approx(size_m, rel=0.01)

    passes = {each.norad_id: each for each in predict_passes(frame, SETTINGS, catalogue)}
    predicted = passes[reference["norad_id"]]
    assert predicted.sunlit
    assert abs(predicted.utc - moment(reference["enters"])).total_seconds() < 1.5
    assert len(passes) < 15
    assert predict_passes(replace(frame, footprint_deg=()), SETTINGS, catalogue) == ()
