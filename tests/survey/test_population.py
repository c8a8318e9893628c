"""The population and the files for a paper, from a season that SGP4 drew.

`tests.benchmarks.population` does the same with a real catalogue.
"""

import json
import math
from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table

import ilmt_streaks
from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.read.batches import FIELDS
from ilmt_streaks.survey.exports.fields import descriptions
from tests.manual import columns
from tests.store.records import store_result
from tests.survey import season
from tests.survey.archive import EVENING, LONGITUDE_DEG, report_of, tile, tile_starts, track_at
from tests.survey.stored_season import identified, store_season


def shell(rng, height_km, inclination_deg, count):
    """Return objects in circular orbits, with random nodes and anomalies."""
    motion = 60 * math.sqrt(398600.8 / (season.EARTH_KM + height_km) ** 3)
    tilt = math.radians(inclination_deg)
    return [
        season.Object(1, (season.FIRST_JD, 1e-4, 0, tilt, anomaly, motion, node), 0.7)
        for anomaly, node in rng.uniform(0, math.tau, (count, 2))
    ]


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """A catalogued shell at 900 km, and a hidden one at 2700 km, where the catalogue has little."""
    rng = np.random.default_rng(1)
    known, hidden = shell(rng, 900, 55, 1200), shell(rng, 2700, 115, 500)
    passages = [
        identified(each, catalogued=objects is known)
        for objects in (known, hidden)
        for thing in objects
        for _, each in season.passes_of(thing, [LONGITUDE_DEG], rng)
    ]
    path = tmp_path_factory.mktemp("season") / "season.sqlite"
    with closing(Database(str(path))) as database:
        schema.upgrade(database)
        with database.write() as connection:
            store_season(connection, LONGITUDE_DEG, passages, rng, clear_share=1)
    return path, ilmt_streaks.report(path)


def holds(interval, truth):
    return interval["low"] < truth < interval["high"] < 2 * interval["low"]


def test_two_shells_are_counted_although_one_is_hidden_at_an_unusual_height(survey):
    population = survey[1]["population"]
    assert population["corrected"]
    assert holds(population["objects"], 1700)
    assert holds(population["catalogued"], 1200)
    # A few of the passages at dusk may as well be low ones, each of which stands for many objects.
    assert 400 < population["uncatalogued"]["value"] < 1000
    by_height = {row["from"]: row for row in population["by_height"]}
    assert holds(by_height[800]["catalogued"], 1200)
    assert by_height[2000]["passages"] > 0.7 * survey[1]["counts"]["uncorrelated"]
    assert by_height[600]["catalogued"] is None
    [row] = [row for row in population["by_inclination"] if row["from"] == 50]
    assert holds(row["catalogued"], 1200)
    [row] = [row for row in population["by_size"] if row["from"] == 0.5]
    assert holds(row["catalogued"], 1200)


def test_the_rate_density_and_flux_are_those_of_the_shell(survey):
    [row] = [row for row in survey[1]["population"]["by_height"] if row["from"] == 800]
    radius_km, latitude, tilt = 6378 + 900, math.radians(29.3), math.radians(55)
    assert holds(row["density_per_km3"], 1200 / (4 * math.pi * radius_km**2 * 200))
    root = math.sqrt(math.sin(tilt) ** 2 - math.sin(latitude) ** 2)
    # Such an orbit heads 41 degrees east of north, at 7.1 km/s over the turning ground.
    per_km_s = 1200 * 7.1 / (2 * math.pi**2 * radius_km**2 * root)
    assert holds(row["flux_per_m2_year"], per_km_s / 200 * 3.156e7 / 1e6)
    assert holds(row["per_hour"], per_km_s * 3600 * 900 * math.radians(0.372) * 1.41)
    assert row["per_hour"]["value"] > 1.5 * survey[1]["rates"]["corrected"]["per_hour"]["value"]


def test_the_bundle_is_read_by_astropy_and_every_column_is_described(cli, survey, tmp_path):
    path, nights = survey[0], ("2021-12-01", "2022-01-10")
    report = ilmt_streaks.report(path, *nights)
    (stale := tmp_path / "hours_by_limit.pdf").touch()
    (mine := tmp_path / "mine.pdf").touch()
    reply = cli(
        "report",
        "--database",
        path,
        "--format",
        "bundle",
        "--output",
        tmp_path,
        "--from",
        nights[0],
        "--to",
        nights[1],
    )
    assert (reply.status, reply.out) == (0, "") and mine.exists() and not stale.exists()
    tables = {file.stem: Table.read(file) for file in tmp_path.glob("*.ecsv")}
    for name, table in tables.items():
        assert [each.name for each in table.itercols() if not each.description] == [], name
    assert len(tables["passages"]) == report["counts"]["detections"]
    assert tables["nights"]["hours"].sum() == pytest.approx(report["coverage"]["hours"])
    assert len(tables["frames"]) == report["frames"]["total"]
    heights = tables["population_by_height"]
    assert (heights["from"].unit, heights["density_per_km3_low"].unit) == (u.km, u.km**-3)
    expected = [
        row["objects"] and row["objects"]["high"] for row in report["population"]["by_height"]
    ]
    assert heights["objects_high"].tolist() == expected
    assert (tmp_path / "height_against_inclination.pdf").read_bytes().startswith(b"%PDF")
    provenance = json.loads((tmp_path / "provenance.json").read_text())
    assert provenance["version"] == ilmt_streaks.__version__ and provenance["mixed"] == []
    assert cli("report", "--database", path, "--format", "bundle").status == 2


def test_a_bundle_of_no_frames_has_empty_tables(cli, sqlite, tmp_path):
    flags = ("--database", sqlite.file, "--format", "bundle", "--output")
    assert cli("report", *flags, tmp_path / "new" / "paper").status == 0
    assert len(Table.read(tmp_path / "new/paper/passages.ecsv")) == 0
    assert "cannot write" in cli("report", *flags, sqlite.file).err


def test_the_manual_describes_every_column():
    assert set(FIELDS) == set(descriptions("detections"))
    assert (Path(__file__).parents[2] / "docs/columns.md").read_text() == columns.page()


def test_few_passages_or_a_staring_camera_give_no_population(sqlite):
    staring = tile(EVENING + timedelta(days=1), row_period_s=None)
    with sqlite.write() as connection:
        store_result(connection, tile(EVENING, detections=(track_at(EVENING),)))
        store_result(connection, staring)
    assert "fewer than 10" in report_of(sqlite)["population"]["reason"]
    report = report_of(sqlite, None, None)
    assert report["population"]["objects"] is None
    assert "No population is given, as the frames are not drift scans" in report["findings"][-1]


def test_a_report_names_its_weights_and_star_lists_and_says_that_they_are_mixed(database):
    first, second, third = map(tile, tile_starts(3))
    stars = {"star_list": "gaia.fits", "star_list_checksum": "c0ffee"}
    with database.write() as connection:
        for result, checksum in ((first, "aa"), (replace(second, **stars), "aa"), (third, "bb")):
            store_result(connection, replace(result, model_checksum=checksum))
    report = report_of(database)
    provenance = report["provenance"]
    assert provenance["models"] == [
        {"checksum": "aa", "frames": 2},
        {"checksum": "bb", "frames": 1},
    ]
    assert provenance["star_lists"] == [{"name": "gaia.fits", "checksum": "c0ffee", "frames": 1}]
    assert provenance["settings"][0]["changed"] == {}
    assert "different network weights." in report["caveats"][-1]
