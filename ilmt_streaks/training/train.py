"""Fit the network to simulated and real frames, and compare it with the one that it replaces."""

import collections
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ilmt_streaks.detection.score.kinds import MIN_RELIABILITY
from ilmt_streaks.detection.score.network import Network
from ilmt_streaks.training.examples import TRACK, Examples
from ilmt_streaks.training.fitting import Weights, fit
from ilmt_streaks.training.real_frames import RealFrame
from ilmt_streaks.training.scenes import real_examples, simulated_examples

FRESH_SCENES = 3000
REHEARSED_SCENES = 300  # so that a network which is fitted further does not forget them
CROPS = 600  # of all the real frames, shared evenly between their cameras
FRESH_STEPS, FRESH_RATE = 14_000, 3e-3
FURTHER_STEPS, FURTHER_RATE = 1800, 6e-4
HELD_OUT_EVERY = 5  # of each camera's frames

Runner = Callable[[Callable[..., Any], Sequence[tuple[Any, ...]], str], Iterable[Any]]
"""Calls a function with each tuple of arguments, perhaps in other processes, and says what for."""


@dataclass(frozen=True)
class Score:
    """How a network judges the lines of the frames that were held out."""

    tracks: int
    tracks_kept: int
    other_lines: int
    other_lines_passed: int

    @classmethod
    def of(cls, network: Network, examples: Examples) -> "Score":
        passes = network.probabilities(examples.evidence)[:, TRACK] >= MIN_RELIABILITY
        is_track = examples.labels == TRACK
        counts = (is_track, is_track & passes, ~is_track, ~is_track & passes)
        return cls(*(int(np.count_nonzero(each)) for each in counts))


@dataclass(frozen=True, eq=False)
class Trained:
    """New weights, and the lines that they have not seen."""

    weights: Weights
    held_out: Examples | None
    held_out_frames: int


def train(
    cameras: Mapping[RealFrame, str],
    start: Network | None,
    run: Runner,
    *,
    effort: float = 1.0,
    hold_out: bool = True,
) -> Trained:
    """Fit the network to made tracks in real frames, and to simulated scenes beside them.

    Args:
        cameras: the real frames, each with the name of its camera.
        start: the network to fit further. Without one, a new one first learns the simulated scenes.
        run: runs the searches that give the examples.
        effort: scales the number of scenes, crops and steps, and so the time.
        hold_out: whether to keep a fifth of each camera's frames for a test.

    Raises:
        ValueError: the frames give no lines to learn from.
    """
    held_out = _held_out(cameras) if hold_out else set()
    found = examples_by_frame(cameras, math.ceil(effort * CROPS), run)
    learnt = [part for frame, parts in found.items() if frame not in held_out for part in parts]
    unseen = [part for frame in held_out for part in found[frame]]
    if not learnt:
        raise ValueError("the frames show no lines, not even made ones: they may be blank")
    scenes = math.ceil(effort * (REHEARSED_SCENES if start else FRESH_SCENES))
    simulated = simulated_set(scenes, run)
    weights = start.weights if start else fit_fresh(simulated, effort)
    weights = fit_further(weights, simulated, Examples.joined(learnt), effort)
    return Trained(weights, Examples.joined(unseen) if unseen else None, len(held_out))


def examples_by_frame(
    cameras: Mapping[RealFrame, str], crops: int, run: Runner
) -> dict[RealFrame, list[Examples]]:
    """Search about so many crops, as many of each camera, and at least one of each frame."""
    frames_of = collections.Counter(cameras.values())
    per_camera = crops / len(frames_of)
    calls = [(frame, math.ceil(per_camera / frames_of[name])) for frame, name in cameras.items()]
    return dict(zip(cameras, run(real_examples, calls, "Searching real frames"), strict=True))


def simulated_set(scenes: int, run: Runner) -> Examples:
    """Return the examples of the first so many simulated scenes."""
    calls = [(number,) for number in range(scenes)]
    parts = run(simulated_examples, calls, "Searching simulated frames")
    return Examples.joined([part for part in parts if part])


def fit_fresh(simulated: Examples, effort: float = 1.0) -> Weights:
    """Fit a new network, which has seen no real camera."""
    return fit([simulated], None, math.ceil(effort * FRESH_STEPS), FRESH_RATE)


def fit_further(
    start: Weights, simulated: Examples, real: Examples, effort: float = 1.0
) -> Weights:
    """Fit a network to real and simulated examples in equal numbers."""
    return fit([simulated, real], start, math.ceil(effort * FURTHER_STEPS), FURTHER_RATE)


def _held_out(cameras: Mapping[RealFrame, str]) -> set[RealFrame]:
    """Return the last fifth of each camera's frames, which neighbours in time resemble least."""
    held_out = set()
    for camera in set(cameras.values()):
        frames = [frame for frame, name in cameras.items() if name == camera]
        count = math.ceil(len(frames) / HELD_OUT_EVERY) if len(frames) > 1 else 0
        held_out |= set(frames[len(frames) - count :])
    return held_out
