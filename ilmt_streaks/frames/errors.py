"""Why a frame gave no result."""


class FrameError(Exception):
    """The file is unreadable or unusable: give up. The message names the file and the cause."""


class CalibrationFrameError(FrameError):
    """The file is a bias, a dark or a flat. Nothing is wrong: it is skipped."""


class IncompleteFrameError(FrameError):
    """The file is shorter than its header claims: it was cut, or is still being written."""


class NoRoomError(FrameError):
    """The temporary folder is too full to unpack the file. That may pass, so try again later."""
