"""The lines that the search finds in a scene, each with what it truly is."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import NDArray

from ilmt_streaks.detection.passes import Passes
from ilmt_streaks.detection.prepare.difference import references_in, subtract_references
from ilmt_streaks.detection.prepare.frame import PreparedFrame, prepare
from ilmt_streaks.detection.scan.candidates import Candidate
from ilmt_streaks.detection.scan.thresholds import image_thresholds
from ilmt_streaks.detection.score.evidence import Evidence, evidence_for
from ilmt_streaks.detection.score.kinds import LineKind
from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.imaging.errors import UnusableImageError
from ilmt_streaks.imaging.filters import one_opencv_thread
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.strip import nearest_pixels
from ilmt_streaks.simulation.cameras.scene import Scene
from ilmt_streaks.simulation.tracks import Track

KINDS = list(LineKind)
TRACK = KINDS.index(LineKind.TRACK)
ARTEFACT = len(KINDS)
"""The label of a line that is no track, but whose kind is not known."""
UNVETTED = ARTEFACT + 1
"""The label of a line in a real frame that nobody has looked at. Few such lines are tracks."""
_UNCLEAR = -1

ON_TRACK_SHARE = 0.7  # of a line; one with less of itself on a track is not that track
UNCLEAR_SHARE = 0.35  # a line with more is left out, as it is neither the track nor an artefact
# These limit each pass over a scene, so that no frame outvotes the others.
MAX_ARTEFACTS = 10  # of a made-up camera
MAX_OWN_ARTEFACTS = 30  # of a real camera, or of the simulated ILMT
# Lower than the usual threshold, so that the network also learns the lines near it.
SETTINGS = DetectionSettings(false_alarms_per_frame=0.05)


@dataclass(frozen=True, eq=False)
class Examples:
    """The evidence for some lines in half precision, and their labels."""

    pictures: NDArray[np.float16]
    profiles: NDArray[np.float16]
    figures: NDArray[np.float16]
    labels: NDArray[np.int8]
    """An index of `KINDS`, or `ARTEFACT`, or `UNVETTED`."""

    @classmethod
    def of(cls, evidence: Evidence, labels: NDArray[np.int8]) -> "Examples":
        inputs = (evidence.pictures, evidence.profiles, evidence.figures)
        pictures, profiles, figures = (each.astype(np.float16) for each in inputs)
        return cls(pictures, profiles, figures, labels)

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        return cls(
            *(np.concatenate([getattr(x, each.name) for x in parts]) for each in fields(cls))
        )

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, chosen: NDArray[np.intp] | slice) -> "Examples":
        return Examples(*(getattr(self, each.name)[chosen] for each in fields(self)))

    @property
    def evidence(self) -> Evidence:
        return Evidence(
            *(x.astype(np.float32) for x in (self.pictures, self.profiles, self.figures))
        )


@dataclass(frozen=True, eq=False)
class Truth:
    """What is known of the lines in a scene, beside its tracks."""

    doubtful: Sequence[Track] = ()
    """Lines that may be tracks."""
    artefacts: Sequence[Track] = ()
    others: int = ARTEFACT
    """The label of every other line, unless the scene's layers tell its kind."""


@dataclass(eq=False)
class _Teacher:
    """A judge that knows the truth, and keeps the evidence."""

    scene: Scene
    truth: Truth
    rng: np.random.Generator
    seen: list[Examples] = field(default_factory=list)

    def judge(
        self, frame: PreparedFrame, candidates: Sequence[Candidate], earlier: Sequence[Line]
    ) -> Image:
        labels = np.array([self._label(candidate.line) for candidate in candidates], np.int8)
        allowed = MAX_ARTEFACTS if self.scene.layers else MAX_OWN_ARTEFACTS
        artefacts = self.rng.permutation(np.flatnonzero(labels > TRACK))[:allowed]
        kept = np.concatenate([np.flatnonzero(labels == TRACK), artefacts])
        if kept.size:
            others = [x.line for index, x in enumerate(candidates) if index not in kept]
            evidence = evidence_for(frame, [candidates[x] for x in kept], [*earlier, *others])
            self.seen.append(Examples.of(evidence, labels[kept]))
        noise = KINDS.index(LineKind.STARS)
        return np.eye(len(KINDS), dtype=np.float32)[np.where(labels == TRACK, TRACK, noise)]

    def _label(self, line: Line) -> int:
        on_track = _share_on(line, self.scene.tracks)
        if on_track >= ON_TRACK_SHARE:
            return TRACK
        if max(on_track, _share_on(line, self.truth.doubtful)) > UNCLEAR_SHARE:
            return _UNCLEAR
        if _share_on(line, self.truth.artefacts) > UNCLEAR_SHARE:
            return ARTEFACT
        if not self.scene.layers:
            return self.truth.others
        heights = {kind: _ridge_height(layer, line) for kind, layer in self.scene.layers.items()}
        return KINDS.index(max(heights, key=heights.__getitem__))


@one_opencv_thread()
def examples_in(scene: Scene, truth: Truth, rng: np.random.Generator) -> Examples | None:
    """Search a scene as the detector does, and return its lines; None if it gives none."""
    teacher = _Teacher(scene, truth, rng)
    passes = Passes(image_thresholds(scene.image.shape, scene.fwhm_px, SETTINGS), teacher.judge)
    try:
        frame = prepare(scene.image, scene.fwhm_px)
        frame = subtract_references(frame, references_in(scene.reference)).frame
        passes.faint_lines(frame, passes.bright_lines(frame))
    except UnusableImageError:
        pass  # The bright lines of a frame that is too crowded for more are examples too.
    return Examples.joined(teacher.seen) if teacher.seen else None


def _share_on(line: Line, tracks: Sequence[Track]) -> float:
    """Return the greatest share of a line that lies on one of the tracks."""
    x, y = line.points(np.linspace(0, line.length_px, 21))
    shares = [0.0]
    for track in tracks:
        along, across = track.coordinates(x, y)
        width_px = max(track.fwhm_px, 0.85 * track.defocus_px) + max(track.wobble_px, default=0)
        beside = np.abs(across) < 0.4 * (width_px + min(line.fwhm_px, 2 * width_px))
        between_ends = np.abs(along - track.length_px / 2) < track.length_px / 2 + width_px
        shares.append(float(np.mean(beside & between_ends)))
    return max(shares)


def _ridge_height(layer: Image, line: Line) -> float:
    """Return how far a layer rises on a line above its two sides, without its brightest spots."""
    along = np.linspace(0, line.length_px, 64)[:, None]
    across = np.array([-1.5, -0.25, 0, 0.25, 1.5]) * line.fwhm_px
    light = nearest_pixels(layer, *line.points(along, across))
    heights = np.sort(light[:, 1:-1].mean(axis=1) - light[:, [0, -1]].mean(axis=1))
    return float(heights[8:-8].mean())
