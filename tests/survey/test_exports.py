import csv
import io
import json
import os
import pty
import subprocess
from datetime import timedelta

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import GCRS, SkyCoord
from astropy.io import fits, votable
from astropy.table import Table
from ccsds_ndm.ndm_io import NdmIo
from regions import Regions

from ilmt_streaks.store.read.cone import Cone
from ilmt_streaks.store.read.queries import Span, detection_batches, list_detections
from ilmt_streaks.store.verdicts import record_verdict
from ilmt_streaks.survey.exports import export
from ilmt_streaks.survey.settings import SurveySettings
from tests.services.processes import COMMAND
from tests.store.records import store_result
from tests.survey.archive import EVENING, NIGHT, add_detections, add_night, tile, track_at

PATH = '=HYPERLINK("x"),\u00e9\n}.fits'
NAME = "=1+1} {\nMETA_STOP"
PLACE = {"ra0_deg": 359.9, "dec0_deg": 29.2, "ra1_deg": 0.1, "dec1_deg": 29.5}
WCS = PLACE | {"position_source": "wcs"}
READERS = {"csv": "ascii.csv", "ecsv": "ascii.ecsv", "fits": "fits", "votable": "votable"}


@pytest.fixture
def exported(cli, sqlite, tmp_path):
    """Detection 1 has two timed ends, 2 has one, 3 none, 4 no place; 5 was rejected."""
    later = EVENING + timedelta(seconds=0.75)
    known = {"norad_id": 25544, "object_name": NAME, "magnitude": 9.5, "rate_source": "orbit"}
    guessed = {"magnitude": 12.0, "rate_source": "assumed_height"}
    found = (
        track_at(EVENING, **WCS, **known, utc0=later, utc1=EVENING, flags=("wide", "curved")),
        track_at(EVENING, **WCS, **guessed, utc1=later, rate_deg_s=0.5),
        track_at(EVENING, **WCS),
        track_at(EVENING),
        track_at(EVENING, **WCS, utc0=later),
    )
    with sqlite.write() as connection:
        ids = store_result(connection, tile(EVENING, path=PATH, detections=found))
        record_verdict(connection, ids[-1], "artefact", None, None)

    def run(form, *flags):
        file = tmp_path / f"out.{form}"
        flags = ("--database", sqlite.file, "--format", form, "--output", file, *flags)
        reply = cli("detections", *flags)
        assert (reply.status, reply.out, reply.err) == (0, "", "")
        return file

    return run


@pytest.mark.parametrize("form", READERS)
def test_astropy_reads_back_every_number_and_every_null(exported, form):
    rows = json.loads(exported("json").read_text())
    table = Table.read(exported(form), format=READERS[form])
    assert table.colnames == list(rows[0])
    for row, read in zip(rows, table, strict=True):
        for name, value in row.items():
            if isinstance(value, int | float):
                assert read[name] == value, name
            elif value is None:
                assert np.ma.is_masked(read[name]) or read[name] == "", name
    assert json.loads(table["flags"][0]) == ["wide", "curved"]
    assert table["utc0"][0] == "2022-01-22T14:00:00.750Z"


@pytest.mark.parametrize("form", ["ecsv", "fits", "votable"])
def test_a_table_has_units_even_when_it_is_empty(exported, form):
    table = Table.read(exported(form, "--min-snr", 1000), format=READERS[form])
    units = {"ra0_deg": u.deg, "rate_deg_s": u.deg / u.s, "range_km": u.km, "size_m": u.m}
    units |= {"x0": u.pix, "utc0_err_s": u.s, "magnitude": u.mag, "snr": None}
    assert len(table) == 0 and {name: table[name].unit for name in units} == units


@pytest.mark.parametrize("form", ["csv", "ecsv"])
def test_no_cell_of_a_spreadsheet_begins_a_formula(exported, form):
    lines = list(csv.reader(io.StringIO(exported(form).read_text())))
    assert not [cell for line in lines for cell in line if cell.lstrip().startswith("=")]
    first = dict(zip(*lines[-6:-4], strict=True))
    assert first["path"].startswith('\'=HYPERLINK("x"),\u00e9')
    assert first["object_name"].startswith("'=1+1")


