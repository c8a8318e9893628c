"""The few figures of a report to quote, and its warnings, in whole sentences."""

from ilmt_streaks.survey.report.summary import Section, interval, number, percent
from ilmt_streaks.text import counted

_MIXED = {
    "versions": "versions of the program",
    "settings": "settings",
    "models": "network weights",
}


def findings(report: Section) -> list[str]:
    """Return the sentences that a paper's abstract would take from the report."""
    if not report["coverage"]["hours"]:
        return ["No clear hours were searched, so there is no rate."]
    sentences = [
        _passages(report),
        _uncatalogued(report["counts"]["uncorrelated_share"]),
        _rate(report),
        *_population(report),
        _check(report["passes"]),
    ]
    return [each for each in sentences if each]


def caveats(report: Section) -> list[str]:
    """Return what a reader must know before quoting the report's figures."""
    counts, completeness = report["counts"], report["completeness"]
    found = []
    if counts["unvetted"]:
        found.append(
            f"Not vetted: {counts['unvetted']:,} of {counted(counts['detections'], 'detection')}. "
            "Any artefact among them is in the counts and rates."
        )
    if report["coverage"]["hours"] and not completeness.get("half_limit_is_good"):
        tracks = completeness.get("half_limit_tracks") or completeness["injected"]
        effect = "uncertain" if report["rates"]["corrected"] else "missing"
        found.append(
            f"Too few injected tracks ({tracks:,}): the correction for missed tracks is {effect}."
        )
    if (telescopes := len(report["coverage"]["telescopes"])) > 1:
        found.append(f"{telescopes} telescopes are mixed, so the rates describe none of them.")
    if mixed := report["provenance"]["mixed"]:
        found.append(
            f"The frames were searched with different {' and '.join(_MIXED[x] for x in mixed)}. "
            "Run `reprocess` to search them all alike."
        )
    return found


def _passages(report: Section) -> str:
    counts = report["counts"]
    others = [f"{counts['unknown']:,} of unknown kind"] if counts["unknown"] else []
    others += [counted(counts["meteor"], "meteor")] if counts["meteor"] else []
    besides = f", besides {' and '.join(others)}" if others else ""
    return (
        f"In {number(report['coverage']['hours'])} clear hours the survey recorded "
        f"{counted(counts['orbital'], 'passage')} of objects in orbit{besides}."
    )


def _uncatalogued(share: Section | None) -> str | None:
    return f"Of those checked, {percent(share)} match no catalogued object." if share else None


def _limit(rates: Section) -> str:
    if not rates["corrected"]:
        return "not corrected for missed tracks"
    return f"above S/N {number(rates['limit_snr'])} and corrected for missed tracks"


def _rate(report: Section) -> str:
    rates = report["rates"]
    bands = [row for row in report["population"]["by_height"] if row["per_hour"]]
    if not bands:
        per_hour = (rates["corrected"] or rates["all"])["per_hour"]
        return (
            f"That is {interval(per_hour)} an hour, {_limit(rates)}. "
            "It includes the hours in which low orbits were in the Earth's shadow."
        )
    busiest = max(bands, key=lambda row: row["per_hour"]["value"] / (row["to"] - row["from"]))
    return (
        f"The traffic is densest from {busiest['from']:,.0f} to {busiest['to']:,.0f} km, where "
        f"{interval(busiest['per_hour'])} objects cross the field in each sunlit hour, "
        f"{_limit(rates)}."
    )


def _population(report: Section) -> list[str]:
    population = report["population"]
    if population["reason"]:
        return [f"No population is given, as {population['reason']}."]
    objects, unknown = (interval(population[x], whole=True) for x in ("objects", "uncatalogued"))
    sentence = f"The passages stand for {objects} objects in orbit, {_limit(report['rates'])}"
    sentence += f"; {unknown} of them are not catalogued." if population["uncatalogued"] else "."
    reach = population["reach"]
    blind = (
        f"The survey cannot see orbits below {reach['lowest_km']:,.0f} km, or inclined under "
        f"{reach['inclination_min_deg']:.0f} or over {reach['inclination_max_deg']:.0f} degrees, "
        "or sun-synchronous ones that cross only by day or in the shadow."
    )
    sizes = [
        f"{100 * row['limit_size_m']:.1f} cm at {row['to']:,.0f} km"
        for row in population["by_height"]
        if row["to"] in (1000, 10_000) and row["limit_size_m"]
    ]
    return [sentence, f"{blind} It reaches down to {' and '.join(sizes)}." if sizes else blind]


def _check(passes: Section) -> str | None:
    if not passes["seen_share"]:
        return None
    return (
        f"As a check, {percent(passes['seen_share'])} of "
        f"{counted(passes['well_inside'], 'predicted pass')} well inside the field were seen."
    )
