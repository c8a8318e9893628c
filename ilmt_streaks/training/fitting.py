"""The network in torch, and how it is fitted. `detection/score/network.py` runs the result."""

import io
import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from ilmt_streaks.detection.score.network import PICTURES
from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.training.examples import ARTEFACT, KINDS, TRACK, UNVETTED, Examples

CHANNELS = (24, 32, 32)  # after each convolution
NUMBERS_WIDTH = 96
DENSE_WIDTHS = (96, 64)
BATCH_LINES = 128
WEIGHT_DECAY = 0.05
DROPOUT = 0.1
UNVETTED_TRACK_CHANCE = 0.03  # an unvetted line that is less like an artefact is a real track

Weights = Mapping[str, Image]


class TorchNetwork(nn.Module):
    """Two stacks of convolutions and a layer for the figures, joined by dense layers."""

    def __init__(self, example: Examples) -> None:
        super().__init__()
        _, _, channels, along, across = example.pictures.shape
        self.near, self.far = _convolutions(channels), _convolutions(channels)
        self.numbers = nn.Linear(
            example.profiles.shape[1] + example.figures.shape[1], NUMBERS_WIDTH
        )
        seen = CHANNELS[-1] * along * across // 4 ** len(CHANNELS)
        widths = [len(PICTURES) * seen + NUMBERS_WIDTH, *DENSE_WIDTHS, len(KINDS)]
        self.dense = nn.ModuleList(map(nn.Linear, widths, widths[1:]))
        self.dropout = nn.Dropout(DROPOUT)

    def forward(self, pictures: Tensor, profiles: Tensor, figures: Tensor) -> Tensor:
        seen = []
        for index, layers in enumerate((self.near, self.far)):
            values = pictures[:, index].contiguous(memory_format=torch.channels_last)
            for layer in layers:
                values = layer(values).relu()
            seen.append(self.dropout(values.flatten(1)))
        values = torch.hstack([*seen, self.numbers(torch.hstack([profiles, figures])).relu()])
        *hidden, last = self.dense
        for layer in hidden:
            values = layer(values).relu()
        logits: Tensor = last(values)
        return logits


def fit(
    groups: Sequence[Examples],
    start: Weights | None,
    steps: int,
    rate: float,
) -> Weights:
    """Fit the network, and return its weights.

    Args:
        groups: each batch draws as many examples from each of these.
        start: the weights to start from; random ones if None.
        steps: the number of batches.
        rate: the highest learning rate.
    """
    torch.manual_seed(0)
    rng, network = np.random.default_rng(0), TorchNetwork(groups[0])
    if start:
        network.load_state_dict({name: torch.tensor(weight) for name, weight in start.items()})
    optimiser = torch.optim.AdamW(network.parameters(), rate, weight_decay=WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, steps + 20, pct_start=0.1)
    for _ in range(steps):
        parts = [x[rng.integers(len(x), size=BATCH_LINES // len(groups))] for x in groups]
        batch = Examples.joined(parts)
        optimiser.zero_grad()
        loss = _loss(network(*_flipped(batch, rng)), torch.from_numpy(batch.labels).long())
        loss.backward()  # type: ignore[no-untyped-call]
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
    return {name: weight.contiguous().numpy() for name, weight in network.state_dict().items()}


def model_file(weights: Weights) -> bytes:
    """Return the content of the file that `--model` reads."""
    file = io.BytesIO()
    halved = {name: weight.astype(np.float16) for name, weight in weights.items()}
    np.savez_compressed(file, allow_pickle=False, **halved)
    return file.getvalue()


def _convolutions(channels: int) -> nn.ModuleList:
    first = nn.Conv2d(channels, CHANNELS[0], 4, stride=2, padding=1)
    later = [nn.Conv2d(a, b, 3, stride=2, padding=1) for a, b in pairwise(CHANNELS)]
    return nn.ModuleList([first, *later])


def _flipped(batch: Examples, rng: np.random.Generator) -> tuple[Tensor, Tensor, Tensor]:
    """Return a batch's inputs, turned end for end or side for side at random."""
    pictures, profiles, figures = (
        torch.from_numpy(each).float() for each in (batch.pictures, batch.profiles, batch.figures)
    )
    if rng.random() < 0.5:
        pictures = pictures.flip(-2)
    if rng.random() < 0.5:
        pictures, profiles = pictures.flip(-1), profiles.flip(-1)
    return pictures, profiles, figures


def _loss(logits: Tensor, labels: Tensor) -> Tensor:
    """Return the mean of minus the log likelihood of the labels.

    What matters is whether a line is a track, so the kind of an artefact counts for less.
    """
    log_chances = logits.log_softmax(dim=1)
    as_track, as_artefact = log_chances[:, TRACK], log_chances[:, TRACK + 1 :].logsumexp(dim=1)
    as_unvetted = as_artefact.clamp(min=math.log(UNVETTED_TRACK_CHANCE))
    likelihood = torch.where(labels == UNVETTED, as_unvetted, as_artefact)
    likelihood = torch.where(labels == TRACK, as_track, likelihood)
    as_its_kind = log_chances.gather(1, labels.clamp(max=ARTEFACT - 1)[:, None])[:, 0] - as_artefact
    has_kind = (labels > TRACK) & (labels < ARTEFACT)
    return -(likelihood + 0.2 * has_kind * as_its_kind).mean()
