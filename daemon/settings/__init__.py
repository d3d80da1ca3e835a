"""Settings: their schema, where they come from, and the commented sample."""
