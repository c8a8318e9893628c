import csv
import math

import pytest

from ilmt_streaks.simulation.montecarlo import run_row

TRIALS = 60


@pytest.mark.parametrize(("snr", "fwhm_px"), [(6.0, 3.0), (9.0, 4.0)])
def test_a_seeded_part_of_the_table_is_no_worse_than_the_papers(samples, snr, fwhm_px):
    with (samples / "hickson2018_table1.csv").open() as table:
        rows = {(float(x["snr"]), float(x["fwhm_px"])): x for x in csv.DictReader(table)}
    paper, ours = rows[snr, fwhm_px], run_row(snr, fwhm_px, TRIALS, seed=0)
    assert ours.success_rate >= float(paper["success_rate"]) - 1 / TRIALS
    assert ours.mag_error == pytest.approx(1.086 / snr, rel=3 / math.sqrt(2 * TRIALS))
