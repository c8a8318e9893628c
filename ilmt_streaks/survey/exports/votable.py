"""VOTable 1.4. astropy can write one only from a whole table in memory."""

from collections.abc import Iterable, Iterator
from xml.sax.saxutils import escape

from ilmt_streaks.store.read.batches import FIELDS, Batch, Kind
from ilmt_streaks.survey.exports.fields import NOTE, description_of, ucd_of, unit_of
from ilmt_streaks.survey.exports.tables import text_rows
from ilmt_streaks.text import printable

# Version 1.4 keeps the namespace of 1.3. Times are those at which the light reached the telescope.
_HEAD = f"""\
<?xml version="1.0" encoding="utf-8"?>
<VOTABLE version="1.4" xmlns="http://www.ivoa.net/xml/VOTable/v1.3">
<RESOURCE type="results">
<COOSYS ID="icrs" system="ICRS"/>
<TIMESYS ID="utc" timescale="UTC" refposition="TOPOCENTER"/>
<TABLE name="detections">
<DESCRIPTION>{NOTE}</DESCRIPTION>
"""
_TAIL = "</TABLEDATA></DATA>\n</TABLE>\n</RESOURCE>\n</VOTABLE>\n"
_TEXT = {"datatype": "unicodeChar", "arraysize": "*"}
_TYPES = {
    Kind.INTEGER: {"datatype": "long"},
    Kind.REAL: {"datatype": "double"},
    Kind.TIME: {"datatype": "char", "arraysize": "*", "xtype": "timestamp", "ref": "utc"},
    Kind.DATE: {"datatype": "char", "arraysize": "*"},
}


def as_votable(batches: Iterable[Batch]) -> Iterator[str]:
    yield _HEAD + "".join(map(_field, FIELDS)) + "<DATA><TABLEDATA>\n"
    for batch in batches:
        rows = text_rows(batch, text=lambda text: escape(printable(text)), lists=escape, null="")
        yield "".join([f"<TR><TD>{'</TD><TD>'.join(cells)}</TD></TR>\n" for cells in rows])
    yield _TAIL


def _field(name: str) -> str:
    unit, ucd = unit_of(name), ucd_of(name)
    attributes = {"name": name, **_TYPES.get(FIELDS[name], _TEXT), "unit": unit, "ucd": ucd}
    if ucd and ucd.startswith("pos.eq."):
        attributes["ref"] = "icrs"
    listed = " ".join(f'{key}="{value}"' for key, value in attributes.items() if value)
    description = escape(description_of("detections", name) or "")
    return f"<FIELD {listed}><DESCRIPTION>{description}</DESCRIPTION></FIELD>\n"
