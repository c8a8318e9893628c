"""Made-up results."""

from dataclasses import replace

from ilmt_streaks.pipeline.results import FrameResult, Passage


def passage(**changes):
    ends = {"x0": 1.0, "y0": 2.0, "x1": 200.0, "y1": 90.0, "end0": "edge", "end1": "inside"}
    return replace(Passage(**ends, snr=20.0, fwhm_px=3.0, flux=900.0, flux_err=45.0), **changes)


def frame_result(path, **changes):
    figures = {"fwhm_px": 3.0, "noise": 10.0, "masked_fraction": 0.01, "threshold_snr": 6.0}
    result = FrameResult(
        path=str(path), hdu=0, shape=(256, 256), instrument="generic", seconds=0.1, **figures
    )
    return replace(result, **changes)
