"""What can be wrong with the database as a whole. No message holds a password."""


class DatabaseSetupError(Exception):
    """The database is the wrong one, or in the wrong place. Trying again cannot help."""


class DatabaseUnavailableError(Exception):
    """The database is down, locked or full. Trying again later may help."""


class DatabaseInUseError(DatabaseUnavailableError):
    """Another daemon owns the database."""


class DatabaseReplacedError(Exception):
    """The database is no longer the one that the daemon began with, so it must begin again."""
