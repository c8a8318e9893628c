"""The database: tables, migrations, the work queue, the outbox and queries."""
