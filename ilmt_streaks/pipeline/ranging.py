"""Each track's range from its width."""

from dataclasses import replace

from ilmt_streaks.detection.defocus import Seeing, fit_defocus
from ilmt_streaks.detection.prepare.star_shape import StarShape
from ilmt_streaks.detection.results import NO_STARS, CrossProfile, Detection, ImageSearch
from ilmt_streaks.frames.frame import Frame
from ilmt_streaks.imaging.pupil import defocus_km_px
from ilmt_streaks.sky import earth
from ilmt_streaks.sky.kinds import LOWEST_ORBIT_KM, range_from_width

SEEING_SCATTER = 0.1  # in the logarithm: a pass of a second is not the stars' mean of a minute
GUESSED_SEEING_SCATTER = 0.3  # where no star could be measured
NOISE_PEAK_SNR = 5.5  # of the best line in a frame of pure noise
_OBSTRUCTIONS = (0.3, 0.0, 0.4, 0.5)  # from a refractor's to a wide-field reflector's
_LOWEST_ZENITH_COSINE = 0.1  # a pointing this low, or under the horizon, means a wrong clock


def with_ranges(search: ImageSearch, frame: Frame, scale_arcsec: float | None) -> ImageSearch:
    """Fill the `defocus_` fields, unless the aperture or the pixel scale is unknown."""
    aperture_m = frame.aperture_m
    if not (search.detections and aperture_m and scale_arcsec):
        return search
    km_px, zenith_cosine = defocus_km_px(aperture_m, scale_arcsec), _zenith_cosine(frame)
    obstructions = _OBSTRUCTIONS if frame.obstruction is None else (frame.obstruction,)
    guessed = not search.star_shape and any(NO_STARS in warning for warning in search.warnings)
    stars = search.star_shape or StarShape.circular(search.fwhm_px)

    def ranged(track: Detection, profile: CrossProfile) -> Detection:
        seeing = Seeing(
            fwhm_px=stars.fwhm_across_px(track.angle_deg),
            moffat_beta=stars.moffat_beta,
            scatter=GUESSED_SEEING_SCATTER if guessed else SEEING_SCATTER,
        )
        fit = fit_defocus(profile, track.fwhm_px, seeing, obstructions, km_px / LOWEST_ORBIT_KM)
        found = range_from_width(fit, aperture_m, km_px, zenith_cosine)
        return replace(
            track,
            defocus_px=found.defocus_px,
            defocus_obstruction=None if found.defocus_px is None else fit.obstruction,
            defocus_range_km=found.range_km,
            defocus_range_min_km=found.min_km,
            defocus_range_max_km=found.max_km,
            defocus_log_odds=found.log_odds * _own_share(track.snr),
        )

    return replace(search, detections=tuple(map(ranged, search.detections, search.profiles)))


def _own_share(snr: float) -> float:
    """Return the factor that discounts the log odds of a track near the noise.

    The search picks the line on which noise best mimics its own filter.
    """
    return max(1 - (NOISE_PEAK_SNR / snr) ** 2, 0.0)


def _zenith_cosine(frame: Frame) -> float | None:
    seen = frame.observation
    if frame.instrument == "ilmt":
        return 1.0
    if not (seen.site and seen.locate and seen.start):
        return None
    rows, columns = frame.image.shape
    sight = earth.sight_lines(seen.locate(columns / 2, rows / 2), seen.start)
    cosine = float(earth.unit(earth.site_position(seen.site, seen.start)) @ sight)
    return cosine if cosine > _LOWEST_ZENITH_COSINE else None
