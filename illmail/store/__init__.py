"""Tables, queries and migrations, for SQLite and PostgreSQL. The database is the only queue."""
