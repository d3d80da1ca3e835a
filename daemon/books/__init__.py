"""The books: counts, the ledger of orders and planners' decisions, which say where units are."""