def test_regions_reads_the_ds9_file(exported):
    lines = Regions.read(exported("ds9"), format="ds9")
    assert len(lines) == 5
    assert lines[0].start.separation(SkyCoord(359.9, 29.2, unit="deg")) < 0.001 * u.arcsec
    assert lines[0].end.separation(SkyCoord(0.1, 29.5, unit="deg")) < 0.001 * u.arcsec
    assert lines[0].meta["text"].startswith("1 _1+1")
    assert (lines[3].start.xy, lines[3].end.xy) == ((1, 2), (200, 90))  # `regions` counts from 0


def test_the_tdm_holds_only_ends_with_a_measured_time(exported):
    both, one = NdmIo().from_path(exported("tdm")).body.segment
    assert (both.metadata.participant_2, one.metadata.participant_2) == ("25544", "UNKNOWN-2")
    assert both.metadata.angle_type.value == "RADEC"
    seen = both.data.observation
    times = ["2022-01-22T14:00:00.000", "2022-01-22T14:00:00.750"]
    assert [each.epoch for each in seen if each.angle_1] == times
    true = SkyCoord([0.1, 359.9], [29.5, 29.2], unit="deg").transform_to(GCRS(obstime=EVENING))
    ra_deg = [each.angle_1.value for each in seen if each.angle_1]
    dec_deg = [each.angle_2.value for each in seen if each.angle_2]
    assert [*ra_deg, *dec_deg] == pytest.approx([*true.ra.deg, *true.dec.deg], abs=0.03 / 3600)
    assert [each.mag for each in seen if each.mag] == [9.5, 9.5]
    assert [each.mag for each in one.data.observation] == [None, None]


def test_the_tdm_leaves_out_meteors_and_takes_positions_from_stars(cli, sqlite):
    odds = [("orbital", 0.0), ("meteor", 1.0), ("unknown", 0.2), ("unknown", None)]
    timed = PLACE | {"position_source": "stars", "utc0": EVENING, "position_err_arcsec": 0.04}
    found = [track_at(EVENING, **timed, kind=kind, meteor_probability=p) for kind, p in odds]
    with sqlite.write() as connection:
        store_result(connection, tile(EVENING, detections=found))
    text = cli("detections", "--database", sqlite.file, "--format", "tdm").out
    assert [each.metadata.track_id for each in NdmIo().from_string(text).body.segment] == ["1", "4"]
    assert "to 0.040 arcsec" in text


def test_the_votable_is_valid_and_says_what_its_fields_mean(exported):
    document = votable.parse(exported("votable"), verify="exception")
    fields = {field.name: field for field in document.get_first_table().fields}
    assert [name for name, field in fields.items() if field.unit and not field.ucd] == []
    assert all(votable.ucd.check_ucd(each.ucd, True) for each in fields.values())
    assert fields["ra0_deg"].ucd == "pos.eq.ra;meta.main"
    assert document.get_coosys_by_id(fields["dec1_deg"].ref).system == "ICRS"
    assert document.get_timesys_by_id(fields["utc0"].ref).timescale == "UTC"


@pytest.mark.parametrize("form", ["json", *READERS])
def test_batches_join_into_the_listing(database, form, tmp_path, monkeypatch):
    monkeypatch.setattr("ilmt_streaks.store.read.batches.BATCH_ROWS", 2)
    names = [None, "A", "a name, <longer> than those of the first batch & more", None, "B"]
    with database.write() as connection:
        [frame] = add_night(connection, NIGHT, 1)
        found = [(frame, {"object_name": name}) for name in names]
        add_detections(connection, found, light_curve=(1.5, None), flux=1 / 3, utc0=EVENING)
    with database.read() as connection, (path := tmp_path / "out").open("wb") as file:
        export(
            detection_batches(connection, Span()),
            form,
            file,
            survey=SurveySettings(),
            connection=None,
        )
        rows = list(list_detections(connection, Span()))
    if form == "json":
        assert json.loads(path.read_text()) == rows
        return
    if form == "fits":
        with fits.open(path) as hdus:
            hdus.verify("exception")
    table = Table.read(path, format=READERS[form])
    assert [name or None for name in table["object_name"].astype(str).tolist()] == names
    assert json.loads(table["light_curve"][4]) == [1.5, None] and table["flux"][4] == 1 / 3


