"""Write the manual's page of columns from the descriptions that the exported files carry.

python -m tests.manual.columns > docs/columns.md
"""

from ilmt_streaks.survey.exports.fields import descriptions, unit_of

HEAD = """\
# Columns

This page describes every column that the program exports. ECSV files and VOTables carry the same
descriptions and units in their headers. Pixels are 0-based centres, with x the column and y the
row. Positions are ICRS, times are UTC, and what is unknown is null or empty.
"""
TABLES = {
    "detections": (
        "Detections and passages",
        "These are the columns of `detections` in every table format, of the view `v_detections`, "
        "and of\n`passages.ecsv` in a [bundle](paper.md). [From a track to an object](sky.md) says "
        "how they are measured.",
    ),
    "passes": (
        "Predicted passes",
        "These are the columns of the command `passes`, and of `unseen_passes.ecsv`.",
    ),
    "frames": (
        "The log of frames",
        "These are the columns of `frames.ecsv`. The command `frames` gives "
        "[more](database.md#fields).",
    ),
    "nights": ("The log of nights", "These are the columns of `nights.ecsv`."),
    "results": (
        "Rates, populations and other bins",
        "Each of a bundle's other tables has some of these columns. Where a figure has a 95% "
        "interval, two more\ncolumns hold it, whose names end in `_low` and `_high`.",
    ),
}


def page():
    lines = [HEAD]
    for table, (title, text) in TABLES.items():
        lines += [f"## {title}\n", text, "\n| column | unit | meaning |", "| --- | --- | --- |"]
        for name, meaning in descriptions(table).items():
            lines.append(f"| `{name}` | {unit_of(name) or ''} | {meaning} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    print(page(), end="")
