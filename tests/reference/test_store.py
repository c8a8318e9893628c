"""The store of earlier nights, through the pipeline."""

import errno
import shutil
from collections import namedtuple
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from astropy.io import fits

from ilmt_streaks.frames.frame import open_frame
from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.references import references_for
from ilmt_streaks.pipeline.remember import remember_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.reference.blocks import BLOCK_BYTES, Block
from ilmt_streaks.reference.folder import Folder
from ilmt_streaks.reference.grid import Box, Grid
from ilmt_streaks.reference.settings import ReferenceSettings
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.nights import Night, Patch
from ilmt_streaks.simulation.sky import NOISE_ADU
from ilmt_streaks.simulation.strips import strip_cards, write_tiles
from ilmt_streaks.simulation.tracks import track_through
from ilmt_streaks.store.queue.records import Baseline
from ilmt_streaks.store.queue.results import settings_hash
from ilmt_streaks.survey.injection import inject_frame
from ilmt_streaks.survey.settings import SurveySettings
from tests.pipeline.tiles import process_tiles
from tests.reference import nights
from tests.reference.nights import blocks, crowded, pixels, same, with_store, write_night

TONIGHT = Night(9, shift_px=(31.4, -17.7))
TRACK = track_through(384, 384, 33, 2000, 14, TONIGHT.fwhm_px)


