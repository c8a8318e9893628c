"""One passage is one detection, however often it is found.

A detection may take the place of its pieces, of an earlier search's, or of a copy in another frame.
It then gets their key, their verdict and their alerts.
"""

import math
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    RowMapping,
    exists,
    false,
    insert,
    literal,
    select,
    true,
    update,
)

from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.store.db.tables import detections, frames, searches, verdicts
from ilmt_streaks.store.db.views import STANDS_IN_ITS_FRAME
from ilmt_streaks.store.queue import outbox

# One real piece makes a real track, whatever was thought of a fainter piece alone.
_PRECEDENCE = ("real", "meteor", "artefact", "unsure")
# A key's bins are far wider than a line's errors, so that a second search gives the same key.
_KEY_ANGLE_DEG = 2
_KEY_OFFSET_PX = 32

_TRACKS = (
    select(detections)
    .join(searches)
    .where(detections.c.rejected.is_(None))
    .order_by(detections.c.id.desc())
)


def settle(connection: Connection, detection_id: int, piece_ids: Sequence[int] = ()) -> None:
    """Give a track that was just stored its place. `piece_ids` are strongest first."""
    [new] = _tracks(connection, detections.c.id == detection_id)
    search = _search(connection, new.search_id)
    pieces = [_tracks(connection, detections.c.id == each)[0] for each in piece_ids]
    earlier = _in_earlier_searches(connection, new, search)
    listed_before = [row.id for row in earlier if not row.superseded_by]
    _supersede(connection, [*piece_ids, *listed_before], new.id)
    _inherit_verdict(connection, new.id, _by_precedence(pieces) + earlier)
    copies = _in_other_frames(connection, new, search, wins_ties=bool(listed_before))
    keys = (row.track_key for row in (*pieces, *earlier, *(row for row, _ in copies)))
    key = next(filter(None, keys), None) or _new_key(connection, new, search)
    _update(connection, [new.id], track_key=key)
    _choose_among_copies(connection, new.id, copies)


def copies_hidden_by(connection: Connection, frame_id: int) -> list[int]:
    """The detections in other frames that are not listed because this frame's are."""
    own = select(detections.c.id).join(searches).where(searches.c.frame_id == frame_id)
    hidden = detections.c.superseded_by.in_(own.correlate(None)) & (detections.c.is_copy == true())
    return [row.id for row in _tracks(connection, hidden, searches.c.counted == true())]


def choose_again(connection: Connection, copy_ids: Sequence[int]) -> None:
    """Of copies whose better one has gone with its search, and has no heir, list only one."""
    for copy_id in copy_ids:
        for row in _tracks(
            connection, detections.c.id == copy_id, detections.c.superseded_by.is_(None)
        ):
            copies = _in_other_frames(connection, row, _search(connection, row.search_id))
            _choose_among_copies(connection, row.id, copies)


def replaced_by(connection: Connection, detection_id: int) -> list[int] | None:
    """The ids that it has taken the place of; None if it is no news, as a copy is not."""
    [own] = _tracks(connection, detections.c.id == detection_id)
    replaced = [row.id for row in _tracks(connection, detections.c.superseded_by == detection_id)]
    # Two tiles' pieces of a strip's passage share its key. Their seam will join them.
    sibling = _tracks(
        connection,
        detections.c.track_key == own.track_key,
        detections.c.search_id != own.search_id,
        detections.c.superseded_by.is_(None) & (searches.c.counted == true()),
    )
    return None if own.superseded_by or (sibling and not replaced) else sorted(replaced)


def _in_earlier_searches(
    connection: Connection, new: RowMapping, search: RowMapping
) -> list[RowMapping]:
    rows = _tracks(
        connection, searches.c.frame_id == search.frame_id, searches.c.counted == false()
    )
    if not rows:
        return []
    from ilmt_streaks.pipeline.joining import same_track  # Loads scipy, which few calls need.

    passage = Passage.from_row(new)
    return [row for row in rows if same_track(Passage.from_row(row), passage)]


