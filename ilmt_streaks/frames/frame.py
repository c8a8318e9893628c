"""An open frame: its pixels, ready to search, and what its instrument's profile knows of it."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from ilmt_streaks.frames.bad_pixels import QualityPlane, quality_planes
from ilmt_streaks.frames.errors import CalibrationFrameError, FrameError
from ilmt_streaks.frames.header.section import SkySection, read_section
from ilmt_streaks.frames.ilmt import has_scan_cards, ilmt_observation, is_ilmt, is_raw, scan_of
from ilmt_streaks.frames.image import FitsImage, Pixels, choice_warning, open_image
from ilmt_streaks.frames.observation import Calibration, Observation, generic_observation
from ilmt_streaks.frames.ramp import ramp_slopes, remove_ramp
from ilmt_streaks.frames.settings import MAX_APERTURE_M, FrameSettings

MAX_COLUMNS = 16_384  # windows bound the rows searched at once; this bounds the rest
_LEAST_APERTURE_M = 0.02  # a smaller APTDIA was written in metres or inches
# As cameras write them, without spaces: Bias Frame, zero, DARK, Flat Field, skyflat, Master Dark.
_CALIBRATION = re.compile(
    r"(master|super)?(sky|dome|lamp|twilight|twi)?(bias|zero|offset|dark|flat)+(field)?(frame)?s?"
)
_SKY = re.compile(r"light(frame)?|object|science")


@dataclass(frozen=True, kw_only=True)
class Frame:
    image: FitsImage
    instrument: Literal["ilmt", "generic"]
    observation: Observation
    filter: str | None
    mask: FitsImage | None
    section: SkySection
    """These pixels saw the sky. The others are overscan."""
    bad_columns: tuple[int, ...] = ()
    planes: tuple[QualityPlane, ...] = ()
    warnings: tuple[str, ...] = ()
    aperture_m: float | None = None
    obstruction: float | None = None
    calibration: Calibration | None = None
    star_fit: str | None = None
    """What the stars gave, as JSON from which the frame can be calibrated again."""

    @property
    def centre(self) -> tuple[float, float]:
        """Return the x and y of the image's centre."""
        return (self.image.shape[1] - 1) / 2, (self.image.shape[0] - 1) / 2

    def rows(self, start: int, stop: int) -> Pixels:
        """Read rows, with the ramp removed, and with NaN at bad pixels and in the overscan."""
        pixels = self.image.rows(start, stop)
        if start < self.observation.ramp_rows:
            remove_ramp(pixels, start, self._ramp_slopes, self.observation.ramp_rows)
        if self.mask:
            bad = self.mask.rows(0, 1) if self.mask.shape[0] == 1 else self.mask.rows(start, stop)
            np.copyto(pixels, np.nan, where=bad != 0)
        pixels[:, self.bad_columns] = np.nan
        for plane in self.planes:
            pixels[plane.bad(start, stop)] = np.nan
        sky_rows, sky_columns = self.section
        pixels[: max(sky_rows.start - start, 0)] = np.nan
        pixels[max(sky_rows.stop - start, 0) :] = np.nan
        pixels[:, : sky_columns.start] = pixels[:, sky_columns.stop :] = np.nan
        return pixels

    @cached_property
    def _ramp_slopes(self) -> Pixels:
        return ramp_slopes(self.image, self.observation.ramp_rows)


@contextmanager
def open_frame(path: Path, settings: FrameSettings) -> Iterator[Frame]:
    """Open a file and read its header. `Frame.rows` reads the pixels. Raises `FrameError`."""
    with ExitStack() as stack:
        image = stack.enter_context(open_image(path, settings.hdu))
        if settings.skip_calibration_frames:
            _refuse_calibration(image)
        recognised = settings.instrument == "auto" and is_ilmt(image, settings.ilmt)
        ilmt = recognised or settings.instrument == "ilmt"
        raw = ilmt and is_raw(image.cards)
        if raw:
            image = scan_of(image, settings.ilmt)
        if image.shape[1] > MAX_COLUMNS:
            raise FrameError(f"{path}: has {image.shape[1]} columns; the limit is {MAX_COLUMNS}")
        mask = None
        if settings.bad_pixel_mask:
            mask = _open_mask(settings.bad_pixel_mask, image, stack)
        chosen = settings.keywords.filter
        section = read_section(image.cards, image.shape, settings.keywords.section)
        planes, warnings = quality_planes(image, settings.bad_bits)
        if image.other_images and not isinstance(settings.hdu, int):
            warnings.append(choice_warning(image))
        yield Frame(
            image=image,
            instrument="ilmt" if ilmt else "generic",
            observation=ilmt_observation(image, settings.keywords, settings.ilmt)
            if ilmt
            else _generic_observation(image, settings),
            filter=image.cards.text(*([chosen] if chosen else ["FILTER", "FILTER1", "FILTER01"])),
            mask=mask,
            section=SkySection.whole(image.shape) if ilmt else section,
            bad_columns=settings.ilmt.bad_columns if raw else (),
            planes=tuple(planes),
            warnings=tuple(warnings),
            aperture_m=settings.aperture_m
            or (settings.ilmt.aperture_m if ilmt else _stated_aperture_m(image)),
            obstruction=settings.ilmt.obstruction
            if ilmt and settings.obstruction is None
            else settings.obstruction,
        )


def _generic_observation(image: FitsImage, settings: FrameSettings) -> Observation:
    """Read the header of a staring telescope, and doubt its times if it may be the ILMT's."""
    observation = generic_observation(image, settings.keywords, settings.site)
    if settings.instrument == "auto" and has_scan_cards(image, settings.ilmt):
        doubt = "TELESCOP is not the ILMT, but the other cards are its own; name the --instrument"
        return replace(observation, scan_doubt=doubt)
    return observation


def _refuse_calibration(image: FitsImage) -> None:
    """Refuse a bias, dark or flat. If its two cards disagree, search it: that costs less."""
    texts = {card: image.cards.text(card) or "" for card in ("IMAGETYP", "OBSTYPE")}
    words = {card: re.sub("[^a-z]", "", text.lower()) for card, text in texts.items()}
    card = next((card for card, word in words.items() if _CALIBRATION.fullmatch(word)), None)
    if card and not any(map(_SKY.fullmatch, words.values())):
        raise CalibrationFrameError(f"{image.path}: a calibration frame ({card} = {texts[card]})")


def _stated_aperture_m(image: FitsImage) -> float | None:
    """Read APTDIA, which is in millimetres."""
    aperture_m = (image.cards.positive("APTDIA") or 0) / 1000
    return aperture_m if _LEAST_APERTURE_M <= aperture_m <= MAX_APERTURE_M else None


def _open_mask(path: Path, image: FitsImage, stack: ExitStack) -> FitsImage:
    try:
        mask = stack.enter_context(open_image(path, may_be_blank=True))
    except FrameError as error:
        raise FrameError(f"{image.path}: its bad-pixel mask is unusable: {error}") from error
    if mask.shape[0] == 1:  # One row marks the scan's columns, along whichever axis they lie.
        mask = mask.laid_out(image.layout._replace(axes_swapped=False))
    else:
        mask = mask.laid_out(image.layout)
    if mask.shape not in (image.shape, (1, image.shape[1])):
        raise FrameError(
            f"{image.path}: has shape {image.shape}, but the bad-pixel mask {path} has {mask.shape}"
        )
    return mask