@pytest.fixture(scope="module")
def four_nights(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nights")
    for number in range(4):
        path = write_night(folder, crowded(), crowded().night(number, "r"))
        assert remember_frame(path, with_store(folder / "store"), ()).outcome == "added"
    return folder / "store"


@pytest.fixture
def store(four_nights, tmp_path):
    return shutil.copytree(four_nights, tmp_path / "store")


def reference_of(path, store):
    settings, warnings = with_store(store), []
    with open_frame(path, settings) as frame:
        found = list(references_for([frame], (0, frame.image.shape[0]), settings, warnings))
    return found[0] if found else None, warnings


def unchanged(store, original):
    now, before = blocks(store), blocks(original)
    return now.keys() == before.keys() and all(same(now[name], before[name]) for name in now)


def test_earlier_nights_deepen_a_search_and_show_in_its_pictures(store, tmp_path):
    path = write_night(tmp_path, crowded(), TONIGHT, TRACK)
    alone = process_frame(path, PipelineSettings())
    result = process_frame(path, with_store(store), pictures=True)
    assert (alone.reference_frames, alone.detections, result.reference_frames) == (0, (), 4)
    assert result.depth > 1.3 * alone.depth
    [found] = result.detections
    assert TRACK.distance_px(found) < 14 and {"reference", "difference"} <= found.pictures.keys()


def test_a_raw_frame_in_a_new_filter_finds_its_reference_by_a_wrong_clock(store, tmp_path):
    night = replace(TONIGHT, filter="g")
    cards = strip_cards(night.start + timedelta(seconds=6), crowded().shape)
    cards = {key: cards[key] for key in ("DATE-OBS", "UTSTART", "EXPTIME")} | {"FILTER": "../g"}
    write_frame(path := tmp_path / "raw.fits", pixels(crowded(), night), cards)
    result = process_frame(path, with_store(store))
    assert (result.position_source, result.reference_frames, result.detections) == ("clock", 4, ())
    assert remember_frame(path, with_store(store), ()).outcome == "added"
    rows = Folder(store).coverage()
    assert [(row["filter"], row["nights"]) for row in rows] == [("../g", 1), ("r", 4)]


def test_a_frame_is_never_in_its_own_reference_nor_added_twice(store, tmp_path):
    path = write_night(tmp_path, crowded(), TONIGHT)
    image, header = fits.getdata(path, header=True)
    fits.writeto(rounded := tmp_path / "rounded.fits", image.round(), header)
    write_frame(redated := tmp_path / "redated.fits", image, crowded().cards(Night(30)))
    assert remember_frame(path, with_store(store), ()).outcome == "added"
    written = shutil.copytree(store, tmp_path / "written")
    for number in (1, 3):
        other = write_night(tmp_path, crowded(), crowded().night(number, "r"))
        assert reference_of(other, store)[0].frames == 3
    first = reference_of(path, store)[0]
    for copy in (path, rounded, redated):
        assert remember_frame(copy, with_store(store), ()).outcome == "present"
        assert reference_of(copy, store)[0].frames == 2
    assert unchanged(store, written)
    variance = 1 / np.median(first.image.inverse_variance[first.image.inverse_variance > 0])
    assert variance == pytest.approx((NOISE_ADU / 3) ** 2 / 2, rel=0.35)


def test_a_misplaced_frame_gives_way_unless_two_others_agree(tmp_path):
    settings, elsewhere = with_store(tmp_path / "store"), Patch((768, 768), seed=5)
    skies = [elsewhere, crowded(), crowded(), elsewhere]
    paths = [write_night(tmp_path, sky, Night(number)) for number, sky in enumerate(skies)]
    outcomes = [remember_frame(path, settings, ()).outcome for path in paths]
    assert outcomes == ["added", "added", "added", "refused"]
    [row] = Folder(tmp_path / "store").coverage()
    assert (row["frames"], row["damaged_blocks"]) == (2, 0)


def test_a_store_of_only_the_frame_itself_subtracts_nothing(tmp_path):
    path = write_night(tmp_path, crowded(), TONIGHT)
    remember_frame(path, with_store(tmp_path / "store"), ())
    assert reference_of(path, tmp_path / "store") == (None, [])


def test_a_bright_track_on_the_only_earlier_night_leaves_no_trace(tmp_path):
    settings = with_store(tmp_path / "store")
    remember_frame(write_night(tmp_path, crowded(), Night(0), replace(TRACK, snr=1000)), settings)
    result = process_frame(write_night(tmp_path, crowded(), TONIGHT), settings)
    assert (result.reference_frames, result.detections) == (1, ())


@pytest.mark.parametrize("spoilt", [0, 1])
def test_an_asteroid_stays_out_or_goes_again(tmp_path, spoilt):
    images = []
    for store, spot_adu in ((tmp_path / "clean", 0), (tmp_path / "spoilt", 2000)):
        for number in (0, 1):
            image = pixels(crowded(), Night(number))
            blank = np.unravel_index(np.argmin(_brightest_near(Night(0))), (28, 28))
            y, x = (24 * (each + 2) + 8 for each in blank)
            image[y : y + 8, x : x + 8] += spot_adu * (number == spoilt)
            write_frame(path := tmp_path / "a.fits", image, crowded().cards(Night(number)))
            remember_frame(path, with_store(store), ())
            path.unlink()
        tonight = write_night(tmp_path / f"{store.name}-frame", crowded(), TONIGHT)
        images.append(reference_of(tonight, store)[0].image.values)
    assert (images[1] - images[0])[images[0] < 50].max() < 50


def _brightest_near(night):
    return pixels(crowded(), night)[48:720, 48:720].reshape(28, 24, 28, 24).max(axis=(1, 3))


@pytest.mark.parametrize(
    ("clear", "reason"),
    [(0.3, "clouded or bright"), (0.0, "too few stars"), (np.linspace(0.3, 1, 768), "partly")],
)
def test_clouded_frames_stay_out(store, four_nights, tmp_path, clear, reason):
    noise = np.random.default_rng(0).normal(0, NOISE_ADU, crowded().shape) * (1 - clear**2) ** 0.5
    image = (crowded().image(TONIGHT, faults=False) - 1000) * clear + noise
    write_frame(path := tmp_path / "a.fits", image.astype("f4"), crowded().cards(TONIGHT))
    assert reason in remember_frame(path, with_store(store), ()).reason
    assert unchanged(store, four_nights)


def flip_a_byte(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize("harm", [flip_a_byte, lambda x: x.write_bytes(b""), lambda x: x.unlink()])
def test_a_damaged_or_deleted_block_gives_a_warning_and_grows_again(store, tmp_path, harm):
    for file in list(store.rglob("*.zip")):
        harm(file)
    reference, [warning] = reference_of(path := write_night(tmp_path, crowded(), TONIGHT), store)
    assert reference is None and "cannot be used" in warning and str(store) in warning
    assert remember_frame(path, with_store(store), ()).outcome == "added"
    later = write_night(tmp_path, crowded(), replace(TONIGHT, number=10))
    assert reference_of(later, store)[0].frames == 1


def test_a_store_of_another_format_is_not_read(store, tmp_path):
    (store / "v1").rename(store / "v2")
    reference, [warning] = reference_of(write_night(tmp_path, crowded(), TONIGHT), store)
    assert reference is None and "no reference store of format 1" in warning


def test_a_full_disk_or_store_takes_no_more_and_stays_whole(
    store, four_nights, tmp_path, monkeypatch
):
    new_filter = write_night(tmp_path, crowded(), Night(8, filter="i"))
    with pytest.raises(OSError, match="max_gb"):
        remember_frame(new_filter, with_store(store, max_gb=0.005), ())
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(10**8))
    with pytest.raises(OSError, match="are free"):
        remember_frame(new_filter, with_store(store), ())
    monkeypatch.undo()

    def overflow(block, file):
        file.write(b"PK")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Block, "write", overflow)
    with pytest.raises(OSError, match="No space"):
        remember_frame(write_night(tmp_path, crowded(), TONIGHT), with_store(store), ())
    assert unchanged(store, four_nights) and not (store / "v1/draft").exists()


