"""Where a track lies in its stored pictures of the sky, for the detection's page to draw."""

import io
import math
from dataclasses import dataclass

import PIL.Image

from ilmt_streaks.pictures.placing import BAND_FWHM, placing_of
from ilmt_streaks.store.read.queries import Row

_PLAIN_SNR = 2.5  # in each pixel of the picture: the eye finds such a track unaided


@dataclass(frozen=True)
class SkyView:
    """A picture's geometry in its own pixels, with y downwards. A point is x + iy."""

    width: int
    height: int
    centre: complex
    """The zoom goes here: to the middle of what the picture holds of the track."""
    band_transform: str | None = None
    """This SVG transform lays the straightened track, as a unit square, on the picture."""
    is_faint: bool = False


def sky_view(found: Row, png: bytes) -> SkyView:
    """Place a detection in its picture `frame`. One of the first release gives only its size."""
    picture = PIL.Image.open(io.BytesIO(png))
    width, height = picture.size
    if (placing := placing_of(picture)) is None:
        return SkyView(width, height, complex(width, height) / 2)
    x0, y0 = ((each + 0.5) / placing.binning for each in placing.end0_px)
    end0 = complex(x0, height - y0)
    along = complex(found["x1"] - found["x0"], found["y0"] - found["y1"]) / placing.binning
    downwards = 1j * along / abs(along)
    # A bow is measured towards the left of the track, which in the picture is upwards.
    bow = -downwards * (found["bow_px"] or 0) / placing.binning
    points = [end0 + along * step / 100 for step in range(101)]
    shown = [each for each in points if 0 <= each.real <= width and 0 <= each.imag <= height]
    centre = (shown or points)[len(shown) // 2] + bow
    across = downwards * 2 * BAND_FWHM * found["fwhm_px"] / placing.binning
    corner = end0 + bow * 2 / 3 - across / 2
    matrix = " ".join(f"{each.real:.2f} {each.imag:.2f}" for each in (along, across, corner))
    is_faint = found["snr"] / math.sqrt(abs(along)) < _PLAIN_SNR
    return SkyView(width, height, centre, f"matrix({matrix})", is_faint)
