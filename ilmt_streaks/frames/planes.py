"""Which HDUs of a file are images of the sky, and which are masks and variances of those."""

import re
from collections import defaultdict
from typing import Any, Literal

from astropy.io import fits

from ilmt_streaks.frames.header.cards import Cards

PlaneKind = Literal["mask", "variance", "error", "weight", "other"]

# By a word of the extension's name. The others hold coverage, distortion or parts of a variance.
_KINDS: dict[PlaneKind, str] = {
    "other": "COVERAGE|CON|CTX|SAMP|TIME|AREA|PSF|PSFIMAGE|IMARR|WCSDVARR|POISSON|RNOISE|FLAT",
    "mask": "DQ|DQMASK|MASK|MSK|BPM|FLAGS?|QUALITY",
    "variance": "VAR|VARIANCE",
    "error": "ERR|ERRORS?|UNC|UNCERT|UNCERTAINTY|RMS|SIGMA",
    "weight": "WEIGHTS?|WHT|WGT|IVAR|INVVAR",
}


def is_image(hdu: Any) -> bool:
    """Tell whether an HDU holds pixels in two or more dimensions."""
    kinds = fits.PrimaryHDU | fits.ImageHDU | fits.CompImageHDU
    if not isinstance(hdu, kinds) or isinstance(hdu, fits.GroupsHDU):
        return False
    return len(hdu.shape) >= 2 and min(hdu.shape) > 0


def sky_images(hdus: fits.HDUList) -> list[int]:
    """Return the HDUs that show the sky. In a file of nothing but masks, return those."""
    images = [index for index, hdu in enumerate(hdus) if is_image(hdu)]
    return [index for index in images if _kind(hdus[index]) is None] or images


def planes_of(hdus: fits.HDUList, image: int) -> dict[int, PlaneKind]:
    """Return the HDUs that hold the mask, variance or weight of the image in HDU `image`."""
    images = sky_images(hdus)
    by_kind: dict[PlaneKind, list[int]] = defaultdict(list)
    for index, hdu in enumerate(hdus):
        kind = _kind(hdu) if is_image(hdu) and index not in images else None
        if kind and kind != "other":
            by_kind[kind].append(index)
    return {
        plane: kind
        for kind, planes in by_kind.items()
        for plane in planes
        if _owner(plane, planes, images) == image and hdus[plane].shape == hdus[image].shape
    }


def _owner(plane: int, like_planes: list[int], images: list[int]) -> int:
    """Pair the planes with the images in order, or else each with the image that it follows."""
    if len(like_planes) == len(images):
        return images[like_planes.index(plane)]
    return max((image for image in images if image < plane), default=images[0])


def _kind(hdu: Any) -> PlaneKind | None:
    cards = Cards(hdu.header)
    # Rubin's files give the kind in EXTTYPE. Others add the CCD's name, as in "CCD1.DQ".
    name = f"{cards.text('EXTNAME') or ''} {cards.text('EXTTYPE') or ''}"
    words = re.findall("[A-Z]+", name.upper())
    for kind, names in _KINDS.items():
        if any(re.fullmatch(names, word) for word in words):
            return kind
    return None