def test_a_kill_leaves_each_block_old_or_new_and_a_retry_finishes(store, four_nights, tmp_path):
    path, cut = write_night(tmp_path, crowded(), TONIGHT), tmp_path / "cut"
    remember_frame(path, with_store(store), ())
    before, after = blocks(four_nights), blocks(store)
    for delay_s in (0, 0.005):
        nights.kill_while_writing(four_nights, cut, path, delay_s)
        assert all(same(x, before.get(n)) or same(x, after[n]) for n, x in blocks(cut).items())
        remember_frame(path, with_store(cut), ())
        assert {n: len(x.members) for n, x in blocks(cut).items()} == {
            n: len(x.members) for n, x in after.items()
        }


def test_the_seam_of_two_tiles_is_searched_against_the_store(store, tmp_path):
    track = track_through(384, 384, 70, 380, 40, TONIGHT.fwhm_px)
    image, cards = pixels(crowded(), TONIGHT, track), crowded().cards(TONIGHT)
    tiles = process_tiles(write_tiles(tmp_path / "a.fits", image, cards, 384), with_store(store))
    [found] = [each for tile in tiles.values() for each in tile.detections]
    assert found.length_px > 300 and [x.reference_frames for x in tiles.values()] == [4, 4]


def test_injected_tracks_meet_the_reference_only_if_the_frame_did(store, tmp_path):
    path, found = write_night(tmp_path, crowded(), TONIGHT), []
    for had in (False, True):
        baseline = Baseline(fwhm_px=7, noise=NOISE_ADU, threshold_snr=4, seed=1, had_reference=had)
        outcomes = inject_frame(path, with_store(store), SurveySettings(), baseline)
        found.append(sum(each.found_snr or 0 for each in outcomes))
    assert found[1] > 1.2 * found[0]


def test_the_whole_strip_fits_in_the_default_size():
    grid = Grid(981, 29)
    width_px = (4096 + 250) / 3
    across = [len(list(grid.overlaps(Box(0, x, (1, round(width_px)))))) for x in range(256)]
    size_gb = 3 * grid.blocks_round * np.mean(across) * BLOCK_BYTES / 1e9
    assert 30 < size_gb < ReferenceSettings().max_gb < 40


def test_a_box_across_ra_0_is_in_one_piece():
    grid = Grid(981, 29)
    box = Box.around(grid.pixels(np.array([359.99, 0.01]), np.array([29.0, 29.0])), 0)
    assert box.shape[0] < 70
    assert [each.name for each in grid.overlaps(box)] == [f"{grid.blocks_round - 1}_0", "0_0"]


def test_the_place_and_size_of_the_daemons_own_store_change_no_hash():
    moved = PipelineSettings(reference={"ilmt_dir": "elsewhere", "max_gb": 1})
    assert settings_hash(moved) == settings_hash(PipelineSettings())
    assert settings_hash(with_store("named")) != settings_hash(PipelineSettings())
