import pickle

import pytest

from tests.services import standin
from tests.services.fits_bytes import fits_bytes
from tests.services.processes import count_done, stored, wait_for
from tests.store.made_up import frame_result


@pytest.mark.parametrize("location", ["sqlite"], indirect=True)
def test_lone_frame_gets_threads_and_a_frame_among_others_gets_one(
    start_daemon, folder, location, monkeypatch
):
    monkeypatch.setattr("ilmt_services.daemon.recorder.threads_for_one_frame", lambda: 4)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    lone, *others = paths = [folder / f"{name}.fits" for name in "abc"]
    for path in paths:
        standin.script(path).write_bytes(pickle.dumps(frame_result(path)))
    standin.marker(lone).touch()
    lone.write_bytes(fits_bytes(0))
    start_daemon(workers=2)
    wait_for(standin.marker(lone).read_text)
    for seed, path in enumerate(others, start=1):
        path.write_bytes(fits_bytes(seed))
    wait_for(lambda: count_done(location) == 2)
    standin.marker(lone).unlink()
    wait_for(lambda: count_done(location) == 3)
    used = {frame["path"]: frame["warnings"][0] for frame in stored(location)[0]}
    assert [used[str(path)] for path in paths] == [f"{n} threads, BLAS 1" for n in (2, 1, 1)]
