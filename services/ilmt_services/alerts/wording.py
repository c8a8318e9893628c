"""An alert as a person reads it."""

from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

from ilmt_streaks.store.queue.outbox import Payload
from ilmt_streaks.survey.report.digest import digest_text
from ilmt_streaks.text import printable

_HEADINGS = {"initial": "{}", "update": "updated {}", "retraction": "retracted {}"}
_MOST_LINES = 30  # a screenful; only a flood has more


def title(payload: Payload) -> str:
    if "detection" in payload:
        detection = payload["detection"]
        name = PurePath(detection["path"]).name
        noun = "meteor" if detection.get("kind") == "meteor" else "track"
        heading = _HEADINGS[payload["type"]].format(noun).capitalize()
        line = f"{heading} of S/N {detection['snr']:.1f} in {name}"
    elif "health" in payload:
        line = f"ilmt-streaks health: {payload['health']['kind'].replace('_', ' ')}"
    else:
        line = f"ilmt-streaks: {payload['digest']['summary']}"
    return printable(line)


def body(payload: Payload, room: int | None = None) -> str:
    """Lines are left off the end until it fits in `room` characters; the alert's id stays."""
    lines = [printable(line) for line in _lines(payload)]
    for kept in range(min(len(lines), _MOST_LINES), 0, -1):
        rest = [f"... and {len(lines) - kept} more"] if kept < len(lines) else []
        text = "\n".join([*lines[:kept], *rest, f"Alert {payload['alert_id']}"])
        if room is None or len(text) <= room:
            break
    return text


def _lines(payload: Payload) -> Iterator[str]:
    if "detection" in payload:
        yield from _detection_lines(payload["detection"])
        if "replaces" in payload:
            yield f"Replaces detections: {', '.join(map(str, payload['replaces']))}"
    elif "health" in payload:
        yield payload["health"]["message"]
    elif payload["digest"]["kind"] == "night":
        yield from digest_text(payload["digest"]).splitlines()
    else:
        for each in payload["digest"]["alerts"]:
            yield f"{title(each)}. {next(_lines(each))}"


def _detection_lines(detection: Mapping[str, Any]) -> Iterator[str]:
    yield (
        "Detection {id}: S/N {snr:.1f}, {length_px:.0f} px from ({x0:.0f}, {y0:.0f}) "
        "to ({x1:.0f}, {y1:.0f})"
    ).format_map(detection)
    # Each line is given only if its first field is known. An alert of an older version lacks some.
    for field, line in {
        "utc_earliest": "Time: between {utc_earliest} and {utc_latest}",
        "ra0_deg": "ICRS: {ra0_deg:.4f} {dec0_deg:+.4f} to {ra1_deg:.4f} {dec1_deg:+.4f}",
        "reliability": "Reliability: {reliability:.2f}",
        "kind": "Kind: {kind}",
        "defocus_range_km": "Range from its width: {defocus_range_km:.0f} km",
        "correlation": "Identity: {correlation}",
        "correlation_reason": "Note: {correlation_reason}",
        "norad_id": "Catalogue number: {norad_id}",
        "object_name": "Object: {object_name}",
        "magnitude": "Magnitude: {magnitude:.1f}",
        "size_m": "Size: about {size_m:.2g} m",
        "passage_id": "Passage: {passage_id}",
        "rejected": "Rejected: {rejected}",
        "track_key": "Key: {track_key}",
    }.items():
        if detection.get(field) is not None:
            yield line.format_map(detection)
    for each in detection["candidates"] or ():
        yield f"Candidate: {each['norad_id']} {each['object_name'] or ''}".rstrip()
    if detection["position_source"] == "clock":
        yield "The position is rough: it comes from the clock alone"
    if detection["flags"]:
        yield f"Flags: {', '.join(detection['flags'])}"
    yield f"Frame: {detection['path']}"
