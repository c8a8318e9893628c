"""Whether the corrected rate holds the true one, in simulated surveys.

    python -m tests.benchmarks.surveys [--tracks 1000] [--surveys 400] [--frames 400] [--curve FILE]

The real detector searches `--tracks` simulated frames of one track each, half of them meteors.
Every track of the surveys, real or injected, then fares like one of those of its kind and nearly
its S/N. There are five meteors for each piece of debris. Last, one survey of
`--frames` frames goes through files, the pipeline and the injection. `--curve` keeps the first
step's outcomes, and reads them if the file is there.
"""

import argparse
import tempfile
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.sky import NOISE_ADU, simulate_sky
from ilmt_streaks.simulation.strips import strip_cards
from ilmt_streaks.simulation.tracks import add_track
from ilmt_streaks.simulation.truth import ilmt_optics
from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.queue import chores, jobs
from ilmt_streaks.store.queue.records import Baseline
from ilmt_streaks.survey.injection import found_snr, inject_frame, random_track
from ilmt_streaks.survey.report import summary
from ilmt_streaks.survey.settings import SurveySettings
from tests.store.records import store_result
from tests.survey.archive import EVENING, report_of
from tests.survey.population import FAINTEST_SNR, SURE, Population, run_surveys, score

SHAPE = (512, 512)
FWHM_PX = 3.0  # at the ILMT's 7, many tracks in so small a frame are too stubby to be accepted
BRIGHTEST_SNR = 120.0
NEIGHBOURS = 10
SETTINGS = PipelineSettings(aperture_m=4 * FWHM_PX / 7)  # the ILMT's defocus, in star widths
NIGHT_FRAMES = 350
CASES = [Population(*each, meteors_each=5) for each in ((1, 1.0), (10, 1.0), (10, 2.0))]
PIXEL_POPULATION = Population(120, 1.0)  # 1.4 tracks a frame, of which 0.6 are above the limit


def search_with_tracks(path, start, snrs, rng, *, meteor=False):
    """Write a frame, with tracks of the shapes that injection assumes, and search it."""
    image = simulate_sky(SHAPE, seed=int(rng.integers(2**32)), fwhm_px=FWHM_PX)
    shapes = Baseline(fwhm_px=FWHM_PX, noise=NOISE_ADU, threshold_snr=1, seed=0)
    optics = replace(ilmt_optics(FWHM_PX), aperture_m=SETTINGS.aperture_m)
    tracks = [
        replace(random_track(rng, SHAPE, shapes, optics, meteor=meteor), snr=snr) for snr in snrs
    ]
    for track in tracks:
        add_track(image, track, NOISE_ADU)
    write_frame(path, image, strip_cards(start, SHAPE))
    return tracks, process_frame(path, SETTINGS)


def measure_curve(folder, count):
    """Rows, in order of the true S/N.

    They hold that; the measured one or NaN; the frame's threshold; whether it is a meteor; and
    the probability of that which the pipeline gave.
    """
    rng, path, rows = np.random.default_rng(1), folder / "frame.fits", []
    for number, snr in enumerate(np.geomspace(FAINTEST_SNR, BRIGHTEST_SNR, count)):
        [track], result = search_with_tracks(path, EVENING, [snr], rng, meteor=number % 2)
        measured = found_snr(track, result.detections)
        chances = (each.meteor_probability for each in result.detections if each.snr == measured)
        rows.append((snr, measured, result.threshold_snr, number % 2, next(chances, None)))
        path.unlink()
    return np.array(rows, dtype=float)


