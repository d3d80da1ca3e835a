"""The database, on SQLite or PostgreSQL: runs, their inputs, the books and the outbox."""
