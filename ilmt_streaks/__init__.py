"""Find faint orbital debris tracks in telescope frames.

The names in `__all__` are the public interface. The subpackages are internal.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ilmt_streaks.detection.curvature import curvature_bound_arcsec
    from ilmt_streaks.detection.detector import detect
    from ilmt_streaks.detection.masks import track_mask
    from ilmt_streaks.detection.paper import search
    from ilmt_streaks.detection.results import Detection, UnusableImageError
    from ilmt_streaks.notebook import search_file
    from ilmt_streaks.survey.report.api import report
    from ilmt_streaks.transform.radon import RadonPlane, radon

# `reprocess` searches again what another version has searched. See tests/test_version.py.
__version__ = "0.2.0"

__all__ = [
    "Detection",
    "RadonPlane",
    "UnusableImageError",
    "curvature_bound_arcsec",
    "detect",
    "radon",
    "report",
    "search",
    "search_file",
    "track_mask",
]

_HOMES = {
    "Detection": "detection.results",
    "RadonPlane": "transform.radon",
    "UnusableImageError": "detection.results",
    "curvature_bound_arcsec": "detection.curvature",
    "detect": "detection.detector",
    "radon": "transform.radon",
    "report": "survey.report.api",
    "search": "detection.paper",
    "search_file": "notebook",
    "track_mask": "detection.masks",
}


def __getattr__(name: str) -> object:
    # Loaded on first use, so that a database query does not wait for scipy and FFTW.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
