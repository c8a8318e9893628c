"""Heights without a catalogue, against passes that SGP4 gave."""

import numpy as np

from ilmt_streaks.pipeline.identity import identify_passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.sky.catalogue_file import read_catalogue
from tests.survey import season

SETTINGS = PipelineSettings(photometry={"zero_points": {"r": season.ZERO_POINT}})


def test_the_intervals_hold_the_truth_and_are_no_wider_than_they_must_be(samples):
    rng = np.random.default_rng(0)
    records = read_catalogue(samples / "orbits/catalogue_2022-01-22.3le").records
    objects = season.read_objects(records[::120], rng)
    sites = np.linspace(-170, 170, 10)
    passes = [each for thing in objects for _, each in season.passes_of(thing, sites, rng)]
    found = [identify_passage(each.passage, each.frame, SETTINGS, None) for each in passes]
    assert len(passes) > 200
    assert all(share > 0.9 for share in season.shares_held(passes, found).values())
    pairs = list(zip(passes, found, strict=True))
    # Retrograde orbits are not folded below 90 degrees.
    retrograde = [seen.inclination_deg for true, seen in pairs if 97 < true.inclination_deg < 101]
    assert 97 < np.median(retrograde) < 101
    off_mag = [abs(seen.magnitude - true.magnitude) / seen.magnitude_err for true, seen in pairs]
    assert np.mean(off_mag) > 0.3
