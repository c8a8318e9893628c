"""The network that tells tracks from artefacts, run with numpy. `training/` has its torch form."""

import functools
import io
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import softmax

from ilmt_streaks.detection.prepare.frame import PreparedFrame
from ilmt_streaks.detection.scan.candidates import Candidate
from ilmt_streaks.detection.score.evidence import Evidence, evidence_for
from ilmt_streaks.detection.score.model_file import model_checksum, read_model
from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.imaging.line import Line

PICTURES = ("near", "far")
CONVOLUTIONS = 3  # for each picture; each halves its sides
DENSE_LAYERS = 3
TRACK_RARITY = 2.5  # ln of how many times rarer tracks are on the sky than in the training
BATCH_LINES = 64  # bounds the memory


@dataclass(frozen=True, eq=False)
class Network:
    """Weights by the names that torch gives them, and the checksum of their file."""

    weights: Mapping[str, Image]
    checksum: str

    def judge(
        self, frame: PreparedFrame, candidates: Sequence[Candidate], earlier: Sequence[Line]
    ) -> Image:
        """Return the `probabilities` of candidates. `earlier` are the frame's other lines."""
        return self.probabilities(evidence_for(frame, candidates, earlier))

    def probabilities(self, evidence: Evidence) -> Image:
        """Return for each line the probability of each `LineKind`.

        A line is judged from both of its ends, so the result does not depend on which is end 0.
        """
        logits = []
        for first in range(0, len(evidence.figures), BATCH_LINES):
            part = slice(first, first + BATCH_LINES)
            pictures, profiles = evidence.pictures[part], evidence.profiles[part]
            forwards = self._logits(pictures, profiles, evidence.figures[part])
            turned = pictures[..., ::-1, ::-1], profiles[:, ::-1]
            logits.append((forwards + self._logits(*turned, evidence.figures[part])) / 2)
        log_odds = np.concatenate(logits)
        log_odds[:, 0] -= TRACK_RARITY
        return np.asarray(softmax(log_odds, axis=1))

    def _logits(self, pictures: Image, profiles: Image, figures: Image) -> Image:
        seen = [self._features(name, pictures[:, index]) for index, name in enumerate(PICTURES)]
        numbers = np.maximum(self._dense("numbers", np.hstack([profiles, figures])), 0)
        values = np.hstack([*seen, numbers])
        for layer in range(DENSE_LAYERS - 1):
            values = np.maximum(self._dense(f"dense.{layer}", values), 0)
        return self._dense(f"dense.{DENSE_LAYERS - 1}", values)

    def _features(self, name: str, pictures: Image) -> Image:
        """Return what the convolutions make of pictures (lines, channels, along, across)."""
        values = pictures.transpose(0, 2, 3, 1)
        for layer in range(CONVOLUTIONS):
            kernels = self.weights[f"{name}.{layer}.weight"]
            padded = np.pad(values, ((0, 0), (1, 1), (1, 1), (0, 0)))
            windows = sliding_window_view(padded, kernels.shape[2:], axis=(1, 2))[:, ::2, ::2]
            values = np.tensordot(windows, kernels, axes=((3, 4, 5), (1, 2, 3)))
            values = np.maximum(values + self.weights[f"{name}.{layer}.bias"], 0)
        return values.transpose(0, 3, 1, 2).reshape(len(values), -1)

    def _dense(self, name: str, values: Image) -> Image:
        return np.asarray(values @ self.weights[f"{name}.weight"].T + self.weights[f"{name}.bias"])


def load_network(path: Path | None = None) -> Network:
    """Read the weights that `train` wrote, or those that the package ships.

    Raises:
        ValueError: the file cannot be read, or holds no weights of this network.
    """
    content = read_model(path)
    shipped = _parsed(read_model(None))
    try:
        network = _parsed(content)
    except (ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        raise ValueError(f"{path}: not a model that `train` wrote") from None
    if _shapes(network) != _shapes(shipped):
        raise ValueError(f"{path}: the model is not for this version's network; train it again")
    if not all(np.isfinite(weight).all() for weight in network.weights.values()):
        raise ValueError(f"{path}: the model is damaged: some weights are not numbers")
    return network


def _shapes(network: Network) -> dict[str, tuple[int, ...]]:
    return {name: weight.shape for name, weight in network.weights.items()}


@functools.lru_cache(maxsize=4)
def _parsed(content: bytes) -> Network:
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        weights = {name: arrays[name].astype(np.float32) for name in arrays}
    return Network(weights, model_checksum(content))