def responder(both, rng):
    def respond(snrs, _places, kind):
        curve = both[both[:, 3] == (kind == "meteor")]
        near = np.searchsorted(curve[:, 0], snrs) + rng.integers(-NEIGHBOURS, NEIGHBOURS, len(snrs))
        # Beyond the curve's bright end, any of its last tenth serves.
        beyond = len(curve) - 1 - rng.integers(len(curve) // 10, size=len(snrs))
        like = curve[np.where(near >= len(curve), beyond, np.abs(near))]
        return like[:, 1] * snrs / like[:, 0], like[:, 4]

    return respond


@contextmanager
def new_database(path):
    with closing(Database(str(path))) as database:
        schema.upgrade(database)
        yield database


def many_surveys(folder, curve, count):
    print(f"\n{count} surveys of {NIGHT_FRAMES} frames: intervals that hold the truth; mean/truth")
    for number, population in enumerate(CASES):
        rng, threshold_snr = np.random.default_rng(number), float(np.median(curve[:, 2]))
        with new_database(folder / f"{number}.sqlite") as database:
            respond = responder(curve, rng)
            results = run_surveys(
                database, count, NIGHT_FRAMES, population, respond, threshold_snr, rng
            )
        counted = np.mean([each["raw"]["count"]["value"] for each in results])
        scores = (
            "{} {:.1%}; {:.3f}".format(kind, *score(results, population, kind))
            for kind in ("corrected", "raw")
        )
        with_meteors = [each for each in results if each["meteors"]["corrected"]]
        meteors = "meteors {:.1%}; {:.3f}".format(
            *score(with_meteors, population, "corrected", meteors=True)
        )
        print(f"{population}, {counted:.0f} counted:", *scores, meteors, sep="   ", flush=True)


def pixel_survey(folder, frames):
    rng, survey = np.random.default_rng(2), SurveySettings(inject_every=2, injected_tracks=2)
    hours, drawn = SHAPE[0] * SETTINGS.ilmt.row_period_s / 3600, []
    with new_database(folder / "pixels.sqlite") as database:
        for number in range(frames):
            path, snrs = folder / f"{number}.fits", PIXEL_POPULATION.draw(rng, hours)
            start = EVENING + timedelta(seconds=20 * number)
            _, result = search_with_tracks(path, start, snrs, rng)
            with database.write() as connection:
                store_result(connection, result)
                chores.add_injections(connection, SETTINGS, survey.inject_every)
                if claim := chores.claim_injection(connection, "daemon", SETTINGS):
                    chore = chores.read(connection, claim.id)
                    outcomes = inject_frame(path, SETTINGS, survey, chore.baseline)
                    jobs.end(connection, claim)
                    chores.save_outcomes(connection, chore.search_id, outcomes)
            drawn.extend(snrs)
            path.unlink()
        report = report_of(database, None, None)
    rates = report["rates"]
    above = sum(snr >= rates["limit_snr"] for snr in drawn)
    print(f"\nOne survey through pixels: {len(drawn)} tracks, {above} of them above the limit")
    for name in ("Frames", "Coverage", "Expected false", "50% limit"):
        print(f"{name}: {summary.headlines(report)[name]}")
    for name, row in summary.rate_rows(rates).items():
        print(f"{name}: {summary.interval(row['per_hour'])} per hour")
    print(summary.correction(rates))
    print(f"True: {PIXEL_POPULATION.rate_above(rates['limit_snr']):.1f} per hour")


def print_curve(curve):
    print("true S/N      found  measured/true  kind: right, wrong")
    for part in np.array_split(curve, 12):
        ratios = (part[:, 1] / part[:, 0])[part[:, 1] > 0]
        median = f"{np.median(ratios):.2f}" if ratios.size else "-"
        misfit = np.abs(part[:, 4] - part[:, 3])
        kinds = f"{np.sum(misfit <= 1 - SURE)}, {np.sum(misfit >= SURE)} of {len(ratios)}"
        snrs = f"{part[0, 0]:4.1f} to {part[-1, 0]:4.1f}"
        print(f"{snrs}  {len(ratios) / len(part):5.0%}  {median}  {kinds}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tracks", type=int, default=1000)
    parser.add_argument("--surveys", type=int, default=400)
    parser.add_argument("--frames", type=int, default=400)
    parser.add_argument("--curve", type=Path)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        file = args.curve or folder / "curve.txt"
        if not file.exists():
            np.savetxt(file, measure_curve(folder, args.tracks))
        print_curve(curve := np.loadtxt(file))
        if args.surveys:
            many_surveys(folder, curve, args.surveys)
        if args.frames:
            pixel_survey(folder, args.frames)


if __name__ == "__main__":
    main()
