"""Why a frame was not calibrated."""


class CalibrationError(Exception):
    """The frame keeps what its header gave. The message is the cause."""


class OtherSkyError(CalibrationError):
    """The frame and the list both have many stars, and they are not the same ones."""


class StarListError(CalibrationError):
    """The list cannot be read or fetched. The message names the file or the address."""
