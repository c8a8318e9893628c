"""One exposure in many files, which come in a random order, searched by the real detector."""

import gzip
import hashlib
import os
import shutil
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from unittest.mock import patch

import numpy as np
from astropy.io import fits

from ilmt_streaks.frames.settings import IlmtSettings
from ilmt_streaks.pipeline import process, seams, windows
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.sky import NOISE_ADU, SKY_ADU
from ilmt_streaks.simulation.strips import strip_cards, tile_cards
from ilmt_streaks.simulation.tracks import Track, add_track
from ilmt_streaks.store.read.queries import list_frames
from tests.sky.passes import NIGHT
from tests.store.passages.service import Service
from tests.survey.archive import report_of

SIZE = 320
ILMT = IlmtSettings(ccd_rows=SIZE)
SETTINGS = {"ilmt": ILMT, "detection": {"fwhm_px": 4, "min_snr": 12}}
HOURS = 2 * SIZE * ILMT.row_period_s / 3600
START = NIGHT + timedelta(hours=6)
_MEASURED = ("x0", "y0", "x1", "y1", "snr", "position_source", "night", "kind", "verdict")


class Exposure:
    """Two tiles' worth of a scan. One track crosses their seam, and another lies in the first."""

    def __init__(self, folder, raw_late_s=0.0):
        rng = np.random.default_rng(0)
        strip = rng.normal(SKY_ADU, NOISE_ADU, (2 * SIZE, SIZE)).astype(np.float32)
        add_track(strip, Track(-10, SIZE - 90, SIZE + 10, SIZE + 70, 120, 4), NOISE_ADU)
        add_track(strip, Track(-10, 150, SIZE + 10, 40, 60, 4), NOISE_ADU)
        raw = np.rint(strip * rng.normal(1, 0.005, SIZE) + 500).astype(np.uint16)
        cards = strip_cards(START, strip.shape, ILMT)
        late = strip_cards(START + timedelta(seconds=raw_late_s), strip.shape, ILMT)
        raw_cards = {key: late[key] for key in ("DATE-OBS", "UTSTART", "EXPTIME", "FILTER")}
        self.folder = folder
        folder.mkdir()
        write_frame(folder / "strip.fits", strip, cards)
        write_frame(folder / "raw.fits", raw, raw_cards)
        for number, first in enumerate((0, SIZE)):
            rows, own = slice(first, first + SIZE), tile_cards(cards, first, first + SIZE)
            write_frame(folder / f"tile{number}.fits", strip[rows], own)
            write_frame(folder / f"raw{number}.fits", raw[rows], raw_cards | {"SLCSTART": first})
            packed = gzip.compress((folder / f"tile{number}.fits").read_bytes())
            (folder / f"tile{number}.fits.gz").write_bytes(packed)
            shutil.copy(
                folder / f"tile{number}.fits", misdated := folder / f"misdated{number}.fits"
            )
            fits.setval(misdated, "DATE-OBS", value=f"{START - timedelta(days=5):%F}")
            os.utime(misdated, (1e9, 1e9))  # The mended file is the later one.


@contextmanager
def searching_once():
    """Keep the detector's result for each image, which every order would work out again."""
    found, search = {}, windows.search_image

    def remembered(image, *arguments, **options):
        key = hashlib.sha256(np.ascontiguousarray(image)).digest()
        if key not in found:
            found[key] = search(image, *arguments, **options)
        return found[key]

    def undrawn(passage, *_):
        return passage

    with (
        patch.object(windows, "search_image", remembered),
        patch.object(process, "with_pictures", undrawn),
        patch.object(seams, "with_pictures", undrawn),
        patch.object(process, "preview_png", lambda *_: None),
    ):
        yield


@dataclass(frozen=True)
class Step:
    action: str
    name: str = ""
    target: str = ""


