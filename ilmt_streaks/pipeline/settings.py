"""All that decides a frame's result. Light to import: the command line reads it at start-up."""

from ilmt_streaks.calibration.settings import StarSettings
from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.frames.settings import FrameSettings
from ilmt_streaks.reference.settings import ReferenceSettings
from ilmt_streaks.sky.settings import IdentificationSettings, PhotometrySettings


class PipelineSettings(FrameSettings):
    """The defaults suit the ILMT, and any frame with a usual header."""

    detection: DetectionSettings = DetectionSettings()
    identification: IdentificationSettings = IdentificationSettings()
    photometry: PhotometrySettings = PhotometrySettings()
    reference: ReferenceSettings = ReferenceSettings()
    stars: StarSettings = StarSettings()
