import io
import json

import numpy as np
import pytest
import torch

from ilmt_streaks.detection.score.model_file import SHIPPED_MODEL
from ilmt_streaks.detection.score.network import TRACK_RARITY, Network, load_network
from ilmt_streaks.simulation.cameras.scene import Scene
from ilmt_streaks.simulation.sky import NOISE_ADU
from ilmt_streaks.simulation.tracks import Track, add_track
from ilmt_streaks.training import fitting
from ilmt_streaks.training.examples import ARTEFACT, TRACK, UNVETTED, Examples, Truth, examples_in
from ilmt_streaks.training.real_frames import read_labels
from ilmt_streaks.training.scenes import simulated_examples
from tests.detection.scenes import starry


@pytest.fixture(scope="module")
def examples():
    return Examples.joined([part for number in (1, 2, 3) if (part := simulated_examples(number))])


def test_numpy_gives_what_torch_gives(examples):
    network, twin = load_network(), fitting.TorchNetwork(examples).eval()
    twin.load_state_dict({name: torch.tensor(weight) for name, weight in network.weights.items()})
    pictures, profiles, figures = map(torch.tensor, vars(examples.evidence).values())
    with torch.no_grad():
        turned = twin(pictures.flip(-1, -2), profiles.flip(-1), figures)
        logits = (twin(pictures, profiles, figures) + turned) / 2
        logits[:, TRACK] -= TRACK_RARITY
        expected = logits.softmax(dim=1)
    assert len(examples) > 20
    np.testing.assert_allclose(network.probabilities(examples.evidence), expected, atol=1e-4)


def test_the_shipped_weights_are_under_a_megabyte():
    assert SHIPPED_MODEL.stat().st_size < 1e6


def test_a_verdict_outweighs_the_network_and_an_unvetted_track_does_not(examples):
    """The clearest track is labelled as no track, among right labels."""
    network = load_network()
    order = np.argsort(-network.probabilities(examples.evidence)[:, TRACK])

    def reliability_after(label):
        labelled = examples[order]
        labelled.labels[0] = label
        weights = fitting.fit([labelled], network.weights, 40, 3e-4)
        return Network(weights, "").probabilities(labelled[:1].evidence)[0, TRACK]

    assert reliability_after(ARTEFACT) < 0.5 < reliability_after(UNVETTED)


def test_each_line_of_a_real_frame_gets_the_label_that_is_known():
    image = starry(np.random.default_rng(0), 400, 4)
    made, vetted, doubtful, unknown = (
        Track(20, y, 380, y + 60, 80, 4) for y in (20, 110, 200, 290)
    )
    for track in (made, vetted, doubtful, unknown):
        add_track(image, track, NOISE_ADU)
    truth = Truth(doubtful=[doubtful], artefacts=[vetted], others=UNVETTED)
    found = examples_in(Scene(image, 4, [made]), truth, np.random.default_rng(0))
    assert sorted(found.labels) == [TRACK, ARTEFACT, UNVETTED]


def spoilt(change):
    weights, file = dict(load_network().weights), io.BytesIO()
    change(weights)
    np.savez(file, **weights)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: b"", "not a model"),
        (lambda: b"SIMPLE  =                    T", "not a model"),
        (lambda: SHIPPED_MODEL.read_bytes()[:100_000], "not a model"),
        (lambda: bytes(5 << 20), "over 4 MB"),
        (lambda: spoilt(dict.popitem), "train it again"),
        (
            lambda: spoilt(lambda x: x.update({"numbers.bias": x["numbers.bias"] * np.nan})),
            "damaged",
        ),
    ],
)
def test_a_file_that_is_no_model_is_named_with_the_cause(tmp_path, content, cause):
    (path := tmp_path / "mine.npz").write_bytes(content())
    with pytest.raises(ValueError, match=f"mine.npz: .*{cause}"):
        load_network(path)


@pytest.mark.parametrize(
    "listed", [[], {"files": [{"trails": []}]}, {"files": [{"path": "a", "trails": [{"x0": 1}]}]}]
)
def test_a_list_of_tracks_in_another_form_is_refused(tmp_path, listed):
    (path := tmp_path / "tracks.json").write_text(json.dumps(listed))
    with pytest.raises(ValueError, match=r"tracks\.json: not a list of tracks"):
        read_labels(path)