def _in_other_frames(
    connection: Connection, new: RowMapping, search: RowMapping, *, wins_ties: bool = False
) -> list[tuple[RowMapping, bool]]:
    """Each copy, and whether the new detection is the better one."""
    reach = timedelta(seconds=search.exposure_s or 0)
    rows = (
        _tracks(
            connection,
            detections.c.observed_utc.between(new.observed_utc - reach, new.observed_utc + reach),
            detections.c.search_id != new.search_id,
            STANDS_IN_ITS_FRAME & (searches.c.counted == true()),
        )
        if search.start_utc
        else []
    )
    if not rows:
        return []
    from ilmt_streaks.pipeline import copies

    own, found = copies.Seen(Passage.from_row(new), FrameResult.from_row(search)), []
    for row in rows:
        frame = FrameResult.from_row(_search(connection, row.search_id))
        other = copies.Seen(Passage.from_row(row), frame)
        # One without a key is of the first release, whose light curves are not ours.
        if copies.same_passage(other, own) and not (
            row.track_key and copies.may_be_unrelated(other, own)
        ):
            wins = not copies.is_better(other, own) if wins_ties else copies.is_better(own, other)
            found.append((row, wins))
    return found


def _choose_among_copies(
    connection: Connection, new_id: int, copies: Sequence[tuple[RowMapping, bool]]
) -> None:
    listed = [(row, beaten) for row, beaten in copies if not row.superseded_by]
    if better := next((row for row, beaten in listed if not beaten), None):
        losers = [new_id, *(row.id for row, beaten in listed if beaten)]
        _supersede(connection, losers, better.id, is_copy=True)
        _inherit_verdict(connection, better.id, _tracks(connection, detections.c.id.in_(losers)))
        _update(connection, losers, verdict=_verdict(connection, better.id))
    else:
        _supersede(connection, [row.id for row, _ in listed], new_id, is_copy=True)
        _inherit_verdict(connection, new_id, _by_precedence([row for row, _ in copies]))


def _new_key(connection: Connection, new: RowMapping, search: RowMapping) -> str:
    """From the pixels and the line alone, so that another database would give the same one."""
    angle_deg = (new.angle_deg + _KEY_ANGLE_DEG / 2) % 180 - _KEY_ANGLE_DEG / 2
    x, y = (new.x0 + new.x1 - search.shape[1]) / 2, (new.y0 + new.y1 - search.shape[0]) / 2
    offset_px = y * math.cos(math.radians(angle_deg)) - x * math.sin(math.radians(angle_deg))
    line = f"{round(angle_deg / _KEY_ANGLE_DEG)}{round(offset_px / _KEY_OFFSET_PX):+}"
    key = f"{(search.pixels_sha256 or search.sha256)[:16]}-{line}"
    taken = detections.c.search_id == new.search_id
    while connection.scalar(select(exists().where(taken, detections.c.track_key == key))):
        key += "b"  # A fainter track close beside another.
    return key


def _supersede(
    connection: Connection, old_ids: Sequence[int], new_id: int, *, is_copy: bool = False
) -> None:
    if old_ids:
        _update(connection, old_ids, superseded_by=new_id, is_copy=is_copy)
        outbox.hand_over(connection, old_ids, new_id)


def _by_precedence(rows: Sequence[RowMapping]) -> list[RowMapping]:
    return [row for verdict in _PRECEDENCE for row in rows if row.verdict == verdict]


def _inherit_verdict(connection: Connection, heir_id: int, rows: Sequence[RowMapping]) -> None:
    """The first verdict among the rows, with its history, unless the heir has one."""
    source = next((row for row in rows if row.verdict), None)
    if source is None or _verdict(connection, heir_id):
        return
    _update(connection, [heir_id], verdict=source.verdict)
    kept = [each for each in verdicts.c if each.name not in ("id", "detection_id")]
    history = select(literal(heir_id), *kept).where(verdicts.c.detection_id == source.id)
    columns = [verdicts.c.detection_id, *kept]
    connection.execute(insert(verdicts).from_select(columns, history.order_by(verdicts.c.id)))


def _verdict(connection: Connection, detection_id: int) -> str | None:
    verdict: str | None = connection.scalar(select(detections.c.verdict).filter_by(id=detection_id))
    return verdict


def _tracks(connection: Connection, *conditions: ColumnElement[bool]) -> list[RowMapping]:
    """Newest first."""
    return list(connection.execute(_TRACKS.where(*conditions)).mappings())


def _search(connection: Connection, search_id: int) -> RowMapping:
    query = select(searches, *frames.c["path", "sha256", "pixels_sha256"]).join(frames)
    return connection.execute(query.where(searches.c.id == search_id)).mappings().one()


def _update(connection: Connection, ids: Sequence[int], **values: Any) -> None:
    connection.execute(update(detections).where(detections.c.id.in_(ids)).values(values))
