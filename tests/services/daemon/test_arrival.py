"""However a file reaches the folder, it ends as one result or one stated failure."""

import gzip
import hashlib
import os
import shutil
import subprocess
import threading
import time

import pytest
from astropy.io import fits

from tests.services import standin
from tests.services.fits_bytes import fits_bytes
from tests.services.processes import count_done, stored, wait_for

FRAME = fits_bytes(0)
HALF = len(FRAME) // 2
on_sqlite = pytest.mark.parametrize("location", ["sqlite"], indirect=True)


def frames_when(location, condition):
    return wait_for(lambda: (frames := stored(location)[0]) and condition(frames) and frames)


def assert_done_once(location, *contents):
    """Waits for these bytes to be done, and then allows no other frame or detection."""
    wanted = sorted((hashlib.sha256(each).hexdigest(), "done") for each in contents)

    def states():
        return sorted((frame["sha256"] or "", frame["status"]) for frame in stored(location)[0])

    wait_for(lambda: set(wanted) <= set(states()))
    assert states() == wanted
    assert len(stored(location)[1]) == len(contents)


def let_pass(folder, location, seed):
    """A later file is done, so the daemon has had every chance to take the earlier ones."""
    done = count_done(location)
    (folder / f"later-{seed}.fits").write_bytes(fits_bytes(seed))
    wait_for(lambda: count_done(location) > done)
    return fits_bytes(seed)


def test_writers_that_stall_reopen_or_preallocate_are_waited_for(folder, location, start_daemon):
    stalls, reopens, reserves = (fits_bytes(seed) for seed in (1, 2, 3))
    start_daemon()
    with (folder / "stalls.fits").open("wb", buffering=0) as file:
        file.write(stalls[:HALF])
        (folder / "reopens.fits").write_bytes(reopens[:HALF])
        (folder / "reserves.fits").write_bytes(reserves[:HALF].ljust(len(FRAME), b"\0"))
        later = let_pass(folder, location, 4)
        frames_when(location, lambda frames: any(frame["error"] for frame in frames))
        assert count_done(location) == 1
        file.write(stalls[HALF:])
    for name, content in {"reopens.fits": reopens, "reserves.fits": reserves}.items():
        with (folder / name).open("r+b") as file:
            file.seek(HALF)
            file.write(content[HALF:])
    assert_done_once(location, stalls, reopens, reserves, later)


def test_writers_that_outlast_all_patience_still_give_one_frame(folder, location, start_daemon):
    cut, reserved = fits_bytes(1), fits_bytes(2)
    (folder / "cut.fits").write_bytes(cut[:HALF])
    (folder / "reserved.fits").write_bytes(reserved[:HALF].ljust(len(FRAME), b"\0"))
    (folder / "empty.fits").touch()
    start_daemon(stall_s=0.2)
    ended = ["done", "failed", "failed"]
    frames = frames_when(location, lambda frames: sorted(f["status"] for f in frames) == ended)
    assert all(frame["path"] in frame["error"] for frame in frames if frame["error"])
    for name, content in {"cut": cut, "reserved": reserved, "empty": FRAME}.items():
        (folder / f"{name}.fits").write_bytes(content)
    assert_done_once(location, cut, reserved, FRAME)


def test_half_overwritten_file_is_not_read_while_it_is_open(folder, location, start_daemon):
    (folder / "a.fits").write_bytes(FRAME)
    start_daemon()
    assert_done_once(location, FRAME)
    new = fits_bytes(1)
    with (folder / "a.fits").open("r+b", buffering=0) as file:
        file.write(new[:HALF])
        later = let_pass(folder, location, 2)
        file.write(new[HALF:])
    assert_done_once(location, FRAME, new, later)


@pytest.mark.skipif(not shutil.which("rsync"), reason="rsync is not installed")
def test_rsync_with_a_temporary_name_and_in_place(tmp_path, folder, location, start_daemon):
    start_daemon()
    copies = []
    for seed, flag in enumerate(["--partial-dir=.partial", "--inplace"]):
        source = tmp_path / f"{seed}.fits"
        source.write_bytes(fits_bytes(seed))
        copies.append(subprocess.Popen(["rsync", "-a", "--bwlimit=30", flag, source, folder]))
    assert [copy.wait() for copy in copies] == [0, 0]
    assert_done_once(location, fits_bytes(0), fits_bytes(1))