def random_steps(rng, names):
    """Each file comes once. A tile may first come misdated, and a packed copy is deleted again."""
    stories = []
    for name in names:
        story = [Step("copy", name, name)]
        if name.endswith(".gz"):
            continue
        if name.startswith("tile") and rng.random() < 0.5:
            story.insert(0, Step("copy", name.replace("tile", "misdated"), name))
        if f"{name}.gz" in names:
            packed = Step("copy", f"{name}.gz", f"{name}.gz")
            story.insert(rng.randrange(len(story) - 1, len(story) + 1), packed)
            story.append(Step("delete", f"{name}.gz"))
        stories.append(story)
    stories += [[Step("vet")], [Step("restart")], [Step("restart")]]
    steps = []
    while stories := [story for story in stories if story]:
        steps.append(rng.choice(stories).pop(0))
    return steps


def play(database, exposure, watched, steps, rng, verdict):
    """Take the steps, with some of the work between them. Return how all has ended."""
    service, is_vetted = Service(database, **SETTINGS), False
    wants_verdict = False
    for step in [*steps, Step("end")]:
        if step.action == "copy":
            if (watched / step.target).exists():
                service.work()  # A file that is overwritten before its search is a failure.
            shutil.copy2(exposure.folder / step.name, watched / step.target)
            service.offer(watched / step.target)
        elif step.action == "delete":
            service.work(sum(row["status"] == "queued" for row in frames_of(service)))
            (watched / step.name).unlink()
        elif step.action == "restart":
            service.next_task()  # Its claim is lost with the daemon.
            service.restart()
        wants_verdict |= step.action == "vet"
        service.work(1000 if step.action == "end" else rng.choice([0, 1, 1, 2, 1000]))
        crossing = [row for row in service.listed() if row["angle_deg"] < 90]
        if wants_verdict and not is_vetted and crossing:
            for row in crossing:  # A misdated tile's piece is a passage of its own.
                service.vet(verdict, row["id"])
            is_vetted = True
    return ending(service)


def frames_of(service):
    return service.listed(list_frames)


def ending(service):
    """Return what must not depend on the order: all but ids, keys and the names of copies."""
    listed, received = service.listed(), service.received()
    report = report_of(service.database, None, None)
    told = ("id", "kind")
    standing = [row for row in listed if row["verdict"] != "artefact"]
    return {
        "detections": sorted(tuple(row[name] for name in _MEASURED) for row in listed),
        "frames": sorted(row["status"] for row in frames_of(service)),
        "receiver_agrees": sorted([row[name] for name in told] for row in received.values())
        == sorted([row[name] for name in told] for row in standing),
        "passages": report["counts"]["detections"] + report["counts"]["rejected"],
        "hours": round(report["coverage"]["hours"] / HOURS, 2),
    }


def is_right(ending, verdict):
    """Tell whether there are two whole passages, one of them vetted, in the right hours."""
    verdicts = sorted(str(row[-1]) for row in ending["detections"])
    are_whole = all(x1 - x0 > SIZE - 10 for x0, _, x1, *_ in ending["detections"])
    return (
        are_whole
        and verdicts == sorted(["None", verdict])
        and set(ending["frames"]) == {"done"}
        and (ending["receiver_agrees"], ending["passages"], ending["hours"]) == (True, 2, 1)
    )


_TILES = ["tile0.fits", "tile1.fits", "tile0.fits.gz", "tile1.fits.gz"]
CASES = {
    "tiles, packed and mended": (_TILES, 0, "artefact"),
    "raw and reduced tiles": ([*_TILES[:2], "raw0.fits", "raw1.fits"], 7, "meteor"),
    "a raw and a reduced tile": (["raw0.fits", "tile1.fits"], 0, "real"),
    "all, with UTSTART 2 minutes off": ([*_TILES, "strip.fits", "raw.fits"], -120, "orbital"),
    "all, with DATE-OBS a day off": ([*_TILES, "raw.fits", "raw0.fits"], 86_400, "artefact"),
}
"""The files, how late the raw ones' headers are, and the verdict."""
