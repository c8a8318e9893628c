"""How each figure of a report was made, in the words that the report carries."""

METHODS = {
    "coverage": (
        "The union in time of the frames that were searched and showed stars. Failed, clouded and "
        "untimed frames are left out, and a moment that two frames of one site hold counts once. "
        "Bias, dark and flat frames are skipped. A night runs from local mean noon to noon."
    ),
    "sunlit": (
        "The hours of coverage in which a point overhead at that height was outside the Earth's "
        "shadow, taken as a cylinder."
    ),
    "counts": (
        "A passage counts once, however many frames or files show it. Those that a person "
        "rejected are left out. The kind comes from the track's width, "
        "its identity, its rate and the Earth's shadow, or from a person. The uncorrelated share "
        "is of the orbital objects that could be checked, with an exact binomial 95% interval."
    ),
    "expected_false": (
        "Peaks of Gaussian noise above the threshold, by Rice's formula for each night's middle "
        "frame. Artefacts that pass for tracks are not in it."
    ),
    "completeness": (
        "Straight tracks of random place, angle, length, range and S/N were added to copies of a "
        "sample of these frames, and searched for with the same settings. The 50% limit is where "
        "a logistic curve with a ceiling, fitted to those drawn as orbits, passes one half. Nights "
        "up to a month away are pooled until its interval spans less than 30%. "
        "Shares by angle and by width are of the tracks above "
        "that limit. Bars are exact binomial 95% intervals."
    ),
    "rates": (
        "Counts over coverage, with exact Poisson 95% intervals. A track of unknown kind counts by "
        "its probability, given the share of meteors that fits all the tracks, and that doubt "
        "widens the interval. The corrected rate is of "
        "tracks whose true S/N is above the limit: the count measured above it, over the "
        "efficiency of injected tracks. These are weighted by the hours they stand for, and by the "
        "power law that makes those found as bright as the detections. The interval includes the "
        "efficiency's error, and reaches lower by the expected false detections, which are not "
        "subtracted. Meteors have an efficiency of their own. All rates divide by the whole width "
        "and area, as a masked star hides no long track."
    ),
    "heights": (
        "An identified object has its orbit's height. Any other has the heights of the traffic "
        "that the public catalogue of 2022 sends through the field in its direction, weighted by "
        "the Earth's shadow, the track's width and any measured rate. For the population, the "
        "share of each band of height is fitted to the times of all such passages."
    ),
    "population": (
        "Each passage above the limit stands for one over the number of passages that such an "
        "object is expected to make in the hours in which its height was sunlit, and is corrected "
        "for missed tracks. An object counts if its track along the field's side would be above "
        "the limit, so smaller objects count at low heights than at great ones. An eccentric "
        "orbit is shared among the heights by the time that it spends there. The intervals hold "
        "the counting, the doubt about heights, kinds and completeness, and an allowance for "
        "sun-synchronous orbits. A bin of under 10 passages has no figure."
    ),
    "density": (
        "The density is the objects of a band over the volume of its shell round the Earth. The "
        "flux is of those that cross a square metre facing their horizontal motion, over the "
        "telescope and turning with it."
    ),
    "orbits": (
        "Where nothing gave a height, the point is at the lower end of its interval. Without an "
        "orbit, the inclination is the likelier of the two that the track's direction allows."
    ),
    "snr": "The matched filter's S/N, not corrected. Unknown kinds count by their probability.",
    "magnitude": (
        "From a track's flux, its rate and the filter's zero point, with all filters together. "
        "Where no rate is known, it is the median over the orbits that fit."
    ),
    "size_m": (
        "The diameter of a Lambertian sphere of the set albedo, at the object's range and phase "
        "angle. Where no range is known, it is the median over the orbits that fit."
    ),
    "position_angle_deg": (
        "The track's direction among the stars, east of north. Which way the object moved is "
        "seldom known, so 0 and 180 are the same."
    ),
    "inclination_deg": (
        "The orbit's, for an identified object. For any other, the track's direction allows two, "
        "such as 82° and 98°, and the usual traffic says which is likelier."
    ),
    "hours_from_midnight": (
        "Counts over the hours observed, by the local mean time at each frame's site, with Poisson "
        "95% intervals."
    ),
    "hours_by_extinction": (
        "How far each frame's zero point from the stars lies below a clear sky's: the 90th "
        "percentile for the same telescope and filter within 30 nights."
    ),
    "hours_by_limit": (
        "The magnitude of an object overhead at 800 km, or at the assumed height if one is set, "
        "whose track across the frame is found half the time. A slower one is seen fainter."
    ),
    "brighter_than": (
        "Orbital objects at least this bright, in the frames whose limit is 0.75 magnitudes "
        "fainter still, with 95% intervals. Filters are pooled, and completeness is not corrected."
    ),
    "passes": (
        "Catalogued objects that SGP4 puts across a clear frame in sunlight. One was seen if a "
        "detection within ten minutes names it. It is well inside if it crosses the field even "
        "with its elements two standard errors off. The share of those that were seen needs no "
        "injected tracks; it is a lower bound on completeness, as some objects are too faint."
    ),
}
