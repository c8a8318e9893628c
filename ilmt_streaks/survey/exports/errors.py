"""What an export can refuse."""


class ExportError(ValueError):
    """The format cannot express these rows."""
