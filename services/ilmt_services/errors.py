"""Errors that a command reports in a line, without a traceback."""


class SettingsError(Exception):
    """A wrong call or configuration. The message names the key and holds no secret."""