@pytest.mark.parametrize("form", ["json", "csv", "ecsv", "votable", "ds9"])
def test_rows_are_written_before_the_next_are_read(sqlite, form):
    with sqlite.write() as connection:
        store_result(connection, tile(EVENING, detections=(track_at(EVENING),)))
        [batch] = detection_batches(connection, Span())
    file, written = io.BytesIO(), []
    export(
        (written.append(file.tell()) or batch for _ in range(3)),
        form,
        file,
        survey=SurveySettings(),
        connection=None,
    )
    assert written[0] < written[1] < written[2]


def test_an_export_shows_progress_on_a_terminal(exported, sqlite, tmp_path):
    ours, theirs = pty.openpty()
    command = [*COMMAND, "detections", "--database", sqlite.file, "--format", "csv"]
    done = subprocess.run(
        command,
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
        check=True,
    )
    os.close(theirs)
    with open(ours, "rb", buffering=0) as terminal:  # noqa: PTH123
        assert b"Exporting" in terminal.read(4096)
    assert done.stdout == exported("csv").read_bytes()


def test_output_goes_through_a_link_and_keeps_the_file_s_mode(exported, tmp_path):
    (real := tmp_path / "real.csv").touch(0o600)
    (tmp_path / "out.csv").symlink_to(real)
    assert exported("csv").is_symlink() and real.read_text().startswith("id,")
    assert real.stat().st_mode & 0o777 == 0o600


def test_an_unknown_flag_is_refused_with_the_known_ones(cli, exported, sqlite):
    reply = cli("detections", "--database", sqlite.file, "--flag", "varaible")
    assert reply.status == 2 and "'varaible'" in reply.err and "curved, variable" in reply.err
    assert len(json.loads(exported("json", "--flag", "Wide").read_text())) == 1


def test_an_empty_tdm_is_refused_and_leaves_the_old_file(cli, sqlite, tmp_path):
    (file := tmp_path / "old.tdm").write_text("old")
    reply = cli("detections", "--database", sqlite.file, "--format", "tdm", "--output", file)
    assert (reply.status, file.read_text()) == (1, "old") and "measured time" in reply.err
    assert not list(tmp_path.glob("*.part"))


def test_the_cone_filter_finds_a_track_by_its_middle(cli, database, location):
    with database.write() as connection:
        found = (track_at(EVENING, **WCS), track_at(EVENING))
        store_result(connection, tile(EVENING, detections=found))

    def listed(cone):
        return cli("detections", "--database", location, "--format", "json", "--cone", cone)

    assert [row["id"] for row in json.loads(listed("0,29.35,0.01").out)] == [1]
    assert json.loads(listed("0.2,29.65,0.1").out) == []
    for wrong in ("1,2", "10,95,1", "10,20,0", "nan,0,1"):
        assert listed(wrong).status == 2 and "--cone" in listed(wrong).err


@pytest.mark.parametrize(
    "centre", [(0.1, 29.0), (359.7, 29.0), (120.0, 89.5), (10.0, 88.0), (200.0, -60.0)]
)
def test_a_cone_agrees_with_points_along_each_track_also_across_ra_0(centre, sqlite):
    rng, origin = np.random.default_rng(0), SkyCoord(*centre, unit="deg")
    angles = rng.uniform(0, 360, (2, 300)) * u.deg
    first = origin.directional_offset_by(angles[0], rng.uniform(0, 2, 300) * u.deg)
    steps = np.linspace(0, 1, 400)[:, None] * rng.uniform(0, 3, 300) * u.deg
    points = first.directional_offset_by(angles[1], steps)
    ends = np.transpose([first.ra.deg, first.dec.deg, points[-1].ra.deg, points[-1].dec.deg])
    expected = points.separation(origin).deg.min(axis=0) <= 0.5
    names = ("ra0_deg", "dec0_deg", "ra1_deg", "dec1_deg")
    with sqlite.write() as connection:
        [frame] = add_night(connection, NIGHT, 1)
        add_detections(connection, [(frame, dict(zip(names, each, strict=True))) for each in ends])
        rows = list(list_detections(connection, Span(), cone=Cone(*centre, 0.5)))
    assert [row["id"] - 1 for row in rows] == np.flatnonzero(expected).tolist()
    assert 50 < expected.sum() < 250
