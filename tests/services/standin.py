"""A stand-in for the detector, so that a worker starts quickly and misbehaves on demand.

The file is still opened and checked as FITS. Its name chooses the fault, for as long as a
marker file lies beside it.
"""

import os
import pickle
import signal
import sys
import time
from dataclasses import replace
from pathlib import Path

from ilmt_streaks.frames.structure import open_unpacked
from tests.store.made_up import frame_result, passage


def install():
    sys.modules["ilmt_streaks.pipeline.process"] = sys.modules[__name__]


def marker(path):
    return Path(f"{path}.misbehave")


def script(path):
    """Holds the pickled result that the frame is to give."""
    return Path(f"{path}.result")


def process_frame(path, _settings, *, threads, **_options):
    with open_unpacked(path):
        pass
    if marker(path).exists():
        misbehave(path)
    if script(path).exists():
        scripted = pickle.loads(script(path).read_bytes())
        blas = os.environ["OPENBLAS_NUM_THREADS"]
        return replace(scripted, path=str(path), warnings=(f"{threads} threads, BLAS {blas}",))
    return frame_result(path, detections=(passage(),))


def stubborn_injection(source, *_):
    """Notes its priority and each SIGTERM in the frame's marker, and ends only when that goes."""
    note = marker(source.paths[0])
    signal.signal(signal.SIGTERM, lambda *_: note.write_text("told to end"))
    note.write_text(f"nice {os.nice(0)}")
    while note.exists():
        time.sleep(0.02)
    os._exit(0)


def misbehave(path):
    if path.stem == "crash":
        signal.signal(signal.SIGBUS, signal.SIG_DFL)
        os.kill(os.getpid(), signal.SIGBUS)
    if path.stem == "bug":
        raise ZeroDivisionError("a bug")
    hoard = b"x" * 400 * 2**20 if path.stem == "greedy" else b""
    marker(path).write_text(str(os.getpid()))
    while marker(path).exists():
        time.sleep(0.02)
    del hoard
