"""Why a frame was not calibrated."""


class CalibrationError(Exception):
    """The frame keeps what its header gave. The message is the cause."""


class StarListError(CalibrationError):
    """The list cannot be read or fetched. The message names the file or the address."""
