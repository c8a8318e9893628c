"""Work out the passages afresh where detections have changed, and store what differs."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sqlalchemy import Connection, RowMapping, delete, func, insert, select, update

from ilmt_streaks.linking import camera
from ilmt_streaks.linking.conclusions import conclude
from ilmt_streaks.linking.grouping import Group, are_linked, group_detections, reach_of, start_of
from ilmt_streaks.linking.seen import Seen
from ilmt_streaks.pipeline.joining import same_track
from ilmt_streaks.pipeline.results import Passage
from ilmt_streaks.store.db.columns import one_of
from ilmt_streaks.store.db.tables import detections, frames, passages, searches, verdicts
from ilmt_streaks.store.passages.camera_lines import mark_camera_lines
from ilmt_streaks.store.passages.standing import StandingTracks, starts_between

# A key's bins are far wider than a line's errors, so that a second search gives the same key.
_KEY_ANGLE_DEG = 2
_KEY_OFFSET_PX = 32
_VOUCHING = ("real", "orbital", "meteor")

_PASSAGES = select(passages, verdicts.c.verdict).outerjoin(
    verdicts, verdicts.c.id == passages.c.verdict_id
)


@dataclass
class Changes:
    """The ids of the detections that one transaction has touched."""

    fresh: list[int] = field(default_factory=list)
    """Those that stand, and are new or have changed."""
    gone: list[int] = field(default_factory=list)
    """Those that no longer stand."""

    def __add__(self, other: "Changes") -> "Changes":
        return Changes(self.fresh + other.fresh, self.gone + other.gone)


def regroup(connection: Connection, changes: Changes, *, tell: bool = True) -> None:
    """Bring the passages up to date. Call this in the transaction that made the changes.

    With `tell`, the passages concerned are marked for the planning of alerts. One that turns out
    to be the camera's is always marked, so that its alerts are taken back.
    """
    if not (changes.fresh or changes.gone):
        return
    reclassed = mark_camera_lines(connection, changes.fresh, changes.gone)
    standing = StandingTracks(connection)
    fresh = standing.where(one_of(detections.c.id, changes.fresh + reclassed))
    linked = [other.id for each in fresh for other in _linked_to(each, standing)]
    touched = [*changes.fresh, *changes.gone, *reclassed, *linked]
    passage_ids = passages_of(connection, touched)
    members = standing.where(one_of(detections.c.passage_id, passage_ids))
    writer = _Writer(connection, standing.rows, passage_ids)
    for group in _groups(list(dict.fromkeys(members + fresh)), standing.rows):
        writer.store(group)
    to_tell = touched if tell else reclassed
    marked = passages_of(connection, to_tell + [each.id for each in members if tell])
    connection.execute(update(passages).where(one_of(passages.c.id, marked)).values(untold=True))


def passages_of(connection: Connection, detection_ids: Collection[int]) -> set[int]:
    """Return the ids of the passages that these detections are in, or were in when they stood."""
    query = select(detections.c.passage_id).where(one_of(detections.c.id, detection_ids))
    return set(connection.scalars(query.where(detections.c.passage_id.is_not(None))))


def succeed(connection: Connection, detection_id: int, piece_ids: Collection[int] = ()) -> None:
    """Put a new track into the passage of those whose place it takes.

    They are its pieces, and the tracks that earlier searches of its frame found on its line.
    """
    earlier_ids = [*piece_ids, *_found_before(connection, detection_id)]
    if not (passage_ids := sorted(passages_of(connection, earlier_ids))):
        return
    _merge(connection, passage_ids)
    heir = update(detections).filter_by(id=detection_id)
    connection.execute(heir.values(passage_id=passage_ids[0]))


def _found_before(connection: Connection, detection_id: int) -> list[int]:
    found = select(detections, *searches.c["frame_id", "ccd"]).join(searches)
    new = connection.execute(found.where(detections.c.id == detection_id)).mappings().one()
    same_ccd = (searches.c.frame_id == new.frame_id) & (searches.c.ccd == new.ccd)
    lapsed = found.where(same_ccd, detections.c.lapsed, detections.c.passage_id.is_not(None))
    rows = connection.execute(lapsed).mappings()
    return [row.id for row in rows if same_track(Passage.from_row(row), Passage.from_row(new))]


def _merge(connection: Connection, passage_ids: Sequence[int]) -> None:
    """Fold passages into the first of them, which gets the latest of their verdicts."""
    kept, *others = passage_ids
    if not others:
        return
    latest = select(func.max(passages.c.verdict_id)).where(passages.c.id.in_(passage_ids))
    verdict_id = connection.scalar(latest)
    connection.execute(update(passages).filter_by(id=kept).values(verdict_id=verdict_id))
    moved = update(detections).where(detections.c.passage_id.in_(others))
    connection.execute(moved.values(passage_id=kept))
    connection.execute(delete(passages).where(passages.c.id.in_(others)))


def _linked_to(seen: Seen, standing: StandingTracks) -> list[Seen]:
    start, reach = start_of(seen), reach_of(seen)
    if start is None or standing.rows[seen.id].on_camera:
        return []
    nearby = standing.where(starts_between(start - reach, start + reach))
    return [each for each in nearby if are_linked(seen, each)]


def _groups(tracks: Sequence[Seen], rows: Mapping[int, RowMapping]) -> list[Group]:
    """Return the groups, oldest first. A line of the camera is linked with nothing."""
    groups = [Group((each,), (each,)) for each in tracks if rows[each.id].on_camera]
    groups += group_detections([each for each in tracks if not rows[each.id].on_camera])
    return sorted(groups, key=lambda group: min(each.id for each in group.members))


class _Writer:
    """Gives each group a passage, and writes what follows from it into the group's detections."""

    def __init__(
        self, connection: Connection, rows: Mapping[int, RowMapping], passage_ids: Collection[int]
    ) -> None:
        self._connection = connection
        self._rows = rows
        found = connection.execute(_PASSAGES.where(one_of(passages.c.id, passage_ids)))
        self._before = {row.id: row for row in found}
        self._taken: set[int] = set()

    def store(self, group: Group) -> None:
        passage_id = self._passage_for(group)
        passage = self._connection.execute(_PASSAGES.where(passages.c.id == passage_id)).one()
        shared = {
            "passage_id": passage_id,
            "track_key": passage.track_key,
            "verdict": passage.verdict,
        }
        lead = group.lead
        for seen, track in conclude(group, passage.verdict).items():
            row = self._rows[seen.id]
            is_rejected = row.on_camera and passage.verdict not in _VOUCHING
            shown = replace(track, rejected=camera.REASON) if is_rejected else track
            values = shared | _shown_values(row, seen.track, shown)
            values |= {"listed": seen in group.listed, "leads": seen is lead and not is_rejected}
            if any(row[name] != value for name, value in values.items()):
                self._connection.execute(update(detections).filter_by(id=seen.id).values(values))
        # A retraction shows the row that was alerted, which may no longer stand.
        outdated = detections.c.verdict.is_distinct_from(passage.verdict)
        others = update(detections).filter_by(passage_id=passage_id).where(outdated)
        self._connection.execute(others.values(verdict=passage.verdict))

    def _passage_for(self, group: Group) -> int:
        """Return the oldest passage of the group's members that no other group has taken.

        If there is none, make one. Either way it gets the latest verdict of any member's passage.
        """
        ancestors = {self._rows[each.id].passage_id for each in group.members} - {None}
        free = sorted(ancestors - self._taken)
        self._taken.update(free)
        verdict_ids = filter(None, (self._before[each].verdict_id for each in ancestors))
        keys = filter(None, (self._before[each].track_key for each in free))
        values = {
            "verdict_id": max(verdict_ids, default=None),
            "track_key": next(keys, None) or self._new_key(group.lead),
        }
        if not free:
            added = insert(passages).returning(passages.c.id)
            passage_id: int = self._connection.execute(added, values).scalar_one()
            return passage_id
        _merge(self._connection, free)
        self._connection.execute(update(passages).filter_by(id=free[0]).values(values))
        return int(free[0])

    def _new_key(self, seen: Seen) -> str:
        """Make a key from the pixels and the line alone, so that any database gives the same."""
        track, (rows, columns) = seen.track, seen.frame.shape
        angle_deg = (track.angle_deg + _KEY_ANGLE_DEG / 2) % 180 - _KEY_ANGLE_DEG / 2
        x, y = (track.x0 + track.x1 - columns) / 2, (track.y0 + track.y1 - rows) / 2
        offset_px = y * math.cos(math.radians(angle_deg)) - x * math.sin(math.radians(angle_deg))
        line = f"{round(angle_deg / _KEY_ANGLE_DEG)}{round(offset_px / _KEY_OFFSET_PX):+}"
        checksum = select(func.coalesce(frames.c.pixels_sha256, frames.c.sha256)).join(searches)
        checksum = checksum.where(searches.c.id == self._rows[seen.id].search_id)
        key = f"{self._connection.execute(checksum).scalar_one()[:16]}-{line}"
        while self._connection.scalar(select(passages.c.id).filter_by(track_key=key).limit(1)):
            key += "b"  # A fainter track close beside another.
        return key


def _shown_values(row: RowMapping, measured: Passage, shown: Passage) -> dict[str, Any]:
    """Return the columns that make a row read as `shown`, and keep aside what they replace."""
    if shown == measured and not row.measured:
        return {}
    own, new = measured.as_row(), shown.as_row()
    replaced = {name: value for name, value in own.items() if new[name] != value}
    names = {*replaced, *(row.measured or ())}
    stored = Passage.from_row(row).as_row()
    changed = {name: new[name] for name in names if new[name] != stored[name]}
    return changed | {"measured": replaced or None}
