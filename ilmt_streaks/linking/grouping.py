"""Sort detections into passages.

Whether two detections are linked depends on them and their frames alone, and a passage is all that
links connect. So the order in which frames came cannot matter.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from ilmt_streaks.linking.copies import are_copies, best_copy
from ilmt_streaks.linking.motion import cross_two_ccds, longest_step_s, motion_between
from ilmt_streaks.linking.seen import Seen, share_a_site

_LONGEST_SCAN = timedelta(hours=1)


@dataclass(frozen=True)
class Group:
    """The detections of one passage."""

    members: tuple[Seen, ...]
    listed: tuple[Seen, ...]
    """The best of each set of copies, in order of time: one for each exposure and CCD."""

    @property
    def lead(self) -> Seen:
        """The detection that stands for the passage in alerts and statistics: the strongest."""
        return max(self.listed, key=lambda each: each.track.snr)


def start_of(seen: Seen) -> datetime | None:
    """Return when the detection's frame began, by the best clock that is known for it."""
    start_utc = seen.frame.start_utc
    return start_utc and start_utc + timedelta(seconds=seen.clock_shift_s or 0)


def reach_of(seen: Seen) -> timedelta:
    """Return how far from the start of its own frame that of a linked detection can lie."""
    if seen.frame.scan_start_utc:
        return _LONGEST_SCAN
    return timedelta(seconds=longest_step_s(seen.frame.exposure_s or 0))


def are_linked(first: Seen, second: Seen) -> bool:
    """Tell whether two detections, given in either order, are directly of one passage."""
    first, second = sorted((first, second), key=_order)
    if _are_copies(first, second):
        return True
    stare = not (first.frame.scan_start_utc or second.frame.scan_start_utc)
    if not (stare and _are_comparable(first, second)):
        return False
    return cross_two_ccds(first, second) or motion_between(first, second) is not None


def group_detections(detections: Sequence[Seen]) -> list[Group]:
    """Return the passages that these detections make."""
    groups = []
    for members in _connected(detections, are_linked):
        best = [best_copy(copies) for copies in _connected(members, _are_copies)]
        groups.append(Group(tuple(members), tuple(sorted(best, key=_order))))
    return groups


def neighbours_in_time(detections: Sequence[Seen]) -> Iterator[tuple[Seen, Seen]]:
    """Yield each pair that is near enough in time to be linked, with the earlier one first."""
    timed = [(start, each) for each in sorted(detections, key=_order) if (start := start_of(each))]
    for index, (start, earlier) in enumerate(timed):
        for later_start, later in timed[index + 1 :]:
            if later_start - start > reach_of(earlier):
                break
            yield earlier, later


def _are_comparable(first: Seen, second: Seen) -> bool:
    """One search does not report one track twice, but a makeshift join leaves its piece."""
    may_be_one = first.frame is not second.frame or first.is_makeshift or second.is_makeshift
    return may_be_one and share_a_site(first.frame, second.frame)


def _are_copies(first: Seen, second: Seen) -> bool:
    return _are_comparable(first, second) and are_copies(first, second)


def _order(seen: Seen) -> tuple[float, str, int, float, float]:
    """Order by time, and then by what a detection is and never by when it was stored."""
    start, frame = start_of(seen), seen.frame
    name = frame.pixels_sha256 or frame.path
    return start.timestamp() if start else 0, name, frame.ccd, seen.track.x0, seen.track.y0


def _connected(
    detections: Sequence[Seen], linked: Callable[[Seen, Seen], bool]
) -> list[list[Seen]]:
    """Return the sets of detections that chains of links connect."""
    set_of = {each: [each] for each in detections}
    for earlier, later in neighbours_in_time(detections):
        if set_of[earlier] is not set_of[later] and linked(earlier, later):
            absorbed = set_of[later]
            set_of[earlier] += absorbed
            set_of.update(dict.fromkeys(absorbed, set_of[earlier]))
    return [members for each, members in set_of.items() if members[0] is each]
