import csv
import io
import json
from datetime import UTC, datetime

import numpy as np
import pytest
from sgp4.api import Satrec
from sgp4.io import fix_checksum

from ilmt_streaks.sky import catalogue_file
from ilmt_streaks.sky.catalogue import Catalogue
from ilmt_streaks.sky.catalogue_file import CatalogueError, parse_catalogue, read_catalogue

OMM = {
    "OBJECT_NAME": "=SONDÉ; 1, B",
    "EPOCH": "2022-01-22T12:00:00",
    "MEAN_MOTION": 14.25,
    "ECCENTRICITY": 0.0012,
    "INCLINATION": 98.5,
    "RA_OF_ASC_NODE": 120.25,
    "ARG_OF_PERICENTER": 80.5,
    "MEAN_ANOMALY": 280.75,
    "OBJECT_ID": "2022-001A",
    "NORAD_CAT_ID": 182345,
    "BSTAR": -0.00012345,
}


def tle(number="J2345"):
    first = f"1 {number}U 22001A   22022.50000000  .00000000  00000-0 -12345-3 0  999"
    second = f"2 {number}  98.5000 120.2500 0012000  80.5000 280.7500 14.25000000    1"
    return f"0 {OMM['OBJECT_NAME']}\n{fix_checksum(first)}\n{fix_checksum(second)}\n"


