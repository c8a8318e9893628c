"""The operators' verdicts, as labels for training."""

from pathlib import Path

from sqlalchemy import Connection

from ilmt_streaks.store.db.tables import detections
from ilmt_streaks.store.db.views import LINES
from ilmt_streaks.training.real_frames import Labels, line_of


def read_verdicts(connection: Connection) -> dict[Path, Labels]:
    """Return the vetted lines of each frame. A frame's other lines are still unknown."""
    labels: dict[Path, Labels] = {}
    vetted = LINES.where(detections.c.verdict.is_not(None), detections.c.listed)
    for row in connection.execute(vetted).mappings():
        own = labels.setdefault(Path(row["path"]).resolve(), Labels(hdu=row["hdu"]))
        if row["hdu"] != own.hdu:  # Only one CCD of a mosaic is trained on.
            continue
        lines = {"artefact": own.artefacts, "unsure": own.doubtful}.get(row["verdict"], own.tracks)
        lines.append(line_of(row))
    return labels
