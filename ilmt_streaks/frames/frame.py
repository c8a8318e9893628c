"""An open frame: its pixels, ready to search, and what its instrument's profile knows of it."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from ilmt_streaks.frames.errors import CalibrationFrameError, FrameError
from ilmt_streaks.frames.ilmt import ilmt_observation, is_ilmt
from ilmt_streaks.frames.image import FitsImage, Pixels, open_image
from ilmt_streaks.frames.observation import Calibration, Observation, generic_observation
from ilmt_streaks.frames.ramp import ramp_slopes, remove_ramp
from ilmt_streaks.frames.settings import MAX_APERTURE_M, FrameSettings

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
    aperture_m: float | None = None
    obstruction: float | None = None
    calibration: Calibration | None = None

    @property
    def centre(self) -> tuple[float, float]:
        """x and y."""
        return (self.image.shape[1] - 1) / 2, (self.image.shape[0] - 1) / 2

    def rows(self, start: int, stop: int) -> Pixels:
        """Shape (stop - start, columns), with the ramp removed, and NaN at bad pixels."""
        pixels = self.image.rows(start, stop)
        if start < self.observation.ramp_rows:
            remove_ramp(pixels, start, self._ramp_slopes, self.observation.ramp_rows)
        if self.mask:
            bad = self.mask.rows(0, 1) if self.mask.shape[0] == 1 else self.mask.rows(start, stop)
            np.copyto(pixels, np.nan, where=bad != 0)
        return pixels

    @cached_property
    def _ramp_slopes(self) -> Pixels:
        return ramp_slopes(self.image, self.observation.ramp_rows)


@contextmanager
def open_frame(path: Path, settings: FrameSettings) -> Iterator[Frame]:
    """Raises `FrameError`. No pixels are held: `Frame.rows` reads them."""
    with ExitStack() as stack:
        image = stack.enter_context(open_image(path, settings.hdu))
        if settings.skip_calibration_frames:
            _refuse_calibration(image)
        mask = None
        if settings.bad_pixel_mask:
            mask = _open_mask(settings.bad_pixel_mask, image, stack)
        recognised = settings.instrument == "auto" and is_ilmt(image, settings.ilmt)
        ilmt = recognised or settings.instrument == "ilmt"
        chosen = settings.keywords.filter
        yield Frame(
            image=image,
            instrument="ilmt" if ilmt else "generic",
            observation=ilmt_observation(image, settings.keywords, settings.ilmt)
            if ilmt
            else generic_observation(image, settings.keywords, settings.site),
            filter=image.cards.text(*([chosen] if chosen else ["FILTER", "FILTER1", "FILTER01"])),
            mask=mask,
            aperture_m=settings.aperture_m
            or (settings.ilmt.aperture_m if ilmt else _stated_aperture_m(image)),
            obstruction=settings.ilmt.obstruction
            if ilmt and settings.obstruction is None
            else settings.obstruction,
        )


def _refuse_calibration(image: FitsImage) -> None:
    """A frame whose two cards disagree is searched: that costs less than to lose one."""
    texts = {card: image.cards.text(card) or "" for card in ("IMAGETYP", "OBSTYPE")}
    words = {card: re.sub("[^a-z]", "", text.lower()) for card, text in texts.items()}
    card = next((card for card, word in words.items() if _CALIBRATION.fullmatch(word)), None)
    if card and not any(map(_SKY.fullmatch, words.values())):
        raise CalibrationFrameError(f"{image.path}: a calibration frame ({card} = {texts[card]})")


def _stated_aperture_m(image: FitsImage) -> float | None:
    """APTDIA is in millimetres."""
    aperture_m = (image.cards.positive("APTDIA") or 0) / 1000
    return aperture_m if _LEAST_APERTURE_M <= aperture_m <= MAX_APERTURE_M else None


def _open_mask(path: Path, image: FitsImage, stack: ExitStack) -> FitsImage:
    try:
        mask = stack.enter_context(open_image(path, may_be_blank=True))
    except FrameError as error:
        raise FrameError(f"{image.path}: its bad-pixel mask is unusable: {error}") from error
    if mask.shape not in (image.shape, (1, image.shape[1])):
        raise FrameError(
            f"{image.path}: has shape {image.shape}, but the bad-pixel mask {path} has {mask.shape}"
        )
    return mask
