"""A report's main figures in words, for the terminal, the page and the digest."""

from collections.abc import Mapping, Sequence
from typing import Any

from ilmt_streaks.text import counted

Section = Mapping[str, Any]
RATE_UNITS = {
    "per_hour": "per hour",
    "per_deg_hour": "per degree of width and hour",
    "per_deg2_hour": "per square degree and hour",
}
_FRAME_CLASSES = ("clear", "clouded", "untimed", "repeated", "failed", "skipped", "waiting")
_IDENTITIES = ("correlated", "ambiguous", "uncorrelated", "unchecked")


def number(value: float | None, digits: int = 3) -> str:
    """Return a number with so many significant digits. A large one is given in full."""
    if value is None:
        return "-"
    return f"{value:,.0f}" if value >= 10 ** (digits - 1) - 0.05 else f"{value:.{digits}g}"


def interval(ends: Section | None, *, whole: bool = False) -> str:
    """Return a value and its interval in brackets, to three digits or as `whole` numbers."""
    if ends is None:
        return "-"
    rounded = [float(f"{ends[end]:.3g}") for end in ("value", "low", "high")]
    value, low, high = (number(round(each) if whole else each) for each in rounded)
    return f"{value} ({low} to {high})"


def percent(share: Section) -> str:
    """Return a share with its interval in brackets."""
    return "{value:.0%} ({low:.0%} to {high:.0%})".format_map(share)


def period(report: Section) -> str:
    first, last = report["from"], report["to"]
    if first and last:
        return f"night of {first}" if first == last else f"nights of {first} to {last}"
    return f"nights from {first}" if first else f"nights to {last}" if last else "all nights"


def headlines(report: Section) -> dict[str, str]:
    """Return a line of text, by its heading, on each part of a report's coverage and counts.

    A digest that the first release left in the outbox lacks the newer keys.
    """
    counts = report["counts"]
    return {
        "Frames": _with_parts(report["frames"], "total", *_FRAME_CLASSES),
        "Coverage": _coverage(report["coverage"]),
        **_mixed(report["coverage"].get("telescopes", ())),
        "Sunlit": ", ".join(
            f"{number(each['hours'])} h at {each['height_km']:,.0f} km"
            for each in report["coverage"]["sunlit"]
        ),
        "Detections": _with_parts(counts, "detections", "orbital", "unknown", "meteor"),
        "Identities": _with_parts(counts, "detections", *_IDENTITIES),
        "Uncorrelated": _uncorrelated(counts["uncorrelated_share"]),
        "Left out": (
            f"{counts['rejected']} rejected by a person, {counts['repeated']} repeated; "
            f"from the rates, {counts['outside_coverage']} more outside the coverage"
        ),
        "Expected false": f"{_few(counts['expected_false'])}, from noise alone",
        "50% limit": _limit(report["completeness"]),
        **_photometry(report.get("photometry", {})),
    }


def rate_rows(rates: Section) -> dict[str, Section]:
    """Return the rates that could be worked out, by the words for what they count."""
    above = f"above S/N {number(rates['limit_snr'])}"
    rows = {
        f"{kind}, {which}": of_kind.get(key)
        for kind, of_kind in (("Orbital", rates), ("Meteors", rates.get("meteors", {})))
        for key, which in (
            ("all", "all"),
            ("raw", f"raw, {above}"),
            ("corrected", f"corrected, {above}"),
        )
    }
    return {name: row for name, row in rows.items() if row}


def correction(rates: Section) -> str:
    if not (efficiency := rates["efficiency"]):
        return "No corrected rate: it needs injected tracks from below a limit to well above it."
    return (
        f"Efficiency {efficiency['value']:.3f} ± {efficiency['err']:.3f}, for counts that fall "
        f"as S/N to the power of {efficiency['slope']:.1f}. "
        f"Expected false above the limit: {_few(rates['expected_false'])}."
    )


def rate_table(rates: Section) -> list[dict[str, str]]:
    """Return the rates over all clear hours as rows of text, by the heading of each column."""
    return [
        {"over all clear hours": name, "passages": number(row["count"]["value"])}
        | {words: interval(row[unit]) for unit, words in RATE_UNITS.items()}
        for name, row in rate_rows(rates).items()
    ]


