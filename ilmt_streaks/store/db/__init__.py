"""The database itself: connections, tables, views, migrations and backup."""
