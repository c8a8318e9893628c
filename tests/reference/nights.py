"""Simulated nights as files, and the store that they make."""

import multiprocessing
import shutil
import time
from functools import cache

import numpy as np

from ilmt_streaks.pipeline.remember import remember_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.reference.blocks import Block
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.nights import CROWDED_STARS_PER_MPX, Patch
from ilmt_streaks.simulation.sky import NOISE_ADU
from ilmt_streaks.simulation.tracks import add_track


@cache
def crowded(rows=768, columns=768):
    return Patch((rows, columns), seed=9, stars_per_mpx=CROWDED_STARS_PER_MPX)


@cache
def _sky(patch, night):
    return patch.image(night)


def pixels(patch, night, *tracks):
    image = _sky(patch, night).copy()
    for track in tracks:
        add_track(image, track, NOISE_ADU)
    return image


def write_night(folder, patch, night, *tracks):
    folder.mkdir(exist_ok=True)
    write_frame(folder / night.file_name, pixels(patch, night, *tracks), patch.cards(night))
    return folder / night.file_name


def with_store(folder, **reference):
    return PipelineSettings(reference={"dir": folder, **reference})


def blocks(folder):
    return {path.relative_to(folder): Block.read(path) for path in folder.rglob("*.zip")}


def same(block, other):
    return (
        other is not None
        and block.members == other.members
        and np.array_equal(block.values, other.values)
        and np.array_equal(block.inverse_variance, other.inverse_variance)
    )


def kill_while_writing(before, work, frame, delay_s):
    """Add a frame to a copy of a store, and kill that `delay_s` after its first write begins."""
    shutil.rmtree(work, ignore_errors=True)
    shutil.copytree(before, work)
    context = multiprocessing.get_context("forkserver")  # A plain fork hangs in OpenCV's threads.
    context.set_forkserver_preload([__name__])
    hear, tell = context.Pipe(duplex=False)
    child = context.Process(target=_add_and_tell, args=(work, frame, tell))
    child.start()
    began = hear.poll(120)
    time.sleep(delay_s)
    child.kill()
    child.join()
    assert began


def _add_and_tell(store, frame, tell):
    write = Block.write
    Block.write = lambda *arguments: (tell.send(True), write(*arguments))
    remember_frame(frame, with_store(store), ())
