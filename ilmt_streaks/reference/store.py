"""The earlier nights of a place on the sky: read as one image, and added to a frame at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from ilmt_streaks.imaging.arrays import Image, Mask, Vector
from ilmt_streaks.reference import combine
from ilmt_streaks.reference.blocks import Block, Member, Visit, count_passes
from ilmt_streaks.reference.folder import Folder
from ilmt_streaks.reference.grid import Box, Grid, Overlap
from ilmt_streaks.reference.register import SkyImage, Warp, align, lattice, resample

MIN_GAP_SHARE = 0.05  # of a block: a smaller gap is not worth reading another filter for
MEMORY_NIGHTS = 8  # of each half; older ones fade, since stars move and vary
WANDER_PX = 100  # a WCS is right to this: more than the ILMT's centre has moved in two years
MIN_STARS = 10  # to align later frames by
MAX_UNMATCHED_SHARE = 0.25  # of a frame: with more of it in the store, its stars must match
CLOUDED_WEIGHT = 1 / 3  # of the usual night's: the frame has lost 0.6 magnitudes
CLOUDED_RATIO = 1.6  # between the clearest and the dimmest ninth of a frame
_STARS_PER_NINTH = 15  # then their colours move the median by under 10%


class RefusedError(Exception):
    """The frame would make the reference worse."""


@dataclass(frozen=True, eq=False)
class Place:
    """Where some rows of a frame are thought to lie."""

    grid: Grid
    filter: str
    shape: tuple[int, int]
    points: Vector
    """The `lattice` of `shape`, in the grid's pixels."""
    margin_px: float
    """How far off they may be."""

    @cached_property
    def box(self) -> Box:
        return Box.around(self.points, self.margin_px)

    @property
    def hint(self) -> Warp:
        """Map the frame's pixels to the box's."""
        return Warp.through(self.shape, lattice(self.shape), self.points - self.box.origin)

    @cached_property
    def inner_blocks(self) -> set[str]:
        """Return the blocks that the frame reaches even if it is some way off."""
        inset_px = min(WANDER_PX, np.ptp(self.points, axis=0).min() / 2)
        return {each.name for each in self.grid.overlaps(Box.around(self.points, -inset_px))}


class Stack(NamedTuple):
    image: SkyImage
    """On the place's box."""
    members: list[Member]
    nights: int
    """In the midst of the place, in the first filter that has any there."""


def read(folder: Folder, place: Place, without: Sequence[Visit] = ()) -> Stack | None:
    """Read all that the store has of a place, but for the exposures of `without`.

    Other filters stand in where the place's own has not been. Elsewhere the stars' colours would
    cost as much as their depth gains.
    """
    others = [each for each in folder.filters(place.grid) if each != place.filter]
    return _mosaic(folder, place, [place.filter, *others], without)


def holds(folder: Folder, place: Place, visit: Visit) -> bool:
    """Return whether each block in the midst of the place has the visit. Reads no pixels."""
    members = (folder.members(place.grid, place.filter, name) for name in place.inner_blocks)
    return all(any(visit.repeats(each.visit) for each in block) for block in members)


def add(
    folder: Folder, place: Place, visit: Visit, frame: SkyImage, binning: int, max_gb: float
) -> bool:
    """Add a frame whose pixels are binned by `binning`. False if it was in the store already.

    Raises `RefusedError`, or `OSError` if the store cannot be written.
    """
    if len(frame.stars) < MIN_STARS:
        raise RefusedError("it shows too few stars")
    binned = (lattice(place.shape) - (binning - 1) / 2) / binning
    hint = Warp.through(frame.values.shape, binned, place.points - place.box.origin)
    with folder.locked():
        try:
            new = _on_grid(frame, hint, place.box, read(folder, place))
        except RefusedError:
            if not _forget_unconfirmed(folder, place, visit):
                raise
            new = _on_grid(frame, hint, place.box, read(folder, place))
        stale = np.zeros(place.box.shape, bool)
        if own := _mosaic(folder, place, [place.filter], []):
            _check_clear(new, own)
            fresh, stale = combine.transients(new, own.image), combine.transients(own.image, new)
            new, stale = combine.without(new, fresh & ~stale), stale & ~fresh
        half = _half_for(visit, own.members if own else [])
        blocks = {}
        # The inner blocks last, so that `holds` is true only of an update that was finished.
        overlaps = place.grid.overlaps(place.box)
        for overlap in sorted(overlaps, key=lambda each: each.name in place.inner_blocks):
            if new.inverse_variance[overlap.in_box].any():
                old = folder.read(place.grid, place.filter, overlap.name) or Block.empty()
                if not any(visit.repeats(each.visit) for each in old.members):
                    blocks[overlap.name] = _updated(old, overlap, new, stale, visit, half)
        folder.write(place.grid, place.filter, blocks, max_gb)
    return bool(blocks)