@pytest.mark.parametrize("by", ["events alone", "rescans alone"])
def test_subfolders_and_a_folder_moved_in(
    by, tmp_path, folder, location, start_daemon, monkeypatch
):
    if by == "rescans alone":
        monkeypatch.setattr("ilmt_services.daemon.folder._Watch.on_any_event", lambda *_: None)
    (folder / "first.fits").write_bytes(FRAME)
    start_daemon(rescan_s=3600 if by == "events alone" else 0.2)
    assert_done_once(location, FRAME)
    for path, seed in {
        "outside/deep/a.FIT": 1,
        "frames/sub/b.fits": 2,
        "frames/.bin/c.fits": 3,
    }.items():
        (tmp_path / path).parent.mkdir(parents=True)
        (tmp_path / path).write_bytes(fits_bytes(seed))
    (folder / "notes.txt").write_text("no frame")
    (tmp_path / "outside").rename(folder / "night")
    assert_done_once(location, FRAME, fits_bytes(1), fits_bytes(2))


def test_backlog_is_searched_newest_first_and_left_untouched(folder, location, start_daemon):
    for seed, age_s in enumerate([300, 100, 500, 400, 200]):
        (folder / f"{age_s}.fits").write_bytes(fits_bytes(seed))
        os.utime(folder / f"{age_s}.fits", (time.time() - age_s,) * 2)
    before = {path: path.stat().st_ctime_ns for path in folder.iterdir()}
    assert start_daemon(once=True, settle_s=0.5).result()
    frames = sorted(stored(location)[0], key=lambda frame: frame["finished_utc"])
    # The first may have been taken before the scan had seen the others.
    ages = [frame["path"][-8:-5] for frame in frames[1:]]
    assert len(ages) == 4 and ages == sorted(ages)
    assert {path: path.stat().st_ctime_ns for path in folder.iterdir()} == before


def test_same_bytes_are_no_new_frame_and_new_bytes_are(folder, location, start_daemon):
    path = folder / "a.fits"
    path.write_bytes(FRAME)
    assert start_daemon(once=True).result()
    shutil.copy(path, folder / "copy.fits")
    mtime_ns = path.stat().st_mtime_ns
    path.write_bytes(fits_bytes(1))
    os.utime(path, ns=(mtime_ns, mtime_ns))
    assert start_daemon(once=True).result()
    assert_done_once(location, FRAME, fits_bytes(1))


@on_sqlite
def test_same_pixels_in_any_form_are_one_frame(folder, location, start_daemon, webhook):
    path, hook = folder / "a.fits", {"hook": {"webhook": webhook.start().url}}
    path.write_bytes(FRAME)
    assert start_daemon(once=True, destinations=hook).result()
    [first] = stored(location)[1]
    (folder / "a.fits.gz").write_bytes(gzip.compress(FRAME))
    fits.CompImageHDU(fits.getdata(path)).writeto(folder / "a.fits.fz")
    fits.writeto(folder / "floats.fits", fits.getdata(path).astype("f4"))
    fits.setval(path, "OBJECT", value="mended")
    assert start_daemon(once=True, destinations=hook).result()
    frames, found = stored(location)
    assert (len(frames), [each["id"] for each in found]) == (1, [first["id"]])
    assert len(webhook.requests) == 1


def test_bad_files_fail_with_their_cause_and_the_rest_go_on(folder, location, start_daemon):
    (folder / "text.fits").write_text("no FITS at all " * 500)
    os.mkfifo(folder / "pipe.fits")
    (folder / "loop.fits").symlink_to("loop.fits")
    (folder / "circle").symlink_to(".")
    (folder / os.fsdecode(b"caf\xe9\n.fits")).write_bytes(FRAME)
    assert not start_daemon(once=True, stall_s=0.3).result()
    frames = sorted(stored(location)[0], key=lambda frame: frame["path"])
    assert [frame["status"] for frame in frames] == ["done", "failed", "failed", "failed"]
    assert all(frame["path"] in frame["error"] for frame in frames[1:])


