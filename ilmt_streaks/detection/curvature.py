"""How far an orbit's track can bend (Hickson 2018, section 4)."""

import math

MAX_CURVATURE_PER_RAD = 0.5  # a circular orbit seen on the horizon, 45 degrees from its plane


def curvature_bound_arcsec(length_deg: float) -> float:
    """Return the most that a track of this length can stray from its best straight line."""
    return math.degrees(MAX_CURVATURE_PER_RAD * math.radians(length_deg) ** 2 / 16) * 3600


def field_warning(field_deg: float, fwhm_arcsec: float) -> str | None:
    """Return a warning if a track across this field can leave the matched filter."""
    bound_arcsec = curvature_bound_arcsec(field_deg)
    if bound_arcsec <= fwhm_arcsec / 2:
        return None
    return (
        f"the field ({field_deg:.2f} deg) is too wide for straight lines: a track can stray "
        f"{bound_arcsec:.1f} arcsec, more than half the FWHM ({fwhm_arcsec:.1f} arcsec), "
        "so the faintest long tracks may be missed"
    )
