from dataclasses import replace

import numpy as np
import pytest
from sqlalchemy import func, select

from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.frames.settings import IlmtSettings
from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.sky import simulate_sky
from ilmt_streaks.simulation.strips import strip_cards
from ilmt_streaks.simulation.tracks import Track
from ilmt_streaks.simulation.truth import write_simulated_frame
from ilmt_streaks.sky.settings import PhotometrySettings
from ilmt_streaks.store.db import tables
from ilmt_streaks.store.queue import chores, jobs
from ilmt_streaks.store.queue.records import Baseline, Outcome
from ilmt_streaks.survey.injection import found_snr, inject_frame
from ilmt_streaks.survey.settings import SurveySettings
from tests.store.made_up import passage
from tests.store.records import store_result
from tests.survey.archive import EVENING, report_of, tile, tile_starts

SETTINGS = PipelineSettings(photometry=PhotometrySettings(zero_points={"r": 25.7}))
TWO = SurveySettings(injected_tracks=2)


def baseline_of(result, seed):
    figures = {name: getattr(result, name) for name in ("fwhm_px", "noise", "threshold_snr")}
    return Baseline(**figures, seed=seed)


def test_bright_tracks_are_found_faint_ones_missed_and_the_file_is_untouched(tmp_path):
    path = write_simulated_frame(tmp_path, 1, seed=0, side_px=512, fwhm_px=7, snrs=[60])
    before, result = path.read_bytes(), process_frame(path, SETTINGS)
    runs = [inject_frame(path, SETTINGS, TWO, baseline_of(result, seed)) for seed in range(16)]
    assert runs[0] == inject_frame(path, SETTINGS, TWO, baseline_of(result, 0))
    assert path.read_bytes() == before
    outcomes = [each for run in runs for each in run]
    bright = [(each.found_snr or 0) / each.snr for each in outcomes if each.snr > 15]
    faint = [each.found_snr for each in outcomes if each.snr < 4.5]
    assert len(bright) > 4 and 0.75 < np.median(bright) < 1.1
    assert len(faint) > 1 and not any(faint)
    # At one rate, the magnitude follows from the S/N, the length and the width.
    real = result.detections[0]
    at_800km = real.magnitude_1deg_s - 2.5 * np.log10(np.degrees(7.45 / 800))
    for each in (each for each in outcomes if each.defocus_fwhm < 0.4):
        ratio = each.snr / 60 * (real.length_px / each.length_px) ** 0.5
        assert each.magnitude == pytest.approx(at_800km - 2.5 * np.log10(ratio), abs=0.25)


def test_tracks_in_a_strips_unusable_rows_are_missed_not_left_out(tmp_path):
    image = simulate_sky((1024, 256), seed=0, faults=False)
    image[256:] = np.nan
    write_frame(path := tmp_path / "strip.fits", image, strip_cards(EVENING, image.shape))
    settings = PipelineSettings(ilmt=IlmtSettings(ccd_rows=256))
    result = process_frame(path, settings)
    runs = [inject_frame(path, settings, TWO, baseline_of(result, seed)) for seed in range(12)]
    bright = [each.found_snr for run in runs for each in run if each.snr > 12]
    assert bright.count(None) > len(bright) / 2


def test_only_a_detection_along_the_track_counts_as_finding_it():
    track = Track(100, 100, 400, 100, snr=10, fwhm_px=4)

    def found(x0, y0, x1, y1):
        return found_snr(track, [passage(x0=x0, y0=y0, x1=x1, y1=y1, snr=9.0)])

    assert found(0, 101, 511, 99) == found(250, 100, 100, 102) == 9
    assert found(100, 120, 400, 120) is found(100, 70, 400, 130) is None
    assert found(250, 0, 250, 200) is found(390, 100, 500, 100) is None


def test_a_sample_of_frames_is_offered_once_and_outcomes_are_no_detections(database):
    survey, offered = SurveySettings(inject_every=3), []
    missed = Outcome(
        snr=5, angle_deg=3, length_px=900, defocus_fwhm=0, magnitude=None, found_snr=None
    )
    other = PipelineSettings(detection=DetectionSettings(min_snr=9))
    with database.write() as connection:
        for start in tile_starts(7):
            store_result(connection, tile(start), SETTINGS)
        chores.add_injections(connection, SETTINGS, 0)
        assert chores.count_injections(connection, SETTINGS) == 0
        for _ in range(2):
            chores.add_injections(connection, SETTINGS, survey.inject_every)
        assert chores.claim_injection(connection, "daemon", other) is None
        jobs.end(connection, chores.claim_injection(connection, "daemon", SETTINGS), "failed")
        while claim := chores.claim_injection(connection, "daemon", SETTINGS):
            offered.append(chores.read(connection, claim.id).search_id)
            assert jobs.end(connection, claim)
            assert not jobs.end(connection, claim)  # as when a commit's answer is lost
            chores.save_outcomes(connection, offered[-1], [missed, replace(missed, found_snr=6)])
        for table in (tables.detections, tables.alerts):
            assert connection.scalar(select(func.count()).select_from(table)) == 0
    completeness = report_of(database)["completeness"]
    assert (offered, completeness["injected"], completeness["found"]) == ([4, 1], 4, 2)
    assert completeness["half_limit_snr"] is None