def as_csv(*rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows([OMM, *rows])
    return text.getvalue()


def as_xml(*records):
    leaves = ("".join(f"<{key}>{value}</{key}>" for key, value in r.items()) for r in records)
    segments = "".join(f"<omm><segment>{each}</segment></omm>\n" for each in leaves)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>\n{segments}</ndm>'


def as_kvn(record):
    units = {"MEAN_MOTION": " [rev/day]", "INCLINATION": " [deg]"}
    lines = [f"{key:18}= {value}{units.get(key, '')}" for key, value in record.items()]
    return "\n".join(["CCSDS_OMM_VERS = 2.0", "COMMENT EPOCH = unknown", "", *lines, ""])


def parse(text):
    return parse_catalogue(text.encode(), "orbits.txt")


FORMS = {
    "3le": tle(),
    "3le from a spreadsheet": "".join(f'"{line}",,\n' for line in tle().splitlines()),
    "csv": as_csv(OMM.values()),
    "european csv": "Orbits;;\n\n"
    + as_csv([str(value).replace(".", ",") for value in OMM.values()], delimiter=";"),
    "json": json.dumps([OMM], indent=1, ensure_ascii=False),
    "json of strings": json.dumps({"data": [{key: str(value) for key, value in OMM.items()}]}),
    "xml": as_xml(OMM),
    "kvn": as_kvn(OMM),
    "json after a comment": f"# Saved {{today}}\n// by hand\n{json.dumps([OMM], indent=1)}",
    "xml after a comment": f"# Saved today\n{as_xml(OMM)}",
    "csv with a hash before its header": f"#,{as_csv([1, *OMM.values()])}",
    "csv with a break in a name": as_csv(OMM.values()).replace("; 1", ";\n1"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_every_form_gives_the_same_record(form, encoding):
    result = parse_catalogue(FORMS[form].replace("\n", "\r\n").encode(encoding), "orbits")
    assert result == parse(FORMS["json"])
    (record,) = result.records
    assert (record.norad_id, record.object_name) == (182345, OMM["OBJECT_NAME"])
    assert (record.epoch, record.bstar) == (datetime(2022, 1, 22, 12, tzinfo=UTC), -0.00012345)


def test_xml_s_declared_encoding_is_used_and_control_characters_are_dropped():
    text = as_xml(OMM | {"OBJECT_NAME": "\u041c\u0438\u0440\x7f"}).replace("UTF-8", "cp1251")
    (record,) = parse_catalogue(text.encode("cp1251"), "orbits").records
    assert record.object_name == "\u041c\u0438\u0440"


def test_two_lines_alone_have_no_name():
    records = parse(tle("00005") + tle().split("\n", 1)[1]).records
    assert [each.object_name for each in records] == [OMM["OBJECT_NAME"], None]


def test_an_orbit_with_nine_digits_propagates_as_sgp4_s_own_reader_has_it():
    catalogue = Catalogue(parse(json.dumps(OMM | {"NORAD_CAT_ID": 799_999_999})).records)
    time = datetime(2022, 1, 25, tzinfo=UTC).timestamp()
    position_km = catalogue.propagate(np.array([0]), np.array([time]))[0][0, 0]
    expected_km = Satrec.twoline2rv(*tle().splitlines()[1:]).sgp4(2459604.5, 0)[1]
    np.testing.assert_allclose(position_km, expected_km, atol=1e-3)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (tle("00001").replace("98.5", "98.6") + tle(), 3, "checksum"),
        (tle("00001")[:-20] + "\n" + tle(), 3, "69 characters"),
        (tle("00001").rsplit("\n", 2)[0] + "\n" + tle(), 2, "not followed"),
        (tle("I0001") + tle(), 2, "no catalogue number"),
        (tle() + "LOST\n", 4, "no part of a whole TLE"),
        (as_csv((OMM | {"EPOCH": "1/2/2022 12:00"}).values(), OMM.values()), 2, "as text"),
        (as_csv(OMM.values(), list(OMM.values())[:4]), 3, "4 fields"),
        (as_csv(OMM.values(), (OMM | {"BSTAR": "nan"}).values()), 3, "bstar"),
        (f"[{json.dumps(OMM)},\n{json.dumps(OMM | {'BSTAR': None})}]", 2, "BSTAR is missing"),
        (f'[\n{{"EPOCH": oops}},\n{json.dumps(OMM)}]', 2, "broken JSON"),
        (f"[{json.dumps(OMM)},\n", 2, "cut"),
        (as_xml(OMM, OMM | {"ECCENTRICITY": 1.5}), 4, "eccentricity"),
        (as_xml(OMM, OMM | {"MEAN_ELEMENT_THEORY": "SGP4-XP"}), 4, "must be SGP4"),
        (as_xml(OMM, OMM)[:-50], 4, "broken XML"),
    ],
)
def test_a_bad_record_is_reported_with_its_line_and_the_rest_load(text, line, cause):
    result = parse(text)
    assert [record.norad_id for record in result.records] == [182345]
    (problem,) = result.problems
    assert problem.line == line
    assert cause in problem.message


@pytest.mark.parametrize(
    "text",
    ["", "No GP data found", "<html></html>", "[]", "PK\3\4", '<!DOCTYPE a [<!ENTITY b "c">]><a/>'],
)
def test_a_file_with_no_elements_is_an_error(text):
    with pytest.raises(CatalogueError, match=r"orbits\.txt"):
        parse(text)


def test_a_missing_or_oversized_file_is_an_error(tmp_path, monkeypatch):
    with pytest.raises(CatalogueError, match="cannot be read"):
        read_catalogue(tmp_path / "a.tle")
    (tmp_path / "a.tle").write_text(tle())
    monkeypatch.setattr(catalogue_file, "MAX_CATALOGUE_BYTES", 100)
    with pytest.raises(CatalogueError, match="larger than"):
        read_catalogue(tmp_path / "a.tle")


@pytest.mark.parametrize(
    ("name", "objects"),
    [
        ("catalogue_2022-01-22.3le", 23_939),
        ("celestrak_gp_2026-07.csv", 15_985),
        ("celestrak_stations_omm.xml", 71),
        ("celestrak_sample_omm.json", 1),
        ("spacetrack_omm.json", 1),
    ],
)
def test_real_catalogues_load_whole(samples, name, objects):
    result = read_catalogue(samples / "orbits" / name)
    assert len({record.norad_id for record in result.records}) == objects
    assert result.problems == ()


def test_kvn_messages_follow_one_another_and_a_bad_one_is_told_by_its_line():
    first = as_kvn(OMM | {"NORAD_CAT_ID": 1, "OBJECT_NAME": "DEB [TANK]"})
    bad = as_kvn({key: value for key, value in OMM.items() if key != "BSTAR"})
    result = parse(first + bad + as_kvn(OMM))
    assert [each.norad_id for each in result.records] == [1, 182345]
    assert result.records[0].object_name == "DEB [TANK]"
    assert [(each.line, each.message) for each in result.problems] == [(15, "BSTAR is missing")]


def test_two_stray_quotes_swallow_no_row_between_them():
    rows = [(OMM | {"OBJECT_NAME": f"N{n}", "NORAD_CAT_ID": n}).values() for n in range(4)]
    result = parse(as_csv(*rows).replace("N0", '"N0').replace("N2", 'N2"'))
    assert [each.norad_id for each in result.records] == [1, 2, 3]
    assert [each.line for each in result.problems] == [2]
