"""Files that are mended, completed or deleted, and errors that must not stop the daemon."""

import errno
import gzip
import io
import logging
import sys
from dataclasses import replace

import pytest

from ilmt_services.daemon import start
from ilmt_services.errors import is_out_of_memory
from ilmt_services.logs import FrameWarnings
from ilmt_services.settings import Settings
from ilmt_streaks.store.db import tables
from ilmt_streaks.store.read.queries import list_frames
from tests.services import standin
from tests.services.fits_bytes import fits_bytes
from tests.services.processes import stored
from tests.store.made_up import frame_result
from tests.store.passages.service import Service

pytestmark = pytest.mark.parametrize("location", ["sqlite"], indirect=True)


@pytest.fixture
def service(database, monkeypatch):
    monkeypatch.setitem(sys.modules, "ilmt_streaks.pipeline.process", standin)
    return Service(database)


def bring(service, path, content):
    path.write_bytes(content)
    service.offer(path)
    service.work()
    return [(row["id"], row["status"]) for row in service.listed(list_frames)]


@pytest.mark.parametrize("cards", [1, 40])
def test_preallocated_file_completed_with_more_cards_is_the_same_frame(service, folder, cards):
    whole = fits_bytes(0)
    bring(service, folder / "a.fits", whole[:12_000].ljust(len(whole), b"\0"))
    service.vet("artefact")
    header = whole[:2880].replace(b"END ", b"HISTORY done".ljust(80) * cards + b"END ").rstrip()
    header += b" " * (-len(header) % 2880)
    assert bring(service, folder / "a.fits", header + whole[2880:]) == [(1, "done")]
    assert [(row["id"], row["verdict"]) for row in service.listed()] == [(2, "artefact")]
    assert len(bring(service, folder / "a.fits", fits_bytes(1))) == 2


def test_mended_file_takes_the_place_of_its_failure(service, folder, cli, location):
    assert bring(service, folder / "a.fits", b"no FITS file") == [(1, "failed")]
    assert cli("status", "--database", location).status == 1
    assert bring(service, folder / "a.fits", fits_bytes(0)) == [(1, "done")]
    assert cli("status", "--database", location).status == 0


def test_failure_ends_when_its_file_is_deleted_or_it_is_dismissed(
    folder, location, start_daemon, cli
):
    for name in ("a", "b"):
        (folder / f"{name}.fits").write_bytes(f"no FITS file {name}".encode())
    assert not start_daemon(once=True).result()
    (folder / "a.fits").unlink()
    assert start_daemon(once=True).result()
    assert "1 frame failed" in cli("status", "--database", location).out
    assert cli("dismiss", "--database", location).out == "1 frame dismissed\n"
    assert cli("status", "--database", location).status == 0
    assert cli("retry", "--database", location).out == "0 frames queued again\n"
    assert [frame["status"] for frame in stored(location)[0]] == ["failed"] * 2


@pytest.mark.parametrize("error", [KeyError("snr"), TypeError("no number")])
@pytest.mark.parametrize(
    ("place", "kind"),
    [
        ("ilmt_streaks.store.queue.results.add_line", "failed_frame"),
        ("ilmt_streaks.store.queue.arrivals._link", "failed_frame"),
        ("ilmt_services.alerts.rules._wants", "failed_alert"),
    ],
)
def test_bug_in_storing_is_reported_with_its_traceback_and_stops_nothing(
    service, folder, monkeypatch, caplog, place, kind, error
):
    def fail(*_):
        raise error

    with monkeypatch.context() as patch:
        patch.setattr(place, fail)
        bring(service, folder / "a.fits", fits_bytes(0))
    [alert] = service.column(tables.alerts.c.payload)
    assert alert["health"]["kind"] == kind and type(error).__name__ in alert["health"]["message"]
    assert "Traceback" in caplog.text
    bring(service, folder / "b.fits", fits_bytes(1))
    assert service.types() == ["initial"]


def test_packed_frame_waits_for_room_in_the_temporary_folder(service, folder, monkeypatch):
    class FullFile(io.BytesIO):
        def write(self, _):
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("tempfile.TemporaryFile", lambda **_: FullFile())
        assert bring(service, folder / "a.fits.gz", gzip.compress(fits_bytes(0))) == [(1, "queued")]
    assert "temporary folder: No space left" in service.listed(list_frames)[0]["error"]
    with service.database.write() as connection:
        connection.execute(tables.frames.update().values(not_before_utc=None))
    service.work()
    assert len(service.listed()) == 1


def test_run_says_when_other_settings_have_searched_the_folder(service, folder, caplog):
    bring(service, folder / "a.fits", fits_bytes(0))
    other = Settings(detection={"min_snr": 9})
    for settings, root in ((Settings(), folder), (other, folder.with_name("frame"))):
        start._mention_other_settings(service.database, settings, root)
    assert "reprocess" not in caplog.text
    start._mention_other_settings(service.database, other, folder)
    assert "searched 1 frame here" in caplog.text


def test_warning_of_a_whole_camera_is_given_once(location, caplog):
    warnings = FrameWarnings()
    with caplog.at_level(logging.WARNING):
        for stray, shape in ((159, (9, 9)), (160, (9, 9)), (161, (8, 8))):
            notes = ("cloud", f"strays by {stray}")
            result = frame_result("/a", warnings=notes, camera_warnings={notes[1]: "field"})
            warnings.log(replace(result, shape=shape))
    assert (caplog.text.count("cloud"), caplog.text.count("strays")) == (3, 2)


def test_want_of_memory_is_known_in_each_library_s_words(location):
    import cv2
    import numpy as np

    with pytest.raises(cv2.error) as caught:
        cv2.resize(np.ones((2, 2)), (2**24, 2**24))
    wrapped = OSError("Could not find/load shared object file")
    wrapped.__context__ = OSError("libllvmlite.so: failed to map segment from shared object")
    assert all(map(is_out_of_memory, (caught.value, wrapped, MemoryError())))
    assert not is_out_of_memory(ModuleNotFoundError("No module named 'cv2'"))
