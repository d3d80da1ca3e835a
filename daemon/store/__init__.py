"""The SQLite database: runs, their inputs, counts, the ledger and mail."""