def _forget_unconfirmed(folder: Folder, place: Place, visit: Visit) -> bool:
    """Drop the blocks of a place that rest on one other exposure. Return whether there were any.

    Of two frames that do not match, either may be misplaced. The later is kept, so that a wrong
    one lasts only until the next frame, and two that agree last for good.
    """
    names = [overlap.name for overlap in place.grid.overlaps(place.box)]
    blocks = [(filter_, name) for filter_ in folder.filters(place.grid) for name in names]
    members = {block: folder.members(place.grid, *block) for block in blocks}
    inner = [
        each for (_, name), its in members.items() if name in place.inner_blocks for each in its
    ]
    if count_passes(inner) > 1 or any(visit.shares_exposure(each.visit) for each in inner):
        return False
    unconfirmed = [block for block, its in members.items() if count_passes(its) == 1]
    for block in unconfirmed:
        folder.remove(place.grid, *block)
    return bool(unconfirmed)


def _mosaic(
    folder: Folder, place: Place, filters: Sequence[str], without: Sequence[Visit]
) -> Stack | None:
    """Join the filters' images, so that each fills what those before it leave empty."""
    values, weight = np.zeros((2, *place.box.shape), np.float32)
    members: list[Member] = []
    nights = 0
    for filter_ in filters:
        inner: list[Member] = []
        for overlap in place.grid.overlaps(place.box):
            gaps = weight[overlap.in_box] == 0
            if gaps.mean() > MIN_GAP_SHARE and (
                block := folder.read(place.grid, filter_, overlap.name)
            ):
                total, own, used = _sum_of_halves(block, overlap, without)
                np.divide(total, own, out=values[overlap.in_box], where=gaps & (own > 0))
                np.copyto(weight[overlap.in_box], own, where=gaps)
                members += used
                inner += used * (overlap.name in place.inner_blocks)
        nights = nights or count_passes(inner)
    if not members:
        return None
    image = SkyImage(values, weight, fmean(each.fwhm_px for each in members))
    return Stack(image, members, max(nights, 1))


def _sum_of_halves(
    block: Block, overlap: Overlap, without: Sequence[Visit]
) -> tuple[Image, Image, list[Member]]:
    """Return the weighted sum, weight and members of the halves that lack these visits."""
    rows, columns = overlap.in_block
    free = block.rows_without(without)
    weights = block.inverse_variance[:, rows, columns] * free[:, rows, None]
    used = [each for each in block.members if free[each.half, slice(*each.rows)].mean() > 0.5]
    return (weights * block.values[:, rows, columns]).sum(axis=0), weights.sum(axis=0), used


def _on_grid(frame: SkyImage, hint: Warp, box: Box, known: Stack | None) -> SkyImage:
    """Align and scale a frame to what is known. The first frame of a place sets both."""
    points = lattice(frame.values.shape)
    warp = align(frame, known.image, hint) if known else None
    new = resample(frame, Warp.through(box.shape, (warp or hint)(points), points))
    if known is None:
        return new
    if warp and (ratio := combine.flux_ratio(known.image, new)):
        return combine.levelled(new.scaled(ratio), known.image)
    taken = known.image.inverse_variance > 0
    if taken[new.inverse_variance > 0].mean() > MAX_UNMATCHED_SHARE:
        raise RefusedError("its stars do not match the reference's")
    return combine.without(new, taken)


def _check_clear(new: SkyImage, own: Stack) -> None:
    usual = median(each.inverse_variance for each in own.members)
    if (share := _typical(new.inverse_variance) / usual) < CLOUDED_WEIGHT:
        raise RefusedError(f"it is clouded or bright: stars have {share**0.5:.0%} of their S/N")
    places, ratios = combine.flux_ratios(new, own.image)
    if len(ratios):
        ninth = (3 * (places - places.min(axis=0)) // (np.ptp(places, axis=0) + 1)) @ [1, 3]
        groups = [ratios[ninth == number] for number in range(9)]
        levels = [np.median(each) for each in groups if len(each) >= _STARS_PER_NINTH]
        if levels and max(levels) > CLOUDED_RATIO * min(levels):
            raise RefusedError("it is partly clouded")


def _typical(inverse_variance: Image) -> float:
    return float(inverse_variance.max())  # one frame has one noise


def _half_for(visit: Visit, members: Sequence[Member]) -> int:
    """Return the half that has the rest of this scan, or else the one with fewer nights."""
    for member in members:
        if visit.shares_exposure(member.visit):
            return member.half
    return min((0, 1), key=lambda half: count_passes(x for x in members if x.half == half))


def _updated(
    block: Block, overlap: Overlap, new: SkyImage, stale: Mask, visit: Visit, half: int
) -> Block:
    """Add a frame to a block. `stale` marks what the block shows and the frame does not."""
    rows, columns = overlap.in_block
    values, weight = block.values[half, rows, columns], block.inverse_variance[:, rows, columns]
    added = new.inverse_variance[overlap.in_box]
    weight *= ~stale[overlap.in_box]
    if count_passes(each for each in block.members if each.half == half) >= MEMORY_NIGHTS:
        weight[half][added > 0] *= 1 - 1 / MEMORY_NIGHTS
    weight[half] += added
    values += (new.values[overlap.in_box] - values) * (added / combine.nonzero(weight[half]))
    touched = rows.start + np.flatnonzero(added.any(axis=1))
    span = (int(touched[0]), int(touched[-1]) + 1)
    member = Member(visit, half, span, round(new.fwhm_px, 2), _typical(added))
    return replace(block, members=(*block.members, member))
