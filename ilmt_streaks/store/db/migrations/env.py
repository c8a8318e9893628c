"""Run by Alembic, inside the transaction that `schema.upgrade` has opened."""

from alembic import context

from ilmt_streaks.store.db.schema import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
