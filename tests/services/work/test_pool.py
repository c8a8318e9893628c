import json
import os
import signal

from ilmt_services.work import pool
from ilmt_services.work.worker import WorkerKilledError
from tests.services.processes import write_track_frame


def test_crash_costs_only_its_own_call_and_the_order_is_kept():
    calls = [(signal.SIGURG,), (signal.SIGKILL,), (signal.SIGURG,)]
    first, crashed, last = pool.call_each(signal.raise_signal, calls, 2)
    assert (first, type(crashed), last) == (None, WorkerKilledError, None)


def test_processes_are_bounded_by_cores_files_and_their_size(tmp_path, monkeypatch):
    monkeypatch.setattr(pool, "usable_cores", lambda: 3)
    monkeypatch.setattr(pool, "_BYTES_A_SEARCH", 1)
    large, missing = tmp_path / "large", tmp_path / "missing"
    large.touch()
    os.truncate(large, 2**26)
    lists = [large] * 9, [large] * 2, [missing] * 9
    assert [pool.processes_for(files) for files in lists] == [3, 2, 1]


def test_detect_gives_the_same_in_several_processes(cli, tmp_path, monkeypatch):
    files = [tmp_path / name for name in ("a.fits", "missing.fits", "b.fits")]
    for seed in (0, 2):
        write_track_frame(files[seed], seed)
    results = []
    for processes in (1, 2):
        monkeypatch.setattr(pool, "processes_for", lambda _, number=processes: number)
        reply = cli("detect", *files, "--fwhm", "3", "--format", "json")
        assert reply.status == 1
        results.append([frame | {"seconds": 0} for frame in json.loads(reply.out)])
    assert [len(frame["detections"]) for frame in results[1]] == [1, 0, 1]
    assert results[0] == results[1]
