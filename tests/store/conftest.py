from tests.store.databases import database, location  # noqa: F401