def test_frame_waits_for_a_folder_that_has_gone(tmp_path, folder, location, start_daemon, webhook):
    (folder / "slow.fits").write_bytes(FRAME)
    standin.marker(folder / "slow.fits").touch()
    start_daemon(stall_s=2, destinations={"hook": {"webhook": webhook.start().url}})
    wait_for(standin.marker(folder / "slow.fits").read_text)
    folder.rename(tmp_path / "away")
    wait_for(lambda: webhook.alerts("health"))
    standin.marker(tmp_path / "away/slow.fits").unlink()
    (tmp_path / "away/new.fits").write_bytes(fits_bytes(1))
    (tmp_path / "away").rename(folder)
    assert_done_once(location, FRAME, fits_bytes(1))
    assert {alert["health"]["kind"] for alert in webhook.alerts("health")} == {"folder"}


def test_deleted_file_fails_and_is_searched_if_it_returns(folder, location, start_daemon):
    path = folder / "slow.fits"
    path.write_bytes(FRAME)
    standin.marker(path).touch()
    start_daemon(stall_s=0.2)
    wait_for(standin.marker(path).read_text)
    path.unlink()
    standin.marker(path).unlink()
    [frame] = frames_when(location, lambda frames: frames[0]["status"] == "failed")
    assert "No such file" in frame["error"]
    (folder / "renamed.fits").write_bytes(FRAME)
    assert_done_once(location, FRAME)
    assert stored(location)[1][0]["path"] == str(folder / "renamed.fits")


def test_scan_that_hangs_is_told(start_daemon, webhook, monkeypatch):
    answer = threading.Event()
    monkeypatch.setattr("ilmt_services.daemon.folder.free_space", lambda _: answer.wait() and None)
    monkeypatch.setattr("ilmt_services.daemon.monitor._LONGEST_SCAN_S", 0.1)
    start_daemon(destinations={"hook": {"webhook": webhook.start().url}})
    [alert] = wait_for(lambda: webhook.alerts("health"))
    answer.set()
    assert "does not answer" in alert["health"]["message"]


@on_sqlite
def test_linked_folders_give_events(tmp_path, folder, location, start_daemon):
    for name in ("disk", "other"):
        (tmp_path / name).mkdir()
    folder.rmdir()
    folder.symlink_to(tmp_path / "disk")
    (folder / "linked").symlink_to(tmp_path / "other")
    (folder / "first.fits").write_bytes(FRAME)
    start_daemon(rescan_s=3600)
    assert_done_once(location, FRAME)
    (tmp_path / "disk/a.fits").write_bytes(fits_bytes(1))
    (tmp_path / "other/b.fits").write_bytes(fits_bytes(2))
    assert_done_once(location, FRAME, fits_bytes(1), fits_bytes(2))
    paths = {frame["path"] for frame in stored(location)[0]}
    assert paths == {str(folder / name) for name in ("first.fits", "a.fits", "linked/b.fits")}


@on_sqlite
def test_only_a_file_renamed_into_place_or_closed_whole_need_not_settle(
    tmp_path, folder, location, start_daemon
):
    start_daemon(settle_s=3600)
    wait_for(lambda: count_done(location) or probe(folder))  # Till then, the watch may not be on.
    (folder / "cut.fits").write_bytes(fits_bytes(4)[:HALF])
    with (folder / "holes.fits").open("wb") as file:
        file.write(fits_bytes(5)[:2880])
        file.seek(len(FRAME) - 2880)
        file.write(fits_bytes(5)[-2880:])
    (folder / "probe.fits").write_bytes(fits_bytes(6))
    (folder / "closed.fits").write_bytes(fits_bytes(1))
    packed = gzip.compress(fits_bytes(2))
    (folder / ".hidden").write_bytes(packed)
    (folder / ".hidden").rename(folder / "renamed.fits.gz")
    (tmp_path / "outside").write_bytes(fits_bytes(3))
    (tmp_path / "outside").rename(folder / "moved.fits")
    assert_done_once(location, FRAME, fits_bytes(1), packed, fits_bytes(3))


def probe(folder):
    (folder / ".probe").write_bytes(FRAME)
    (folder / ".probe").rename(folder / "probe.fits")
    time.sleep(0.5)