def height_rows(population: Section) -> list[dict[str, str]]:
    """Return the rates and the population by height as rows of text, by each column's heading."""
    return [
        {
            "height (km)": f"{row['from']:,.0f} to {row['to']:,.0f}",
            "sunlit hours": number(row["sunlit_hours"]),
            "passages": number(row["passages"]),
            "per sunlit hour": interval(row["per_hour"]),
            "objects in orbit": interval(row["objects"], whole=True),
            "not catalogued": interval(row["uncatalogued"], whole=True),
            "smallest (m)": number(row["limit_size_m"], digits=2),
        }
        for row in population["by_height"]
    ]


def passes(predicted: Section) -> str:
    """Return how many of the predicted passes were seen, or why none were predicted."""
    if predicted["reason"]:
        return f"No passes of catalogued objects were predicted, as {predicted['reason']}."
    frames = counted(predicted["frames"], "frame")
    return (
        f"Seen: {predicted['seen']} of {counted(predicted['sunlit'], 'sunlit pass')} of catalogued "
        f"objects, in {'a sample of ' if predicted['sampled'] else ''}{frames} with fresh "
        "elements. The command `passes` lists every one."
    )


def _few(expected: float) -> str:
    return "under 0.01" if 0 < expected < 0.01 else number(round(expected, 2))


def _with_parts(counts: Section, whole: str, *parts: str) -> str:
    listed = ", ".join(f"{counts[name]:,} {name}" for name in parts if counts.get(name))
    return f"{counts[whole]:,} ({listed})" if listed else f"{counts[whole]:,}"


def _coverage(coverage: Section) -> str:
    hours = f"{number(coverage['hours'])} h"
    if coverage["width_deg"] is None:
        return hours
    width, area = number(coverage["width_deg"]), number(coverage["area_deg2"])
    return f"{hours}, {width} deg wide, {area} square degrees"


def _uncorrelated(share: Section | None) -> str:
    if share is None:
        return "unknown: none was checked against a catalogue"
    return f"{percent(share)} of the orbital objects checked"


def _photometry(photometry: Section) -> dict[str, str]:
    lines = {}
    if photometry.get("frames"):
        frames = counted(photometry["frames"], "frame")
        lines["Extinction"] = f"{photometry['extinction_mag']:.2f} mag, the median of {frames}"
    if (limit := photometry.get("limiting_magnitude")) is not None:
        lines["Depth"] = f"magnitude {limit:.1f} for a low orbit, in the median frame"
    return lines


def _mixed(telescopes: Sequence[Section]) -> dict[str, str]:
    if len(telescopes) < 2:
        return {}
    listed = "; ".join(map(_telescope, telescopes))
    return {"Telescopes": f"{len(telescopes)} are mixed, so the rates describe none: {listed}"}


def _telescope(each: Section) -> str:
    site = "an unknown site"
    if each["latitude_deg"] is not None:
        site = "{latitude_deg:.1f} N, {longitude_deg:.1f} E".format_map(each)
    scale = each["pixel_scale_arcsec"]
    return f"{number(each['hours'])} h at {site}" + (
        f", {number(scale)} arcsec/px" if scale else ""
    )


def _limit(completeness: Section) -> str:
    tracks = completeness.get("half_limit_tracks") or completeness["injected"]
    source = counted(tracks, "injected track")
    snr, magnitude = completeness["half_limit_snr"], completeness["half_limit_magnitude"]
    if tracks > completeness["injected"]:
        source += f", pooled over {counted(completeness['half_limit_nights'], 'night')}"
    elif 0 < (sampled := completeness["sampled_share"] or 0) < 0.995:
        source += f", in nights that hold only {sampled:.0%} of the hours"
    if snr is None:
        return f"not measured ({source})"
    text = f"S/N {snr:.1f}"
    if "half_limit_is_good" in completeness:
        text += " ({half_limit_snr_low:.1f} to {half_limit_snr_high:.1f})".format_map(completeness)
        source += "" if completeness["half_limit_is_good"] else ", which are too few"
    brightness = f", magnitude {magnitude:.1f} for a low orbit" if magnitude else ""
    return f"{text}{brightness}, from {source}"
